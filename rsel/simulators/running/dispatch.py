"""Getting runs made: in this process, or in batches by workers."""

import math
import re
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from functools import cached_property
from itertools import islice
from statistics import median
from typing import NamedTuple

from rsel.base.errors import RselError
from rsel.simulators.calling.interface import Caller, overdue
from rsel.simulators.experiment import Experiment
from rsel.simulators.running.batches import Outcome, Run, Task, run_batch, run_sent_batch, store
from rsel.simulators.running.payload import Sender, SettingsDiffer
from rsel.simulators.running.pickling import dumps
from rsel.simulators.running.workers import SECONDS_BETWEEN_COUNTS, Workers, first_done
from rsel.store.run_files import Writer

# A worker's batches are short so that all end together. In this process nothing waits for one.
_SENT_BATCH_SECONDS, _LOCAL_BATCH_SECONDS = 0.1, 0.3
_LARGEST_BATCH = 2000
_LARGEST_LOCAL_BATCH = 100  # Runs that live longer set off full garbage collections.


class Order(NamedTuple):
    """What to do with some runs, and whom to tell of them."""

    task: Task
    accept: Callable[[list[Run], Outcome], None]
    """Hears of each batch as it ends, also of one that failed."""
    unfinished: Callable[[list[Run]], list[Run]] = lambda runs: runs
    """Picks the runs that a worker had not stored when it died."""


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

    def make(self, runs: Iterator[Run], count: int, order: Order) -> None:
        if self.workers:
            self._farm_out(self.workers, runs, count, order)
            return
        while batch := list(islice(runs, self._batch_size(_LARGEST_LOCAL_BATCH))):
            self._accept(batch, run_batch(self._caller, batch, order.task), order)

    def make_together(self, batch: list[Run], order: Order) -> None:
        """Make the runs one after another in the same process."""
        if self.workers:
            self._await(self.workers, batch, order)
        else:
            self._accept(batch, run_batch(self._caller, batch, order.task), order)

    def _farm_out(self, workers: Workers, runs: Iterator[Run], count: int, order: Order) -> None:
        pending: dict[Future[Outcome], list[Run]] = {}
        try:
            while count or pending:
                while count and len(pending) < 2 * workers.count:
                    # Ever smaller batches towards the end, so that all workers finish together.
                    batch = list(islice(runs, self._batch_size(count / (2 * workers.count))))
                    count -= len(batch)
                    pending[self._submit(workers, batch, order)] = batch
                # Not for ever: workers may join meanwhile.
                for future in first_done(pending, SECONDS_BETWEEN_COUNTS):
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

    def _await(self, workers: Workers, batch: list[Run], order: Order) -> None:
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
            raise self.experiment.error(batch[0], overdue(timeout) if late else cause)
        self._collect(workers, batch, future, order)

    def _submit(self, workers: Workers, batch: list[Run], order: Order) -> Future[Outcome]:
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
        self, workers: Workers, batch: list[Run], future: Future[Outcome], order: Order
    ) -> None:
        if (error := future.exception()) and not isinstance(error, OSError | RselError):
            cause = f"a worker failed in the {len(batch)} runs from this one on: {error!r:.500}"
            raise self.experiment.error(batch[0], cause)
        if not workers.is_local:
            _store(batch, future.result(), order.task)
        self._accept(batch, future.result(), order)

    def _accept(self, batch: list[Run], outcome: Outcome, order: Order) -> None:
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


def _store(batch: list[Run], outcome: Outcome, task: Task) -> None:
    if task.folder:
        store(Writer.of(task.folder), batch, outcome)
