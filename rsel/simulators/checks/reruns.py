"""Making a run again, and comparing it with what it gave before."""

import math
from itertools import repeat
from typing import Any, NamedTuple

from rsel.simulators.calling.tape import Tape
from rsel.simulators.calling.watch import Probe
from rsel.simulators.running.batches import Outcome, PlannedRun
from rsel.simulators.running.dispatch import Dispatcher, Order
from rsel.store.loaded_runs import Output, pick

# Threads add numbers up in varying order.
_ROUND_OFF = 1e-9


class Rerun(NamedTuple):
    """A run that was made again, with what it gave and what it was seen to do."""

    run: PlannedRun
    outputs: list[Output]
    note: dict[str, Any]
    tape: Tape | None = None


class Reruns:
    """Runs that are counted apart from the procedure's, and never stored."""

    def __init__(self, dispatcher: Dispatcher) -> None:
        self.dispatcher, self.experiment = dispatcher, dispatcher.experiment
        self.count = 0
        self._made: dict[Any, Rerun] = {}

    def once(self, runs: list[PlannedRun]) -> list[Rerun]:
        """Each of `runs`, unless it has been made for an earlier check."""
        new = {run.address: run for run in runs if run.address not in self._made}
        self._made |= {rerun.run.address: rerun for rerun in self.side_by_side([*new.values()])}
        return [self._made[run.address] for run in runs]

    def side_by_side(self, runs: list[PlannedRun]) -> list[Rerun]:
        """On all workers, and so in any order."""
        made: list[Rerun] = []
        self.dispatcher.make(iter(runs), len(runs), self._order(made, Probe()))
        return made

    def in_turn(self, runs: list[PlannedRun], probe: Probe | None = None) -> list[Rerun]:
        """One after another in one process, while no other run is made."""
        made: list[Rerun] = []
        self.dispatcher.make_together(runs, self._order(made, probe or Probe()))
        return made

    def forget(self) -> None:
        self._made.clear()

    def unsteady(self, rerun: Rerun) -> set[str | None]:
        """The outputs that differ when a run is made twice more in one process."""
        again = self.in_turn([rerun.run] * 2)
        return set().union(*(self.differing(rerun.outputs, each.outputs) for each in again))

    def differing(self, then: list[Output], now: list[Output]) -> set[str | None]:
        """The names of the numbers that differ; None stands for any that is in use."""
        names: set[str | None] = set()
        for old, new in zip(then, now, strict=False):
            if not all(are_same(pick(old, n), pick(new, n)) for n in self.experiment.outputs):
                names.add(None)
            if isinstance(old, dict) and isinstance(new, dict):
                names.update(n for n in old if not are_same(pick(old, n), pick(new, n)))
        return names

    def _order(self, made: list[Rerun], probe: Probe) -> Order:
        def accept(batch: list[PlannedRun], outcome: Outcome) -> None:
            made.extend(map(Rerun, batch, outcome.outputs, outcome.notes, repeat(outcome.tape)))
            self.count += len(outcome.outputs)

        return Order(self.experiment.task(probe=probe), accept)


def are_same(then: float | None, now: float | None) -> bool:
    """Whether two outputs are equal but for round-off."""
    if then is None or now is None:
        return then is now
    return math.isclose(then, now, rel_tol=_ROUND_OFF) or (math.isnan(then) and math.isnan(now))
