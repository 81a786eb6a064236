"""Whether a store's runs are still what the simulator gives."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from rsel.models.streams import Stream
from rsel.simulators.checks.reruns import Rerun, Reruns, are_same
from rsel.simulators.checks.run_choice import FEW, designs_in_order, telling_runs
from rsel.simulators.running.batches import PlannedRun, is_notable
from rsel.store.identity.source_files import file_digest
from rsel.store.loaded_runs import LoadedRuns, Output, pick
from rsel.store.run_files import Writer

SLOW_SECONDS = 1.0
QUICK_SECONDS = 0.02
_SECONDS_FOR_ALL_DESIGNS = 10
_FAR = 5


@dataclass
class RerunComparison:
    """Some stored runs beside the same runs made again."""

    reruns: list[Rerun] = field(default_factory=list)
    change: str | None = None
    """How it shows that the simulator has changed."""
    repeats: bool = True
    outdated: set[str] = field(default_factory=set)
    """The outputs that have changed, though none that is in use."""


def seconds_a_run(notes: list[dict[str, Any]]) -> float | None:
    """The least seen, as a first run also pays for imports and compiling."""
    return min((note["seconds"] for note in notes), default=None)


def changed_inputs(loaded: LoadedRuns, folder: Path) -> tuple[list[str], list[str]]:
    """The files that runs read and that differ now; and those that differed from run to run."""
    seen: dict[str, set[str]] = {}
    for note in loaded.notes:
        for name, content in note.get("read", {}).items():
            seen.setdefault(name, set()).add(content)
    changed = []
    for name in (name for name, contents in seen.items() if len(contents) == 1):
        try:
            changed += [name] * (file_digest(folder / name) not in seen[name])
        except OSError:
            changed.append(name)
    return changed, [name for name, contents in seen.items() if len(contents) > 1]


class StoredRuns:
    """The runs of one seed in one store."""

    def __init__(self, reruns: Reruns, loaded: LoadedRuns, stream: Stream, goal: str) -> None:
        self._reruns, self._experiment = reruns, reruns.experiment
        self.loaded, self.stream = loaded, stream
        self.designs = designs_in_order(loaded, self._experiment.keys, 1 if goal == "min" else -1)

    def spot_check(self, *, widely: bool) -> RerunComparison:
        """Compare a few runs; if `widely`, one of each design, as far as that is quick."""
        first = self._reruns.once(self._runs_of(self.designs[0], is_quick=False))
        seconds = seconds_a_run([rerun.note for rerun in first]) or 1e-9
        most = max(FEW, int(_SECONDS_FOR_ALL_DESIGNS / seconds)) if widely else FEW
        if (comparison := self.compare(first)).change:
            return comparison
        runs = [
            run
            for rank, design in enumerate(self.designs[:most])
            for run in self._runs_of(
                design, seconds < QUICK_SECONDS and (widely or rank < FEW // 4)
            )
        ]
        return self.compare(self._reruns.once(runs), comparison)

    def check_first_runs(self, most: int) -> RerunComparison:
        """Compare the oldest runs, which predate any change during the run."""
        runs = [self.run_of(design) for design in self.designs[:most]]
        self._reruns.forget()
        return self.compare(self._reruns.once(runs))

    def run_of(self, design: int) -> PlannedRun:
        first = np.isfinite(self.loaded.of(self._experiment.keys[design])).argmax()
        return self._experiment.run(self.stream, design, int(first))

    def keep_notes(self, reruns: list[Rerun]) -> None:
        """Store what the checks saw, where the runs' own notes lack it."""

        def gist(note: dict[str, Any]) -> str:
            return repr([note["run"][0], sorted(note.keys() - {"seconds"}), note.get("read")])

        known = set(map(gist, self.loaded.notes))
        for note in (rerun.note for rerun in reruns):
            is_news = is_notable(note) or (note["seconds"] >= SLOW_SECONDS and not known)
            if is_news and gist(note) not in known and self.loaded.folder:
                self.loaded.notes.append(note)
                try:
                    Writer.of(self.loaded.folder).note(note)
                except OSError:  # A store that is only read.
                    continue

    def compare(
        self, reruns: list[Rerun], earlier: RerunComparison | None = None
    ) -> RerunComparison:
        comparison = RerunComparison(reruns, repeats=earlier.repeats if earlier else True)
        stored = self._stored(reruns)
        for rerun in reruns:
            differing = self._reruns.differing(stored[rerun.run.place], rerun.outputs)
            comparison.outdated.update(filter(None, differing))
            if None not in differing:
                continue
            if comparison.repeats:
                comparison.repeats = None not in self._reruns.unsteady(rerun)
            if comparison.repeats or self._is_far(rerun):
                comparison.change = self._describe(rerun, stored[rerun.run.place])
                break
        if not comparison.repeats:
            comparison.outdated.clear()
        return comparison

    def _runs_of(self, design: int, is_quick: bool) -> list[PlannedRun]:
        key, is_leader = self._experiment.keys[design], design == self.designs[0]
        numbers = [
            number
            for output in range(len(self._experiment.outputs))
            for number in telling_runs(
                self.loaded.of(key, output), is_leader=is_leader, is_quick=is_quick
            )
        ]
        runs = (self._experiment.run(self.stream, design, number) for number in numbers)
        return list({run.address: run for run in runs}.values())

    def _stored(self, reruns: list[Rerun]) -> dict[Any, list[Output]]:
        stored = {
            r.run.place: self.loaded.selected_outputs(r.run.place, len(r.outputs)) for r in reruns
        }
        several = {
            r.run.place for r in reruns if isinstance(r.outputs[0], dict) and len(r.outputs[0]) > 1
        }
        return stored | (self.loaded.stored_outputs(several) if several else {})

    def _is_far(self, rerun: Rerun) -> bool:
        """For a simulator that never repeats: whether it keeps landing far from its runs."""

        def is_far(rerun: Rerun, place: int, name: str | None) -> bool:
            stored = self.loaded.of(rerun.run.key, place)
            stored = stored[np.isfinite(stored)]
            if len(stored) < 5 or not stored.std():
                return False
            value = np.median([_value(output, name) for output in rerun.outputs])
            is_outside = not stored.min() <= value <= stored.max()
            return bool(is_outside and abs(value - stored.mean()) > _FAR * stored.std(ddof=1))

        return any(
            is_far(rerun, *output)
            and all(is_far(again, *output) for again in self._reruns.in_turn([rerun.run] * 2))
            for output in enumerate(self._experiment.outputs)
        )

    def _describe(self, rerun: Rerun, stored: list[Output]) -> str:
        number, then, now = next(
            (number, _value(old, name), _value(new, name))
            for number, (old, new) in enumerate(zip(stored, rerun.outputs, strict=False))
            for name in self._experiment.outputs
            if not are_same(_value(old, name), _value(new, name))
        )
        digits = 5 if f"{then:.5g}" != f"{now:.5g}" else 12
        return (
            f"run {rerun.run.address.run + number + 1} of design {rerun.run.design + 1} "
            f"gave {then:.{digits}g} and now gives {now:.{digits}g}"
        )


def _value(output: Output, name: str | None) -> float:
    value = pick(output, name)
    return math.nan if value is None else value
