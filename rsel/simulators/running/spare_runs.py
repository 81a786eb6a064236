"""Runs that idle workers make before a procedure asks for them.

A procedure reads each design's runs by their numbers, whenever they were made. So spare runs
change how long it waits, and never what it decides.
"""

import heapq
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from itertools import islice
from typing import NamedTuple

from rsel.sampling.source import RunRequest
from rsel.simulators import tuning
from rsel.simulators.running.batches import BatchResult, PlannedRun
from rsel.store.loaded_runs import Place

RunsByFuture = dict[Future[BatchResult], PlannedRun]
"""Single runs that were given to workers, by the futures of their results."""


class ClaimedRuns(NamedTuple):
    """The spare runs that a procedure has come to ask for."""

    total: int
    uncollected: RunsByFuture
    """Those of them that are under way, or whose failure is still to be reported."""


class SpareRuns:
    """Tracks the spare runs: which to start, which are under way, and which are unused."""

    def __init__(self) -> None:
        self.under_way: RunsByFuture = {}
        self._failed: RunsByFuture = {}
        self._unused: dict[Place, PlannedRun] = {}
        """All that were started and that the procedure has not asked for, finished or not."""
        self._expected: Iterator[PlannedRun] = iter(())
        self._calls_requested = 0.0
        self._has_crashed = False

    def expect(self, likeliest: Iterator[PlannedRun], calls_requested: float) -> None:
        """Set the runs to make next, in order.

        `calls_requested` are the procedure's runs so far over the runs per call, so not whole.
        """
        self._expected = likeliest
        self._calls_requested = calls_requested

    def next_to_start(self, worker_count: int) -> Iterator[PlannedRun]:
        """Return the runs to start next, as far as the limit on unused ones allows."""
        if self._has_crashed:  # The next crash might take needed runs down with it.
            return iter(())
        most_unused = max(
            tuning.MOST_UNUSED_SPARE_SHARE * self._calls_requested,
            tuning.UNUSED_SPARE_RUNS_PER_WORKER * worker_count,
        )
        room = max(int(most_unused) - len(self._unused), 0)
        not_started = (run for run in self._expected if run.place not in self._unused)
        return islice(not_started, room)

    def add(self, run: PlannedRun, future: Future[BatchResult]) -> None:
        """Record a spare run that has been started."""
        self._unused[run.place] = run
        self.under_way[future] = run

    def pop_finished(self) -> Iterator[tuple[PlannedRun, BatchResult]]:
        """Yield the runs that have ended well. A failure is held back until it is asked for."""
        done = [future for future in self.under_way if future.done()]
        for future in done:
            run = self.under_way.pop(future)
            if future.cancelled() or future.exception():
                self._has_crashed = True
            elif future.result().failure is not None:
                self._failed[future] = run
            else:
                yield run, future.result()

    def claim(self, is_requested: Callable[[PlannedRun], bool]) -> ClaimedRuns:
        """Return the runs that the procedure asks for, which are then no longer spare."""
        requested = [place for place, run in self._unused.items() if is_requested(run)]
        for place in requested:
            del self._unused[place]

        uncollected = {}
        for runs in (self.under_way, self._failed):
            for future, run in list(runs.items()):
                if is_requested(run):
                    uncollected[future] = runs.pop(future)
        return ClaimedRuns(len(requested), uncollected)

    def end_stage(self) -> int:
        """Start no more for this stage, and return the number that it did not ask for."""
        unused_count = len(self._unused)
        self._unused = {}
        self._expected = iter(())
        return unused_count


def in_order_of_need(typical_round: RunRequest, runs_per_call: int) -> Iterator[tuple[int, int]]:
    """Yield designs and run numbers without end, as if `typical_round` came again and again.

    A design that gets twice the runs in that round comes up twice as often.
    """
    # The heap's first key is the number of rounds until that call is needed.
    heap = []
    for design, first, runs_per_round in request_entries(typical_round):
        if runs_per_round:
            heap.append((0.0, design, first - first % runs_per_call, runs_per_round))
    heapq.heapify(heap)

    while heap:
        rounds, design, number, runs_per_round = heap[0]
        later = rounds + runs_per_call / runs_per_round
        following = (later, design, number + runs_per_call, runs_per_round)
        heapq.heapreplace(heap, following)
        yield design, number


def request_entries(request: RunRequest) -> Iterator[tuple[int, int, int]]:
    """Return each entry's design, first run number and count of runs, as Python integers."""
    designs = request.designs.tolist()
    return zip(designs, request.first.tolist(), request.counts.tolist(), strict=True)
