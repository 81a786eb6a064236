"""Where observations come from."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.models.base import Model
from rsel.models.streams import LANES, Stream

_LARGEST_PIECE = 2**20


class Request(NamedTuple):
    """`counts[i]` observations of `designs[i]`, from number `first[i]` on."""

    designs: Ints
    first: Ints
    counts: Ints

    def pieces(self, size: int) -> Iterator[tuple[slice, "Request"]]:
        """The same observations in order, at most `size` at a time, with the entries they cover."""
        ends = self.counts.cumsum()
        if ends[-1] <= size:
            yield slice(None), self
            return
        starts = ends - self.counts
        for low in range(0, ends[-1], size):
            part = slice(ends.searchsorted(low, "right"), starts.searchsorted(low + size))
            begin = np.maximum(starts[part], low)
            counts = np.minimum(ends[part], low + size) - begin
            yield part, Request(self.designs[part], self.first[part] + begin - starts[part], counts)


class Source(ABC):
    """Observations by their address: the same request always gives the same values."""

    size: int
    """The number of designs."""
    look_ahead: int = 0
    """How many observations cost less than one more request, and so may be drawn on spec."""
    piece: int = _LARGEST_PIECE
    """The most observations to ask for at once."""

    def prepare(self, stream: Stream, request: Request) -> None:  # noqa: B027
        """Hear of a whole request before its pieces are observed."""

    @abstractmethod
    def observe(self, stream: Stream, request: Request) -> Floats: ...


class ModelSource(Source):
    """A built-in model, on one or more threads."""

    def __init__(self, model: Model, threads: int = 1) -> None:
        self._model, self._seconds = model, model.seconds
        self._threads = 1 if model.autocorrelated else threads
        self.size = model.size
        self.look_ahead = min(4096, max(2 * LANES, int(2e-4 / self._seconds)))
        # About half a second, so that Ctrl-C is heard.
        self.piece = min(_LARGEST_PIECE, self._threads * _whole_lanes(0.5 / self._seconds))

    def observe(self, stream: Stream, request: Request) -> Floats:
        if self._threads == 1 or (total := request.counts.sum()) * self._seconds < 5e-3:
            return self._model.simulate(stream, *request)
        shares = [piece for _, piece in request.pieces(_whole_lanes(total / self._threads))]
        with ThreadPoolExecutor(self._threads) as pool:
            values = pool.map(lambda share: self._model.simulate(stream, *share), shares)
            return np.concatenate(list(values))


def _whole_lanes(count: float) -> int:
    return max(1, -int(-count // LANES)) * LANES
