"""A user's simulator as a source: it makes the runs that are not stored yet, and only those."""

import math
import re
import time
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from itertools import islice

import cloudpickle
import numpy as np

from rsel.base.arrays import Floats
from rsel.base.errors import RselError
from rsel.models.streams import Stream
from rsel.sampling.source import Request, Source
from rsel.simulators.base import Output, Simulator, overdue
from rsel.simulators.batches import Outcome, Run, pick, run_batch, store
from rsel.simulators.experiment import Experiment
from rsel.simulators.workers import Workers, first_done
from rsel.store.parts import Reader, Writer, runs_folder

_BATCH_SECONDS = 0.1
_LARGEST_BATCH = 2000
_LARGEST_LOCAL_BATCH = 100  # Runs that live longer set off full garbage collections.


class SimulatedSource(Source):
    """Serves one seed. Without `workers`, the runs are made in this process."""

    def __init__(
        self,
        experiment: Experiment,
        stream: Stream,
        workers: Workers | None = None,
        progress: Callable[[int, int], None] | None = None,
    ) -> None:
        self.size = len(experiment.arguments)
        self._experiment, self._workers = experiment, workers
        self._progress = progress or (lambda planned, finished: None)
        self._values: dict[tuple[str, int], array[float]] = defaultdict(lambda: array("d"))
        self._folder = experiment.store and runs_folder(
            experiment.store, stream.seed, stream.common
        )
        self._reader = Reader(self._folder) if self._folder else None
        self._seconds_a_run = math.inf
        self._pickled = _pickled(experiment.simulator) if workers else b""
        self.refresh()

    def refresh(self) -> None:
        """Take in what has been stored since the last look."""
        for record in self._reader.new_records() if self._reader else ():
            if isinstance(record, list):
                self._remember(*record)

    def observe(self, stream: Stream, request: Request) -> Floats:
        values = array("d")
        for design, first, count in zip(*(part.tolist() for part in request), strict=True):
            values += self._held(stream, design)[first : first + count]
        return np.array(values)

    def prepare(self, stream: Stream, request: Request, share: tuple[int, int] = (0, 1)) -> None:
        """Make the request's missing runs; with `share` (i, n), only every n-th from the i-th."""
        gaps = list(self._gaps(stream, request, share))
        if not (count := sum(len(numbers) for _, numbers in gaps)):
            return
        runs = (self._experiment.run(stream, d, int(j)) for d, numbers in gaps for j in numbers)
        self._progress(count, 0)
        if self._workers is None:
            while batch := list(islice(runs, self._batch_size(_LARGEST_LOCAL_BATCH))):
                simulator, output = self._experiment.simulator, self._experiment.output
                self._accept(batch, run_batch(simulator, batch, output, self._folder))
        else:
            self._farm_out(self._workers, runs, count)

    def _gaps(
        self, stream: Stream, request: Request, share: tuple[int, int]
    ) -> Iterator[tuple[int, Sequence[int]]]:
        """For each design, the first observation of each call that is still to be made."""
        step = self._experiment.simulator.batch or 1
        index, shares = share
        for design, first, count in zip(*(part.tolist() for part in request), strict=True):
            held = self._held(stream, design)
            start = first // step + (index - design - first // step) % shares
            calls = range(start * step, first + count, step * shares)
            known = len(range(calls.start, min(calls.stop, len(held)), calls.step))
            yield design, [j for j in calls[:known] if math.isnan(sum(held[j : j + step]))]
            yield design, calls[known:]

    def _farm_out(self, workers: Workers, runs: Iterator[Run], count: int) -> None:
        pending: dict[Future[Outcome], list[Run]] = {}
        try:
            while count or pending:
                while count and len(pending) < 2 * workers.count:
                    # Ever smaller batches towards the end, so that all workers finish together.
                    batch = list(islice(runs, self._batch_size(count / (2 * workers.count))))
                    count -= len(batch)
                    pending[self._submit(workers, batch)] = batch
                for future in first_done(pending):
                    if isinstance(future.exception(), BrokenExecutor) and workers.is_local:
                        self._redo_singly(workers, [r for batch in pending.values() for r in batch])
                        pending.clear()
                        break
                    self._collect(workers, pending.pop(future), future)
        except BaseException:
            workers.stop()
            for future, batch in pending.items() if not workers.is_local else ():
                if not future.cancel() and future.done() and not future.exception():
                    self._store(batch, future.result())
            raise

    def _redo_singly(self, workers: Workers, runs: list[Run]) -> None:
        """After a worker died: one run at a time shows whether a run, or chance, killed it."""
        workers.stop()
        self.refresh()
        timeout = self._experiment.simulator.timeout
        for run in runs:
            held = self._values[run.address.design, run.address.macroreplication]
            if run.address.run < len(held) and not math.isnan(held[run.address.run]):
                self._progress(0, 1)
                continue
            started, future = time.monotonic(), self._submit(workers, [run])
            first_done([future])
            if isinstance(future.exception(), BrokenExecutor):
                codes = re.search(
                    r"exit codes of the workers are \{(.*?)\}", str(future.exception())
                )
                cause = f"it crashed its process{f': {codes[1]}' if codes else ''}"
                late = timeout is not None and time.monotonic() - started > timeout
                raise self._experiment.error(run, overdue(timeout) if late else cause)
            self._collect(workers, [run], future)

    def _submit(self, workers: Workers, batch: list[Run]) -> Future[Outcome]:
        # Another executor's workers may not see this disk, so their runs are stored on return.
        folder = self._folder if workers.is_local else None
        return workers.submit(run_batch, self._pickled, batch, self._experiment.output, folder)

    def _collect(self, workers: Workers, batch: list[Run], future: Future[Outcome]) -> None:
        if (error := future.exception()) and not isinstance(error, OSError | RselError):
            cause = f"a worker failed in the {len(batch)} runs from this one on: {error!r:.500}"
            raise self._experiment.error(batch[0], cause)
        if not workers.is_local:
            self._store(batch, future.result())
        self._accept(batch, future.result())

    def _store(self, batch: list[Run], outcome: Outcome) -> None:
        if self._folder:
            writer = Writer.of(self._folder)
            for run, outputs in zip(batch, outcome.outputs, strict=False):
                store(writer, run, outputs)

    def _accept(self, batch: list[Run], outcome: Outcome) -> None:
        for (_, address, _, _), outputs in zip(batch, outcome.outputs, strict=False):
            self._remember(address.design, address.macroreplication, address.run, outputs)
        if outcome.failure is not None:
            raise self._experiment.error(batch[outcome.failed], outcome.failure)
        # Growing by steps guards against a few quick runs that are not typical.
        self._seconds_a_run = max(outcome.seconds / len(batch), _BATCH_SECONDS / (4 * len(batch)))
        self._progress(0, len(batch))

    def _batch_size(self, most: float) -> int:
        return max(1, int(min(_BATCH_SECONDS / self._seconds_a_run, most, _LARGEST_BATCH)))

    def _held(self, stream: Stream, design: int) -> "array[float]":
        return self._values[self._experiment.identities[design], stream.macroreplication]

    def _remember(
        self, design: str, macroreplication: int, run: int, outputs: list[Output]
    ) -> None:
        held = self._values[design, macroreplication]
        if run > len(held):
            held.extend([math.nan] * (run - len(held)))
        for output in outputs:
            value = pick(output, self._experiment.output)
            if value is None or not math.isfinite(value):
                value = math.nan
            if run == len(held):
                held.append(value)
            elif math.isnan(held[run]):
                held[run] = value
            run += 1


def _pickled(simulator: Simulator) -> bytes:
    try:
        return cloudpickle.dumps(simulator)
    except Exception as error:  # Whatever the function's captured objects raise.
        raise RselError(f"simulate: cannot be sent to workers ({error}); use workers=1") from None
