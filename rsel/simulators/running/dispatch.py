"""Getting runs made: in this process, or in batches by workers."""

import math
import re
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent import futures
from concurrent.futures import BrokenExecutor, Future
from functools import cached_property
from itertools import islice
from statistics import median
from typing import NamedTuple

from rsel.base.errors import RselError
from rsel.simulators.calling.interface import Caller, timeout_message
from rsel.simulators.experiment import Experiment
from rsel.simulators.running.batches import (
    Outcome,
    PlannedRun,
    Task,
    run_batch,
    run_sent_batch,
    store,
)
from rsel.simulators.running.payload import Sender, SettingsDiffer
from rsel.simulators.running.pickling import dumps
from rsel.simulators.running.spare_runs import SpareRuns
from rsel.simulators.running.workers import SECONDS_BETWEEN_COUNTS, Workers, first_done
from rsel.store.run_files import Writer

# A worker's batches are short so that all end together. In this process nothing waits for one.
_SENT_BATCH_SECONDS, _LOCAL_BATCH_SECONDS = 0.1, 0.3
_LARGEST_BATCH = 2000
_LARGEST_LOCAL_BATCH = 100  # Runs that live longer set off full garbage collections.
_RUNS_TO_FALL_QUIET = 5  # A check that must be alone gives spare runs the time of so many.


class Order(NamedTuple):
    """What to do with some runs, and whom to tell of them."""

    task: Task
    accept: Callable[[list[PlannedRun], Outcome], None]
    """Hears of each batch as it ends, also of one that failed."""
    unfinished: Callable[[list[PlannedRun]], list[PlannedRun]] = lambda runs: runs
    """Picks the runs that a worker had not stored when it died."""
    accept_spare: Callable[[list[PlannedRun], Outcome], None] | None = None
    """If given, workers that fall idle make spare runs, and this hears of each."""
    begun: Mapping[Future[Outcome], PlannedRun] = {}
    """Spare runs that are now wanted too, and have yet to be collected."""


