"""Runs that idle workers make before a procedure asks for them.

A procedure reads runs in the order of their addresses, whenever they were made. So spare runs
change how long it waits, and never what it decides.
"""

import heapq
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from itertools import islice

from rsel.sampling.source import Request
from rsel.simulators.running.batches import Outcome, PlannedRun
from rsel.store.loaded_runs import Place

# The unused ones stay below this share of the runs used so far, or else four for each worker.
_MOST_UNUSED = 0.4


class SpareRuns:
    """Keeps track of spare runs: which to start, which are under way, and which are unused."""

    def __init__(self) -> None:
        self.under_way: dict[Future[Outcome], PlannedRun] = {}
        self._failed: dict[Future[Outcome], PlannedRun] = {}
        self._unused: dict[Place, PlannedRun] = {}
        self._expected: Iterator[PlannedRun] = iter(())
        self._calls, self._has_crashed = 0.0, False

    def expect(self, likeliest: Iterator[PlannedRun], calls: float) -> None:
        """Set the runs to make next, in order. The procedure has asked for so many `calls`."""
        self._expected, self._calls = likeliest, calls

    def likeliest(self, workers: int) -> Iterator[PlannedRun]:
        """The runs to start next, as far as more may be started."""
        room = 0 if self._has_crashed else max(_MOST_UNUSED * self._calls, 4 * workers)
        new = (run for run in self._expected if run.place not in self._unused)
        return islice(new, max(int(room) - len(self._unused), 0))

    def add(self, run: PlannedRun, future: Future[Outcome]) -> None:
        self._unused[run.place] = self.under_way[future] = run

    def finished(self) -> Iterator[tuple[PlannedRun, Outcome]]:
        """Those that have ended well. A failure is held back until its run is asked for."""
        for future in [future for future in self.under_way if future.done()]:
            run = self.under_way.pop(future)
            if future.cancelled() or future.exception():
                self._has_crashed = True  # The next might take needed runs down with it too.
            elif future.result().failure is not None:
                self._failed[future] = run
            else:
                yield run, future.result()

    def claim(
        self, is_asked: Callable[[PlannedRun], bool]
    ) -> tuple[int, dict[Future[Outcome], PlannedRun]]:
        """Hand over those that are now asked for: their number, and those still to be collected."""
        asked = [place for place, run in self._unused.items() if is_asked(run)]
        for place in asked:
            del self._unused[place]
        open_runs = {
            future: runs.pop(future)
            for runs in (self.under_way, self._failed)
            for future, run in list(runs.items())
            if is_asked(run)
        }
        return len(asked), open_runs

    def count_unused(self) -> int:
        """End a stage: start no more, and give the number that it did not ask for."""
        count, self._unused, self._expected = len(self._unused), {}, iter(())
        return count


def in_order_of_need(pace: Request, step: int) -> Iterator[tuple[int, int]]:
    """Designs and run numbers without end, as if rounds like `pace` followed each other.

    A call makes `step` runs.
    """
    queue = [
        (0.0, design, first - first % step, count)
        for design, first, count in zip(*(part.tolist() for part in pace), strict=True)
        if count
    ]
    heapq.heapify(queue)
    while queue:
        rounds, design, number, count = queue[0]
        heapq.heapreplace(queue, (rounds + step / count, design, number + step, count))
        yield design, number
