"""The trial: finding by a few runs whether a simulator's runs are independent.

It starts with a study's first runs, which the procedure uses, and makes one of them again. After
the last run it does so once more. What it finds is kept with the stored runs.
"""

import tempfile
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path

import numpy as np

from rsel.base.errors import RselError
from rsel.base.hashing import digest
from rsel.simulators.calling.tape import Tape
from rsel.simulators.calling.watch import Probe
from rsel.simulators.checks.dependence import (
    dependence,
    first_run_matters,
    is_plain,
    named,
    remembers,
    took_other_randomness,
)
from rsel.simulators.checks.extra_runs import ExtraRuns
from rsel.simulators.checks.findings import Flaw
from rsel.simulators.checks.reruns import Rerun
from rsel.simulators.checks.run_choice import most_sampled, oddest_run
from rsel.simulators.checks.seeds import SeedCheck
from rsel.simulators.checks.stored_runs import SLOW_SECONDS, seconds_a_run
from rsel.simulators.running.batches import PlannedRun
from rsel.stats.run_order import serial_correlation

Make = Callable[[list[PlannedRun], Path | None], None]
"""Makes runs for the procedure. Given a folder, two workers first meet there."""
_RUNS_TO_EXPLAIN = 2
# How far beyond chance a drift must be; less so if the runs are known to change a variable.
_DEVIATIONS, _DEVIATIONS_IF_SUSPECT = 4.0, 2.5


