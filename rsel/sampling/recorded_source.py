"""Runs already made, as a source of observations."""

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.models.streams import Stream
from rsel.sampling.source import Request, Source


class MoreRunsNeeded(Exception):
    """The table ends too soon; `lacking` has the further runs of each design."""

    def __init__(self, lacking: Ints) -> None:
        self.lacking = lacking


class RecordedSource(Source):
    def __init__(self, runs: list[list[float]]) -> None:
        self.size = len(runs)
        self._runs = [np.array(values, dtype=float) for values in runs]
        self._held = np.array([len(values) for values in runs])

    def prepare(self, stream: Stream, request: Request) -> None:
        lacking = np.zeros(self.size, np.int64)
        lacking[request.designs] = request.first + request.counts - self._held[request.designs]
        if (lacking > 0).any():
            raise MoreRunsNeeded(np.maximum(lacking, 0))

    def observe(self, stream: Stream, request: Request) -> Floats:
        wanted = zip(*request, strict=True)
        return np.concatenate([self._runs[d][first : first + n] for d, first, n in wanted])
