"""Whether a store's runs are still what the simulator gives."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rsel.models.streams import Stream
from rsel.simulators import tuning
from rsel.simulators.checks.reruns import (
    Difference,
    Rerun,
    Reruns,
    are_same,
    differing_names,
    value_or_nan,
)
from rsel.simulators.checks.run_choice import designs_to_check, runs_to_check
from rsel.simulators.running.batches import Note, PlannedRun, is_notable
from rsel.simulators.tuning import SLOW_SECONDS
from rsel.store.identity.source_files import file_digest
from rsel.store.loaded_runs import LoadedRuns, Output, Place
from rsel.store.run_files import Writer


@dataclass
class RerunComparison:
    """Some stored runs beside the same runs made again."""

    reruns: list[Rerun] = field(default_factory=list)
    change: str | None = None
    """How it shows that the simulator has changed, if it has."""
    repeats: bool = True
    """False if the simulator gives another result each time, so that a difference means little."""
    outdated: set[str] = field(default_factory=set)
    """The outputs that have changed. Without a `change`, none of them is in use."""


class ChangedInputs(NamedTuple):
    """The files that runs read, and whose content has not stayed the same."""

    edited: list[str]
    """Those that all runs found the same, and that are different or gone since."""
    unsteady: list[str]
    """Those that differed from run to run."""


def seconds_per_run(notes: list[Note]) -> float | None:
    """Return the time of the quickest watched run, as a first one pays for imports or compiling."""
    return min((note["seconds"] for note in notes), default=None)


def are_slow(notes: list[Note]) -> bool:
    """Return whether the watched runs took so long that checks should make few."""
    return (seconds_per_run(notes) or 0) >= tuning.SLOW_SECONDS


def changed_inputs(loaded: LoadedRuns, folder: Path) -> ChangedInputs:
    """Compare the files that the watched runs read with those files in `folder` as they are."""
    digests_by_file: dict[str, set[str]] = defaultdict(set)
    for note in loaded.notes:
        for name, content_digest in note.get("read", {}).items():
            digests_by_file[name].add(content_digest)

    changed = ChangedInputs(edited=[], unsteady=[])
    for name, digests in digests_by_file.items():
        if len(digests) > 1:
            changed.unsteady.append(name)
        elif _digest_if_readable(folder / name) not in digests:
            changed.edited.append(name)
    return changed


def _digest_if_readable(path: Path) -> str | None:
    try:
        return file_digest(path)
    except OSError:
        return None


class StoredRuns:
    """The runs of one seed in one store, and the ways to check them."""

    def __init__(self, reruns: Reruns, loaded: LoadedRuns, stream: Stream, goal: str) -> None:
        self.loaded = loaded
        self.stream = stream
        self._reruns = reruns
        self._experiment = reruns.experiment
        self.designs = designs_to_check(loaded, self._experiment.keys, goal)
        """The designs that have runs, in the order in which to check them."""

    def spot_check(self, *, widely: bool) -> RerunComparison:
        """Compare a few runs; if `widely`, one of each design, as far as that is quick."""
        # The first design goes alone: it shows how long a run takes, and mostly any change.
        first_reruns = self._reruns.cached(self._runs_of(self.designs[0], thoroughly=False))
        first_comparison = self._compare(first_reruns, repeats=True)
        if first_comparison.change:
            return first_comparison

        seconds = seconds_per_run([rerun.note for rerun in first_reruns])
        if not seconds:  # Too quick for the clock.
            seconds = 1e-9
        design_count = tuning.SPOT_CHECK_DESIGNS
        if widely:
            design_count = max(design_count, int(tuning.WIDE_CHECK_SECONDS / seconds))
        are_quick = seconds < tuning.QUICK_SECONDS
        runs = []
        for rank, design in enumerate(self.designs[:design_count]):
            deserves_more = widely or rank < tuning.THOROUGH_SPOT_CHECK_DESIGNS
            runs += self._runs_of(design, thoroughly=are_quick and deserves_more)
        return self._compare(self._reruns.cached(runs), repeats=first_comparison.repeats)

    def check_oldest_runs(self) -> RerunComparison:
        """Compare the first run of a few designs, which predates any change during the study."""
        runs = [self._oldest_run(design) for design in self.designs[: tuning.SPOT_CHECK_DESIGNS]]
        self._reruns.clear_cache()
        return self._compare(self._reruns.cached(runs), repeats=True)

    def keep_notes(self, reruns: list[Rerun]) -> None:
        """Store what the checks saw, where the runs' own notes lack it."""
        if not self.loaded.folder:
            return
        known = {_summary_of(note) for note in self.loaded.notes}
        for rerun in reruns:
            note = rerun.note
            first_shows_slowness = not known and note["seconds"] >= SLOW_SECONDS
            is_worth_keeping = is_notable(note) or first_shows_slowness
            if is_worth_keeping and _summary_of(note) not in known:
                self.loaded.notes.append(note)
                with suppress(OSError):  # The store may be read-only.
                    Writer.of(self.loaded.folder).note(note)

    def _oldest_run(self, design: int) -> PlannedRun:
        is_made = np.isfinite(self.loaded.of(self._experiment.keys[design]))
        return self._experiment.run(self.stream, design, int(is_made.argmax()))

    def _runs_of(self, design: int, *, thoroughly: bool) -> list[PlannedRun]:
        """Return the calls of `design` in which a change of any output is likeliest to show."""
        key = self._experiment.keys[design]
        is_leader = design == self.designs[0]
        run_by_address = {}
        for output_index in range(len(self._experiment.outputs)):
            values = self.loaded.of(key, output_index)
            for number in runs_to_check(values, is_leader=is_leader, thoroughly=thoroughly):
                run = self._experiment.run(self.stream, design, number)
                run_by_address[run.address] = run
        return list(run_by_address.values())

    def _compare(self, reruns: list[Rerun], *, repeats: bool) -> RerunComparison:
        """Compare `reruns` with the store. `repeats` is False if runs are known not to repeat."""
        comparison = RerunComparison(reruns, repeats=repeats)
        stored_by_place = self._stored_outputs(reruns)
        for rerun in reruns:
            stored = stored_by_place[rerun.run.place]
            comparison.outdated |= differing_names(stored, rerun.outputs)
            if self._reruns.agree(stored, rerun.outputs):
                continue
            if comparison.repeats:
                comparison.repeats = self._reruns.repeats_itself(rerun)
            if comparison.repeats or self._keeps_landing_far(rerun):
                comparison.change = self._describe_change(rerun, stored)
                break
        if not comparison.repeats:
            comparison.outdated.clear()
        return comparison

    def _stored_outputs(self, reruns: list[Rerun]) -> dict[Place, list[Output]]:
        """Return what the store has for each rerun's call.

        Memory may lack the outputs that are not in use, so a call with several is read from disk.
        """
        stored = {}
        with_several_outputs = set()
        for rerun in reruns:
            place = rerun.run.place
            stored[place] = self.loaded.required_outputs(place, len(rerun.outputs))
            if isinstance(rerun.outputs[0], dict) and len(rerun.outputs[0]) > 1:
                with_several_outputs.add(place)
        if with_several_outputs:
            stored |= self.loaded.stored_outputs(with_several_outputs)
        return stored

    def _keeps_landing_far(self, rerun: Rerun) -> bool:
        """Return whether `rerun` and two more all land far from the stored runs in some output.

        That is the only sign of a change in a simulator that never repeats itself.
        """
        for output_index in range(len(self._experiment.outputs)):
            if not self._lands_far(rerun, output_index):
                continue
            repeats = self._reruns.in_turn([rerun.run, rerun.run])
            if all(self._lands_far(repeat, output_index) for repeat in repeats):
                return True
        return False

    def _lands_far(self, rerun: Rerun, output_index: int) -> bool:
        stored = self.loaded.of(rerun.run.key, output_index)
        stored = stored[np.isfinite(stored)]
        if len(stored) < tuning.LEAST_RUNS_FOR_A_DEVIATION or stored.std() == 0:
            return False
        name = self._experiment.outputs[output_index]
        value = np.median([value_or_nan(output, name) for output in rerun.outputs])
        if stored.min() <= value <= stored.max():
            return False
        return bool(abs(value - stored.mean()) > tuning.FAR_DEVIATIONS * stored.std(ddof=1))

    def _describe_change(self, rerun: Rerun, stored: list[Output]) -> str:
        """Return the first difference between a call's stored outputs and its rerun's, in words."""
        for offset, (old, new) in enumerate(zip(stored, rerun.outputs, strict=False)):
            for name in self._experiment.outputs:
                before = value_or_nan(old, name)
                after = value_or_nan(new, name)
                if are_same(before, after):
                    continue
                difference = Difference.between(before, after)
                return (
                    f"run {rerun.run.address.run + offset + 1} of design {rerun.run.design + 1} "
                    f"gave {difference.before} and now gives {difference.after}"
                )
        raise AssertionError("the rerun agrees with the stored run")


def _summary_of(note: Note) -> str:
    """Return a text that is equal for two notes that say the same kinds of thing of one design."""
    design_key = note["run"][0]
    return repr([design_key, sorted(note.keys() - {"seconds"}), note.get("read")])