class Trial:
    """Repeats a few runs, to find a simulator that remembers earlier runs or ignores its seed.

    `warn` hears of a flaw as soon as it shows. With `verify` off, no extra run is made.
    """

    def __init__(self, extra: ExtraRuns, warn: Callable[[str], None], *, verify: bool) -> None:
        self._extra, self._facts, self._warn, self._verify = extra, extra.facts, warn, verify
        self._experiment, self._loaded = extra.experiment, extra.loaded
        self._makes_repeats = verify and "unrepeatable" not in self._experiment.allowed
        self._first: PlannedRun | None = None
        self._opening_designs: set[int] = set()
        self._awaits_first_stage = True
        self.is_due = True
        """Whether it still needs to see the runs that a study starts with."""
        self.compared_here = 0
        """How many of the workers' runs gave the same result in this process."""

    @property
    def flaw(self) -> Flaw | None:
        found = self._facts.about.get("dependence")
        return Flaw(*found) if found and "unrepeatable" not in self._experiment.allowed else None

    @property
    def repeats(self) -> bool:
        """Whether no run has failed to."""
        return self._facts.about.get("repeats") is not False

    def expect_new_runs(self) -> None:
        if not self._facts.about.get("unconfirmed"):
            self._facts.note(unconfirmed=True)

    def start(self, own: list[PlannedRun], others: list[PlannedRun], make: Make) -> None:
        """Make the first runs: `own` of one design, then `others`. Then try the simulator."""
        self._first = first = self._first or own[0]
        if self._extra.are_parallel:
            meets = others and self._extra.workers and self._extra.workers.is_local
            with tempfile.TemporaryDirectory() if meets else nullcontext() as meeting:
                mixed = [own[0], *others[:1], *own[1:], *others[1:]]
                make(mixed, Path(meeting) if meeting else None)
        else:
            make(own, None)
            # A generator that goes on from run to run must meet the runs in their usual order.
            if not any("streams" in note for note in self._loaded.notes):
                make(others, None)
        self._opening_designs.update(run.design for run in (*own, *others))
        second = next((run for run in (*own, *others) if run.design != first.design), None)
        if second:
            self.is_due = False
            self._try(first, second)
            self._compare_with_this_process(first)
            if flaw := self.flaw or self.early_seed_check().flaw:
                self._awaits_first_stage = False
                self._warn(str(flaw))

    def after_a_batch(self, designs: list[int]) -> None:
        """Round outputs can agree by chance, so it takes a whole first stage to doubt the seed."""
        if self._awaits_first_stage and not self.is_due:
            self._awaits_first_stage = False
            self._opening_designs.update(designs)
            if flaw := self.early_seed_check().flaw:
                self._warn(str(flaw))

    def early_seed_check(self) -> SeedCheck:
        return self._seeds(
            self._opening_designs or set(most_sampled(self._loaded, self._extra.designs))
        )

    def conclude(self, chosen: int | None, *, may_run: bool) -> SeedCheck:
        """After the last run. Gives what is known of the seeds."""
        self._facts.reload()
        self._verify, self._makes_repeats = (
            self._verify and may_run,
            self._makes_repeats and may_run,
        )
        designs = most_sampled(self._loaded, self._extra.designs)
        if self._facts.about.get("unconfirmed") and self._makes_repeats and designs:
            self._try_again(designs)
            if self.compared_here and chosen is not None and self._are_quick:
                self._compare_with_this_process(self._run(chosen, 0))
            self._facts.note(unconfirmed=False)
        if self._facts.about.get("hidden_randomness") and not self._facts.about.get("dependence"):
            self._look_for_a_drift(designs)
        return self._seeds(None)

    def explain_stored_runs(self, design: int) -> None:
        """For runs that do not repeat, and were stored by a release that made no trial."""
        self._explain(self._run(design, 0), "stored runs give other results each time")

    def _try(self, first: PlannedRun, second: PlannedRun) -> None:
        """Make `first` again, alone, in a process that has run another design."""
        use = digest(self._experiment.outputs, self._extra.are_parallel)
        if not self._makes_repeats or use in self._facts.about.get("tried", ()) or self.flaw:
            return
        runs = [second, first] if self._extra.workers else [first]
        again = self._extra.in_turn(runs, Probe(lists_changes=True))
        if self._all_repeat(again, second) and self._loaded.has(*second.place):
            # Each of several processes has had a first run of its own already.
            is_tried = self._extra.are_parallel and self._extra.workers.is_local  # type: ignore[union-attr]
            sample = Rerun(second, self._extra.sample(second), {})
            if not is_tried and (flaw := first_run_matters(self._extra, sample, again[-1], first)):
                self._facts.note(dependence=flaw)
        self._facts.extend("tried", {use})

    def _try_again(self, designs: list[int]) -> None:
        first = self._first or self._run(min(designs), 0)
        other = next((design for design in designs if design != first.design), first.design)
        last = self._run(designs[0], -1)
        if last.place == first.place and other == first.design:  # There is only one run.
            return
        if not self._facts.about.get("tried"):  # No batch had two designs, or shards made them.
            self._try(first, self._run(other, 0))
        elif self.repeats and not self.flaw:
            runs = [first]
            if self._extra.workers:  # A process with a shorter past shows memory in a late run.
                runs.append(last)
            if self._extra.are_parallel:
                runs.insert(0, self._run(*oddest_run(self._loaded, self._experiment.keys, designs)))
            if not self._extra.is_telling(first, self._extra.sample(first)):
                runs += [self._run(design, 1) for design in (first.design, other)]
            room = max(self._extra.left - _RUNS_TO_EXPLAIN, min(self._extra.left, 1))
            runs = list({run.place: run for run in runs}.values())[:room]
            self._all_repeat(self._extra.side_by_side(runs), self._run(other, 0))

    def _all_repeat(self, again: list[Rerun], other: PlannedRun) -> bool:
        """If one does not, `other` is the run with which to find out why."""
        compared = [rerun for rerun in again if self._loaded.has(*rerun.run.place)]
        for run, outputs, *_ in compared:
            if values := self._extra.difference(run, self._extra.sample(run), outputs):
                when = "alone" if self._extra.are_parallel else "after other runs"
                seen = f"{named(run)} gave {values[0]}, but {values[1]} when made again {when}"
                self._explain(other, seen)
                return False
        self._facts.note(repeated=self._facts.about.get("repeated", 0) + len(compared))
        return True

    def _explain(self, run: PlannedRun, seen: str) -> None:
        if self._extra.left < _RUNS_TO_EXPLAIN:
            self._facts.note(repeats=False, hidden_randomness=True)
        else:
            self._facts.note(dependence=dependence(self._extra, run, seen), repeats=False)

    def _compare_with_this_process(self, run: PlannedRun) -> None:
        """A setting inside a library cannot be sent to workers, and shows in no other way."""
        extra = self._extra
        is_wanted = self._experiment.is_loaded_here and extra.workers and self._makes_repeats
        if not is_wanted or extra.workers.are_threads or not self.repeats or self.flaw:  # type: ignore[union-attr]
            return
        here = extra.in_this_process([run]) if extra.left and self._loaded.has(*run.place) else None
        if not here:
            return
        if not extra.difference(run, extra.sample(run), here[0].outputs):
            self.compared_here += 1
        elif extra.is_telling(run, extra.sample(run)) or self._draws_only_from_its_seed(run):
            self._facts.note(mixed=True)
            raise RselError(
                f"workers: {named(run)} gives another result there than in this process, so they "
                "do not have the model as it is here. Make settings of libraries inside the "
                "function, or use workers=1"
            )
        else:
            self._facts.note(repeats=False)

    def _draws_only_from_its_seed(self, run: PlannedRun) -> bool:
        probe = Probe(tape=Tape(), traces=True)
        pair = self._extra.in_this_process([run, run], probe) if self._extra.left >= 2 else None
        return bool(pair and is_plain(pair[1]) and not took_other_randomness(pair[1]))

    def _look_for_a_drift(self, designs: list[int]) -> None:
        """A safeguard for the models whose hidden randomness no repeat can see through."""
        keys, notes = self._experiment.keys, self._loaded.notes
        changed = {name for note in notes for name in note.get("changed", ())}
        deviations = _DEVIATIONS_IF_SUSPECT if changed else _DEVIATIONS
        for runs in zip(*(self._loaded.finite(keys[design]) for design in designs), strict=True):
            if correlation := serial_correlation(list(runs), deviations):
                seen = f"each run is like the one before (correlation {correlation:.2f})"
                names = ", ".join(f"`{name}`" for name in sorted(changed)[:4])
                self._facts.note(dependence=remembers(seen, names))

    def _seeds(self, designs: set[int] | None) -> SeedCheck:
        repeats = self.repeats and bool(self._facts.about.get("tried"))
        return SeedCheck(self._extra, designs, may_run=self._verify, repeats=repeats)

    @property
    def _are_quick(self) -> bool:
        return (seconds_a_run(self._loaded.notes) or 0) < SLOW_SECONDS

    def _run(self, design: int, place: int) -> PlannedRun:
        """The design's run in that place among those made, or its last."""
        made = np.flatnonzero(np.isfinite(self._loaded.of(self._experiment.keys[design])))
        number = int(made[min(place, len(made) - 1)]) if len(made) else 0
        return self._experiment.run(self._extra.stream, design, number)
