"""Runs already made, as a source of runs."""

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.models.streams import Stream
from rsel.sampling.source import Request, Source, side_by_side


class MoreRunsNeeded(Exception):
    """The table ends too soon; `lacking` has the further runs of each design."""

    def __init__(self, lacking: Ints) -> None:
        self.lacking = lacking


class RecordedSource(Source):
    """Serves a table's runs in their order, and says so when a design has too few."""

    recorded: Ints

    def __init__(self, *outputs: list[list[float]]) -> None:
        """Each of `outputs` has a list of runs for each design."""
        self._runs = [
            side_by_side(list(np.array(own, float))) for own in zip(*outputs, strict=True)
        ]
        self.size, self.recorded = len(self._runs), np.array([len(own) for own in self._runs])

    def prepare(self, stream: Stream, request: Request) -> None:
        lacking = np.zeros(self.size, np.int64)
        lacking[request.designs] = request.first + request.counts - self.recorded[request.designs]
        if (lacking > 0).any():
            raise MoreRunsNeeded(np.maximum(lacking, 0))

    def observe(self, stream: Stream, request: Request) -> Floats:
        wanted = zip(*request, strict=True)
        return np.concatenate([self._runs[d][first : first + n] for d, first, n in wanted])
