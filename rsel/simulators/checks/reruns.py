"""Making a run again, and comparing it with what it gave before."""

import math
from typing import NamedTuple

from rsel.simulators import tuning
from rsel.simulators.addresses import Address
from rsel.simulators.calling.tape import Tape
from rsel.simulators.calling.watch import Probe
from rsel.simulators.running.batches import BatchResult, Note, PlannedRun
from rsel.simulators.running.dispatch import Dispatcher, WorkOrder
from rsel.store.loaded_runs import Output, pick


class Rerun(NamedTuple):
    """A run that was made again, with what it gave and what it was seen to do."""

    run: PlannedRun
    outputs: list[Output]
    note: Note
    tape: Tape | None = None


class Difference(NamedTuple):
    """What a run gave before and what it gave when made again, as texts that differ."""

    before: str
    after: str

    @classmethod
    def between(cls, before: float, after: float) -> "Difference":
        """Return two numbers with 5 digits, or with 12 if that is what it takes."""
        if f"{before:.5g}" != f"{after:.5g}":
            return cls(f"{before:.5g}", f"{after:.5g}")
        return cls(f"{before:.12g}", f"{after:.12g}")


class Reruns:
    """A maker of runs that are counted apart from the procedure's, and never stored."""

    def __init__(self, dispatcher: Dispatcher) -> None:
        self.experiment = dispatcher.experiment
        self.count = 0
        """The calls made so far."""
        self._dispatcher = dispatcher
        self._cache: dict[Address, Rerun] = {}

    def cached(self, runs: list[PlannedRun]) -> list[Rerun]:
        """Return a rerun of each of `runs`, making only those that no earlier call has made."""
        new_runs = {run.address: run for run in runs if run.address not in self._cache}
        for rerun in self.side_by_side(list(new_runs.values())):
            self._cache[rerun.run.address] = rerun
        return [self._cache[run.address] for run in runs]

    def clear_cache(self) -> None:
        self._cache.clear()

    def side_by_side(self, runs: list[PlannedRun]) -> list[Rerun]:
        """Make `runs` on all workers, and return them in any order."""
        made: list[Rerun] = []
        self._dispatcher.make(iter(runs), len(runs), self._work_order(made, Probe()))
        return made

    def in_turn(self, runs: list[PlannedRun], probe: Probe | None = None) -> list[Rerun]:
        """Make `runs` one after another in one process, while no other run is made."""
        made: list[Rerun] = []
        self._dispatcher.make_in_sequence(runs, self._work_order(made, probe or Probe()))
        return made

    def twice_after_another_design(self, choices: list[PlannedRun], probe: Probe) -> list[Rerun]:
        """Make one of `choices` twice in turn, in a process that began with another design.

        A pool cannot be told which worker gets a task, so the worker picks the run. One that has
        made no run yet hands the task back. If all that are asked do, any makes the first choice.
        """
        batch = []
        for run in choices:
            batch += [run, run]
        made: list[Rerun] = []
        order = self._work_order(made, probe)
        order = order._replace(options=order.options._replace(picks_a_design=True))

        workers = self._dispatcher.workers
        worker_count = workers.count if workers else 1
        for _ in range(min(worker_count, tuning.MOST_REPLAY_OFFERS)):
            self._dispatcher.make_in_sequence(batch, order)
            if made:
                return made
        return self.in_turn([choices[0], choices[0]], probe)

    def repeats_itself(self, rerun: Rerun) -> bool:
        """Make a run twice more in one process, and return whether both agree with `rerun`."""
        repeats = self.in_turn([rerun.run, rerun.run])
        return all(self.agree(rerun.outputs, repeat.outputs) for repeat in repeats)

    def agree(self, before: list[Output], after: list[Output]) -> bool:
        """Return whether two results of one call are the same in all outputs that are in use."""
        for old, new in zip(before, after, strict=False):
            for name in self.experiment.outputs:
                if not are_same(pick(old, name), pick(new, name)):
                    return False
        return True

    def _work_order(self, made: list[Rerun], probe: Probe) -> WorkOrder:
        """Return an order whose runs are appended to `made`."""

        def on_batch(batch: list[PlannedRun], result: BatchResult) -> None:
            # With a probe, every call has a note.
            for run, outputs, note in zip(batch, result.outputs, result.notes, strict=False):
                made.append(Rerun(run, outputs, note, result.tape))
            self.count += len(result.outputs)

        return WorkOrder(self.experiment.batch_options(probe=probe), on_batch)


def differing_names(before: list[Output], after: list[Output]) -> set[str]:
    """Return the named outputs, in use or not, that differ between two results of one call."""
    names = set()
    for old, new in zip(before, after, strict=False):
        if not isinstance(old, dict) or not isinstance(new, dict):
            continue
        for name in old:
            if name and not are_same(pick(old, name), pick(new, name)):
                names.add(name)
    return names


def are_same(before: float | None, after: float | None) -> bool:
    """Return whether two outputs are equal but for round-off, or both missing, or both NaN."""
    if before is None or after is None:
        return before is after
    if math.isnan(before) and math.isnan(after):
        return True
    return math.isclose(before, after, rel_tol=tuning.ROUND_OFF)


def value_or_nan(output: Output, name: str | None) -> float:
    """Return the number that a run gave for `name`, or NaN if it gave none."""
    value = pick(output, name)
    if value is None:
        return math.nan
    return value
