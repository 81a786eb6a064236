"""A user's simulator as a source: it makes the runs that are not stored yet, and only those."""

import math
from array import array
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from rsel.base.arrays import Floats
from rsel.models.streams import Stream
from rsel.sampling.source import Request, Source
from rsel.simulators.batches import Outcome, Run, Task
from rsel.simulators.dispatch import Dispatcher, Order
from rsel.store.held import HeldRuns


class SimulatedSource(Source):
    """Serves the seed whose runs are `held`."""

    def __init__(
        self,
        dispatcher: Dispatcher,
        held: HeldRuns,
        progress: Callable[[int, int], None] | None = None,
    ) -> None:
        self._dispatcher, self._experiment, self.held = dispatcher, dispatcher.experiment, held
        self.size = len(self._experiment.arguments)
        workers = dispatcher.workers.count if dispatcher.workers else 1
        self.at_once = workers * (self._experiment.simulator.batch or 1)
        self._progress = progress or (lambda planned, finished: None)
        task = Task(self._experiment.output, held.folder, has_store=bool(held.folder))
        self._order = Order(task, self._accept, self._unfinished)

    @property
    def is_yes_no(self) -> bool:
        name = self._experiment.output
        kinds = [note.get("yes_no", ()) for note in self.held.notes]
        return bool(kinds) and all(name in names if name else names for names in kinds)

    def observe(self, stream: Stream, request: Request) -> Floats:
        values = array("d")
        for design, first, count in zip(*(part.tolist() for part in request), strict=True):
            values += self._values(stream, design)[first : first + count]
        return np.array(values)

    def prepare(self, stream: Stream, request: Request, share: tuple[int, int] = (0, 1)) -> None:
        """Make the request's missing runs; with `share` (i, n), only every n-th from the i-th."""
        gaps = list(self._gaps(stream, request, share))
        if count := sum(len(numbers) for _, numbers in gaps):
            runs = (self._experiment.run(stream, d, int(j)) for d, numbers in gaps for j in numbers)
            self._progress(count, 0)
            self._dispatcher.make(runs, count, self._order)

    def _gaps(
        self, stream: Stream, request: Request, share: tuple[int, int]
    ) -> Iterator[tuple[int, Sequence[int]]]:
        """For each design, the first observation of each call that is still to be made."""
        step = self._experiment.simulator.batch or 1
        index, shares = share
        for design, first, count in zip(*(part.tolist() for part in request), strict=True):
            held = self._values(stream, design)
            start = first // step + (index - design - first // step) % shares
            calls = range(start * step, first + count, step * shares)
            known = len(range(calls.start, min(calls.stop, len(held)), calls.step))
            yield design, [j for j in calls[:known] if math.isnan(sum(held[j : j + step]))]
            yield design, calls[known:]

    def _accept(self, batch: list[Run], outcome: Outcome) -> None:
        self.held.notes += outcome.notes
        for (_, address, _, _, key), outputs in zip(batch, outcome.outputs, strict=False):
            self.held.remember(key, address.macroreplication, address.run, outputs)
        self._progress(0, len(outcome.outputs))

    def _unfinished(self, runs: list[Run]) -> list[Run]:
        self.held.refresh()
        unfinished = [run for run in runs if not self.held.has(*run.place)]
        self._progress(0, len(runs) - len(unfinished))
        return unfinished

    def _values(self, stream: Stream, design: int) -> "array[float]":
        return self.held.values[self._experiment.keys[design], stream.macroreplication]