class Dispatcher:
    """Cuts runs into batches, and hands those to `workers`; without any, makes them here."""

    def __init__(
        self, experiment: Experiment, workers: Workers | None = None, sender: Sender | None = None
    ) -> None:
        self.experiment, self.workers = experiment, workers
        if sender:
            self._sender = sender
        self._seconds_a_run = math.inf
        self._recent: deque[tuple[float, int]] = deque(maxlen=50)
        self.spare_runs = SpareRuns()
        self._spare_order: Order | None = None

    @property
    def seconds_a_run(self) -> float | None:
        """In the median batch of late, as a first one also pays for imports."""
        return median(seconds / runs for seconds, runs in self._recent) if self._recent else None

    @cached_property
    def _caller(self) -> Caller:
        return self.experiment.simulator.start()

    @cached_property
    def _sender(self) -> Sender:
        return Sender(self.experiment.simulator, self.experiment.bindings())

    def make(self, runs: Iterator[PlannedRun], count: int, order: Order) -> None:
        if self.workers:
            self._farm_out(self.workers, runs, count, order)
            return
        while batch := list(islice(runs, self._batch_size(_LARGEST_LOCAL_BATCH))):
            self._accept(batch, run_batch(self._caller, batch, order.task), order)

    def make_together(self, batch: list[PlannedRun], order: Order) -> None:
        """Make the runs one after another in the same process, while no other run is made."""
        if self.workers:
            self.end_spare_runs(_RUNS_TO_FALL_QUIET * (self.seconds_a_run or 0))
            self._await(self.workers, batch, order)
        else:
            self._accept(batch, run_batch(self._caller, batch, order.task), order)

    def take_in_spare_runs(self) -> None:
        for run, outcome in self.spare_runs.finished():
            assert self.workers and self._spare_order
            self._store_and_accept(self.workers, [run], outcome, self._spare_order)

    def end_spare_runs(self, patience: float = 0) -> None:
        """Give those under way so many seconds, and then cut them off."""
        if not (self.workers and (under_way := self.spare_runs.under_way)):
            return
        # A thread cannot be stopped, and until it ends it shares the process's generators.
        futures.wait(under_way, None if self.workers.are_threads else patience)
        self.take_in_spare_runs()
        if under_way:
            self.workers.stop()
        while under_way:
            future, run = under_way.popitem()
            future.cancel()
            self.experiment.simulator.clean_up_after(run.address)

    def _farm_out(
        self, workers: Workers, runs: Iterator[PlannedRun], count: int, order: Order
    ) -> None:
        pending = {future: [run] for future, run in order.begun.items()}
        spare = self.spare_runs.under_way
        try:
            while count or pending:
                while count and len(pending) < 2 * workers.count:
                    # Ever smaller batches towards the end, so that all workers finish together.
                    batch = list(islice(runs, self._batch_size(count / (2 * workers.count))))
                    count -= len(batch)
                    pending[self._submit(workers, batch, order)] = batch
                self.take_in_spare_runs()
                if order.accept_spare and not count:
                    self._start_spare_runs(workers, len(pending), order)
                # Not for ever: workers may join meanwhile.
                done = first_done([*pending, *spare], SECONDS_BETWEEN_COUNTS)
                for future in done & pending.keys():
                    if isinstance(future.exception(), BrokenExecutor) and workers.is_local:
                        workers.stop()
                        alone = order._replace(task=order.task._replace(meeting=None))
                        # One run at a time shows whether a run, or chance, killed the worker.
                        for run in order.unfinished([r for b in pending.values() for r in b]):
                            self._await(workers, [run], alone)
                        pending.clear()
                        break
                    batch = pending.pop(future)
                    if self._asks_for_more(future):
                        pending[self._submit(workers, batch, order)] = batch
                        continue
                    self._collect(workers, batch, future, order)
        except BaseException:
            workers.stop()
            for future, batch in pending.items() if not workers.is_local else ():
                if not future.cancel() and future.done() and not future.exception():
                    _store(batch, future.result(), order.task)
            raise

    def _start_spare_runs(self, workers: Workers, busy: int, order: Order) -> None:
        """A needed run is under way, so spare runs never hold all the workers."""
        assert order.accept_spare
        self._spare_order, spare = order._replace(accept=order.accept_spare), self.spare_runs
        idle = workers.count - busy - len(spare.under_way)
        for run in islice(spare.likeliest(workers.count), max(idle, 0)):
            spare.add(run, self._submit(workers, [run], order))

    def _await(self, workers: Workers, batch: list[PlannedRun], order: Order) -> None:
        while True:
            started, future = time.monotonic(), self._submit(workers, batch, order)
            first_done([future])
            if not self._asks_for_more(future):
                break
        if isinstance(future.exception(), BrokenExecutor) and workers.is_local:
            codes = re.search(r"exit codes of the workers are \{(.*?)\}", str(future.exception()))
            cause = f"it crashed its process{f': {codes[1]}' if codes else ''}"
            timeout = self.experiment.simulator.timeout
            late = timeout is not None and time.monotonic() - started > timeout
            raise self.experiment.error(batch[0], timeout_message(timeout) if late else cause)
        self._collect(workers, batch, future, order)

    def _submit(self, workers: Workers, batch: list[PlannedRun], order: Order) -> Future[Outcome]:
        # Another executor's workers may not see this disk, so their runs are stored on return.
        task = order.task if workers.is_local else order.task._replace(folder=None)
        payload = self._sender.payload
        try:
            runs = dumps(batch)
        except Exception as error:  # Whatever the designs' objects raise.
            raise RselError(
                f"designs: cannot be sent to workers ({error}); use workers=1"
            ) from None
        return workers.submit(run_sent_batch, payload, runs, task)

    def _asks_for_more(self, future: Future[Outcome]) -> bool:
        if isinstance(unlike := future.exception(), SettingsDiffer):
            self._sender.include(unlike)
        return isinstance(unlike, SettingsDiffer)

    def _collect(
        self, workers: Workers, batch: list[PlannedRun], future: Future[Outcome], order: Order
    ) -> None:
        if (error := future.exception()) and not isinstance(error, OSError | RselError):
            cause = f"a worker failed in the {len(batch)} runs from this one on: {error!r:.500}"
            raise self.experiment.error(batch[0], cause)
        self._store_and_accept(workers, batch, future.result(), order)

    def _store_and_accept(
        self, workers: Workers, batch: list[PlannedRun], outcome: Outcome, order: Order
    ) -> None:
        if not workers.is_local:
            _store(batch, outcome, order.task)
        self._accept(batch, outcome, order)

    def _accept(self, batch: list[PlannedRun], outcome: Outcome, order: Order) -> None:
        order.accept(batch, outcome)
        if outcome.printed and self.experiment.log:
            self.experiment.log.add(outcome.printed)
        if outcome.failure is not None:
            raise self.experiment.error(batch[outcome.failed], outcome.failure)
        self._recent.append((outcome.seconds, len(batch)))
        # Growing by steps guards against a few quick runs that are not typical.
        self._seconds_a_run = max(outcome.seconds, self._batch_seconds / 4) / len(batch)

    @property
    def _batch_seconds(self) -> float:
        return _SENT_BATCH_SECONDS if self.workers else _LOCAL_BATCH_SECONDS

    def _batch_size(self, most: float) -> int:
        return max(1, int(min(self._batch_seconds / self._seconds_a_run, most, _LARGEST_BATCH)))


def _store(batch: list[PlannedRun], outcome: Outcome, task: Task) -> None:
    if task.folder:
        store(Writer.of(task.folder), batch, outcome)
