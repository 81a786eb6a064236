"""Where runs come from."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.models.base import Model
from rsel.models.streams import LANES, Stream
from rsel.sampling.features import varying
from rsel.spaces.space import Space

_LARGEST_PIECE = 2**20
# Short, so that Ctrl-C is heard and a request's threads end together.
_PIECE_SECONDS = 0.05
_WORTH_THREADS_SECONDS = 5e-3


class Request(NamedTuple):
    """`counts[i]` runs of `designs[i]`, from number `first[i]` on."""

    designs: Ints
    first: Ints
    counts: Ints

    def pieces(self, size: int) -> Iterator[tuple[slice, "Request"]]:
        """The same runs in order, at most `size` at a time, with the entries they cover."""
        if len(self.counts) < 200 and sum(self.counts.tolist()) <= size:  # Quicker than NumPy.
            yield slice(None), self
            return
        ends = self.counts.cumsum()
        starts = ends - self.counts
        for low in range(0, ends[-1], size):
            part = slice(ends.searchsorted(low, "right"), starts.searchsorted(low + size))
            begin = np.maximum(starts[part], low)
            counts = np.minimum(ends[part], low + size) - begin
            yield part, Request(self.designs[part], self.first[part] + begin - starts[part], counts)


Delivery = tuple[slice, Ints, Floats]
"""A piece of a request: the entries that it covers, the count of each, and their values."""


class Source(ABC):
    """Runs by their address: the same request always gives the same values."""

    size: int
    """The number of designs."""
    look_ahead: int = 0
    """How many runs cost less than one more request, and so may be drawn on spec."""
    at_once: int = 1
    """How many runs take no longer than one."""
    piece: int = _LARGEST_PIECE
    """The most runs to ask for at once."""
    recorded: Ints | None = None
    """How many runs each design has, if no more can be made."""
    can_pair: bool = True
    """Whether the order of a design's runs has nothing to do with their outputs."""
    trusts_constants: bool = False
    """Whether the user has said that an output that never varies is not random."""
    least_forecast: float | None = None
    """The shortest wait, in seconds, of which the user wants a forecast, if of any."""
    makes_spare_runs: bool = False
    """Whether it has workers that would use a hint of what comes next."""
    space: Space | None = None
    """The space that the designs were given as. Unless it is small, they have no numbers yet."""

    def numbers_of(self, points: Floats) -> Ints:
        """The numbers by which to ask for those designs of a space that is not listed."""
        raise NotImplementedError

    @property
    def seconds_a_run(self) -> float:
        """What a run adds to the wait."""
        return 0.0

    def name_of(self, design: int) -> str:
        return f"design {design + 1}"

    def features(self) -> Floats:
        return np.empty((self.size, 0))

    def stored(self, stream: Stream, designs: Ints) -> Ints:
        """How many runs of each design cost nothing."""
        return 0 * designs

    def is_yes_no(self, output: int) -> bool:
        """Whether the output in that place has been booleans so far."""
        return False

    def expect_more(self, stream: Stream, pace: Request, samples: int) -> None:  # noqa: B027
        """Hear that rounds like `pace` are likely to follow it, after `samples` in all."""

    def count_spare_runs(self) -> int:
        """At the end of a stage: the runs that were started for it, and not asked for."""
        return 0

    def prepare(self, stream: Stream, request: Request) -> None:  # noqa: B027
        """Hear of a whole request before its pieces are observed."""

    @abstractmethod
    def observe(self, stream: Stream, request: Request) -> Floats:
        """The values in order; with several outputs, a line for each run."""

    def deliver(self, stream: Stream, request: Request) -> Iterator[Delivery]:
        """A request of any size, piece by piece in order."""
        for part, piece in request.pieces(self.piece):
            yield part, piece.counts, self.observe(stream, piece)


def side_by_side(outputs: list[Floats]) -> Floats:
    """One output as it is; several as the columns of an array."""
    return outputs[0] if len(outputs) == 1 else np.column_stack(outputs)


class ModelSource(Source):
    """A built-in model, on one or more threads; `further` is the same model, for other outputs."""

    def __init__(self, model: Model, threads: int = 1, further: Sequence[Model] = ()) -> None:
        self._models, self._seconds = [model, *further], model.seconds
        self._threads = 1 if model.autocorrelated else threads
        self.size = model.size
        self.look_ahead = min(4096, max(2 * LANES, int(2e-4 / self._seconds)))
        self.piece = min(_LARGEST_PIECE, _whole_lanes(_PIECE_SECONDS / self._seconds))

    def observe(self, stream: Stream, request: Request) -> Floats:
        return side_by_side([model.simulate(stream, *request) for model in self._models])

    def features(self) -> Floats:
        return varying(list(self._models[0].describe(np.arange(self.size)).values()), self.size)

    def deliver(self, stream: Stream, request: Request) -> Iterator[Delivery]:
        if self._threads == 1 or request.counts.sum() * self._seconds < _WORTH_THREADS_SECONDS:
            return super().deliver(stream, request)
        return self._deliver_from_threads(stream, request)

    def _deliver_from_threads(self, stream: Stream, request: Request) -> Iterator[Delivery]:
        """The threads work ahead of the caller, so none waits for it or for another."""

        def made(part: slice, piece: Request) -> Delivery:
            return part, piece.counts, self.observe(stream, piece)

        size = min(self.piece, _whole_lanes(request.counts.sum() / self._threads))
        ahead: deque[Future[Delivery]] = deque()
        with ThreadPoolExecutor(self._threads) as pool:
            for part, piece in request.pieces(size):
                ahead.append(pool.submit(made, part, piece))
                if len(ahead) > 2 * self._threads:
                    yield ahead.popleft().result()
            for future in ahead:
                yield future.result()


def _whole_lanes(count: float) -> int:
    return max(1, -int(-count // LANES)) * LANES
