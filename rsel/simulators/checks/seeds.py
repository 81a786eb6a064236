"""Whether a simulator's runs are random apart from one another: no fixed seed, and no copies."""

import heapq
from collections import Counter, defaultdict
from functools import cached_property
from typing import Any

import numpy as np

from rsel.models.streams import Stream
from rsel.simulators.checks.findings import Flaw
from rsel.simulators.checks.reruns import Reruns
from rsel.simulators.running.batches import WATCHED_DESIGNS, Run
from rsel.stats.ties import copies_among
from rsel.store.loaded_runs import LoadedRuns, Output
from rsel.store.stores import Store

_TRIES_ON_WHOLE_NUMBERS = 4


class SeedCheck:
    """Reads the notes of the watched runs. Where they raise a doubt, a run or two settle it."""

    def __init__(
        self,
        reruns: Reruns,
        loaded: LoadedRuns,
        stream: Stream,
        store: Store | None,
        *,
        verify: bool,
    ) -> None:
        self._reruns, self._loaded, self._stream = reruns, loaded, stream
        self._experiment, self._store, self._verify = reruns.experiment, store, verify
        self._designs = {key: design for design, key in enumerate(self._experiment.keys)}
        self._notes: dict[int, list[dict[str, Any]]] = defaultdict(list)
        for note in loaded.notes:
            if (key := note["run"][0]) in self._designs and loaded.has(*note["run"]):
                self._notes[self._designs[key]].append(note)
        self._harmless: set[str] = set()
        self.flaw = self._fixed_seed() or self._literal_seed() or self._copies()

    def is_deterministic(self, design: int) -> bool:
        """Whether the design's watched runs drew no random number that mattered."""

        def is_still(note: dict[str, Any]) -> bool:
            places = set(note.get("seeds", ()))
            drew = set(note.get("drew", ())) - ({"global"} if places else set())
            return not (
                drew or places - self._harmless or note.keys() & {"streams", "literal_seed"}
            )

        if design >= WATCHED_DESIGNS:  # It goes by the designs that were watched.
            return self._are_all_deterministic
        return bool(self._notes.get(design)) and all(map(is_still, self._notes[design]))

    @cached_property
    def _are_all_deterministic(self) -> bool:
        watched = [d for d in range(WATCHED_DESIGNS) if len(self._values(d))]
        return bool(watched) and all(map(self.is_deterministic, watched))

    def _fixed_seed(self) -> Flaw | None:
        lines, fixed, varied = {}, defaultdict(list), Counter[str]()
        for design, notes in self._notes.items():
            seeds: dict[str, dict[Any, str]] = defaultdict(dict)
            for note in notes:
                for place, (lines[place], seed) in note.get("seeds", {}).items():
                    seeds[place][tuple(note["run"])] = seed
            for place, by_run in seeds.items():
                if len(set(by_run.values())) > 1:
                    varied[place] += 1
                elif len(by_run) > 1:
                    fixed[place].append(design)
        # Seeds drawn from a small range agree now and then.
        for place in (place for place, designs in fixed.items() if len(designs) >= varied[place]):
            if line := self._where_it_matters(place, lines[place], fixed[place]):
                notes = self._notes[fixed[place][0]]
                ignores = not any("rng" in note.get("drew", ()) for note in notes)
                return Flaw(
                    "Fixed seed",
                    f"the simulator {'never drew from rng, and ' if ignores else ''}seeds a "
                    f"generator alike in every run, at {line}, so its runs are not independent",
                    "Draw from rng, or seed it with int(rng.integers(2**31)); or if an argument "
                    "gives that seed, name it in `seed_argument`. rsel seeds random and "
                    "numpy.random itself. What should be the same in all runs belongs outside "
                    "the function",
                )
            self._harmless.add(place)
        return None

    def _where_it_matters(self, place: str, line: str, designs: list[int]) -> str | None:
        """The line that gives a fixed seed, unless another seed there changes no output."""
        settled = self._store.about.get("seeds", {}) if self._store else {}
        # A seed that leaves one output alone may matter to another.
        if (use := f"{place} {self._experiment.outputs}") in settled:
            return line if settled[use] else None
        values = self._values(designs[0])
        is_whole = bool((values == values.round()).all())
        if not self._verify or (is_whole and not np.ptp(values)):  # Chance may leave it the same.
            return line
        notes = [note for design in designs for note in self._notes[design] if "seeds" in note]
        matters = False
        for note in notes[: _TRIES_ON_WHOLE_NUMBERS if is_whole else 1]:
            (rerun,) = self._reruns.anew([self._run(note)], nudged=[place])
            is_same = None not in self._reruns.differing(self._stored(rerun.run), rerun.outputs)
            if matters := not (is_same and place in rerun.note.get("seeds", ())):
                break
        if self._store:
            self._store.note(seeds=settled | {use: matters})
        return line if matters else None

    def _literal_seed(self) -> Flaw | None:
        for design, notes in self._notes.items():
            values = self._values(design)
            is_constant = len(values) > 1 and not np.ptp(values)
            for note in (note for note in notes if "literal_seed" in note):
                if is_constant or note.get("literal_seed_rules"):
                    is_program = "program" in note.get("drew", ())
                    return Flaw(
                        "Fixed seed",
                        f"the simulator seems to seed itself alike in every run, at "
                        f"{note['literal_seed']}, so its runs are not independent",
                        'Pass "{seed}" in the command, and seed it with that'
                        if is_program
                        else "Seed it with int(rng.integers(2**31))",
                    )
        return None

    def _copies(self) -> Flaw | None:
        """Equal runs may be chance among few values, if each run follows from its own seed."""
        notes = [note for notes in self._notes.values() for note in notes]
        starts = defaultdict(set)
        for note in notes:
            for start in note.get("streams", {}).items():
                starts[start].add(tuple(note["run"]))
        repeated = [name for (name, _), runs in starts.items() if len(runs) > 1]
        named = repeated or [name for name, _ in starts]
        seeded = {"rng", "global"}
        if not starts and notes and all(seeded & set(n.get("drew", ())) for n in notes):
            return None
        counts = {design: copies_among(self._values(design)) for design in self._most_sampled()}
        copied = [design for design, count in counts.items() if count]
        if not (repeated or copied) or self._repeats(next(iter(copied or self._notes))):
            return None
        found = (
            f"{sum(counts.values()):,} runs are exact copies of others"
            if copied
            else "runs in different processes drew the same random numbers"
        )
        cause = (
            f"the generator `{named[0].rstrip(chr(39))}` is made once, outside the function, and "
            "starts alike in every process"
            if named
            else "the simulator likely seeds itself from the clock, or alike in every process"
        )
        return Flaw(
            "Repeated runs",
            f"{found}: {cause}",
            'Draw from rng, or seed the generator in each run from rng or "{seed}"',
        )

    def _most_sampled(self) -> list[int]:
        def runs(key: str) -> int:
            return len(self._loaded.values.get((key, 0), ()))

        return [self._designs[key] for key in heapq.nlargest(WATCHED_DESIGNS, self._designs, runs)]

    def _repeats(self, design: int) -> bool:
        if not self._verify or (self._store and self._store.about.get("repeats") is False):
            return False
        number = int(
            np.flatnonzero(np.isfinite(self._loaded.of(self._experiment.keys[design])))[-1]
        )
        run = self._experiment.run(self._stream, design, number)
        reruns = self._reruns.anew([run, run])
        return not any(None in self._reruns.differing(self._stored(run), r.outputs) for r in reruns)

    def _values(self, design: int) -> Any:
        """Of the output that tells the runs apart best."""
        key, outputs = self._experiment.keys[design], range(len(self._experiment.outputs))
        each = [own[np.isfinite(own)] for own in (self._loaded.of(key, j) for j in outputs)]
        return max(each, key=lambda own: len(np.unique(own))) if len(each) > 1 else each[0]

    def _run(self, note: dict[str, Any]) -> Run:
        key, macroreplication, number = note["run"]
        stream = self._stream._replace(macroreplication=macroreplication)
        return self._experiment.run(stream, self._designs[key], number)

    def _stored(self, run: Run) -> list[Output]:
        return self._loaded.selected_outputs(run.place, self._experiment.simulator.batch or 1)
