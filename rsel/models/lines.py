"""Production lines: which buffers, and which rates, give the most throughput?"""

import math
from abc import abstractmethod
from functools import cached_property
from itertools import chain, combinations, product
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from rsel.base import limits
from rsel.base.arrays import Floats, Ints
from rsel.base.settings import Count, Goal, Positive, Whole
from rsel.models.base import Model
from rsel.models.line_chain import steady_throughput
from rsel.models.line_simulator import throughputs
from rsel.models.streams import Stream, spread

_MOST_STATES = 2_000_000


class Line(Model):
    """Exponential machines in series, the first never starved and the last never blocked."""

    goal: Goal = "max"
    """Whether the smallest or the largest mean is best."""
    warmup: Annotated[Whole, Field(ge=0, le=10**8)] = 2000
    """Jobs that leave before the clock starts."""
    jobs: Annotated[Count, Field(ge=3, le=10**8)] = 50
    """Jobs timed. A run, `jobs` over their time, lies about 1/`jobs` above the truth."""

    solved: ClassVar[bool] = True

    @property
    def output_names(self) -> list[str]:
        return ["throughput"]

    @abstractmethod
    def _layout(self, designs: Ints) -> tuple[Floats, Ints]:
        """Each design's rates, and the capacities after the first, counting the job in service."""

    @abstractmethod
    def _balanced(self) -> int:
        """An evenly built design, from which to look for the best."""

    @abstractmethod
    def _neighbours(self, design: int) -> Ints:
        """The designs that differ from `design` by at most one in each quantity."""

    @property
    def seconds(self) -> float:
        return (self.warmup + self.jobs) * self._layout(np.zeros(1, int))[0].size * 2e-9

    def means(self, designs: Ints) -> Floats:
        lines = zip(*self._layout(designs), strict=True)
        return np.array([steady_throughput(*line) for line in lines])

    def simulate(self, stream: Stream, designs: Ints, first: Ints, counts: Ints) -> Floats:
        runs, streams = spread(stream, designs, first, counts)
        owners = np.resize(np.arange(len(designs)).repeat(counts), len(streams))
        values = throughputs(
            *self._layout(designs),
            owners,
            self.warmup,
            self.jobs,
            runs,
            streams,
            *stream[:2],
        )
        return values[: counts.sum()]

    def best_known(self) -> int:
        """Climb on the exact means to a design that no neighbour beats."""
        sign = 1 if self.goal == "max" else -1
        best = self._balanced()
        scores = {best: sign * self.means(np.array([best]))[0]}
        while True:
            fresh = np.setdiff1d(self._neighbours(best), list(scores))
            scores |= dict(zip(fresh.tolist(), sign * self.means(fresh), strict=True))
            leader = max(scores, key=scores.__getitem__)
            if leader == best:
                return best
            best = leader


class BufferAllocation(Line):
    """Ways to share buffer places along a line; the output is the throughput."""

    buffers: Annotated[Count, Field(le=12)] = 5
    """q, the buffers between q + 1 machines."""
    places: Annotated[Whole, Field(ge=0, le=1000)]
    """Q, the places to share."""
    rates: Positive | list[Positive] = 1.0
    """One service rate for all machines, or one each."""

    solving_seconds: ClassVar[float] = 0.02

    @model_validator(mode="after")
    def _check(self) -> Self:
        if isinstance(self.rates, list) and len(self.rates) != self.buffers + 1:
            raise ValueError(f"rates should hold {self.buffers + 1} values, one for each machine")
        states = (self.places / self.buffers + 3) ** self.buffers
        if self.size > limits.TABLE_DESIGNS or states > _MOST_STATES:
            raise ValueError(
                f"{self.size:,} designs with up to {states:,.0f} states each are past the limits "
                f"of {limits.TABLE_DESIGNS:,} and {_MOST_STATES:,}; lower places or buffers"
            )
        return self

    @property
    def size(self) -> int:
        return math.comb(self.places + self.buffers - 1, self.buffers - 1)

    @cached_property
    def _allocations(self) -> Ints:
        return _compositions(self.places + self.buffers, self.buffers) - 1

    def describe(self, designs: Ints) -> dict[str, Any]:
        return {f"buffer_{i + 1}": self._allocations[designs, i] for i in range(self.buffers)}

    def _layout(self, designs: Ints) -> tuple[Floats, Ints]:
        return np.full((len(designs), self.buffers + 1), self.rates), self._allocations[designs] + 1

    def twins(self, designs: Ints) -> Ints:
        if isinstance(self.rates, list) and self.rates != self.rates[::-1]:
            return designs
        # A line has the same throughput when run backwards.
        return np.minimum(designs, _mirrors(self._allocations)[designs])

    def _balanced(self) -> int:
        return int(self._allocations.var(axis=1).argmin())

    def _neighbours(self, design: int) -> Ints:
        return _near(self._allocations, design)


class FlowLine(Line):
    """The three-station line of Ni, Ciocan, Henderson and Hunter (2017)."""

    total_rate: Annotated[Whole, Field(ge=3, le=1000)]
    """R = r1 + r2 + r3, each a whole rate of at least 1."""
    total_buffer: Annotated[Whole, Field(ge=2, le=1000)]
    """B = b2 + b3, each at least 1 and counting the job in service."""

    solving_seconds: ClassVar[float] = 0.001

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.size > limits.DESIGNS:
            raise ValueError(
                f"{self.size:,} designs are past the limit of {limits.DESIGNS:,}; "
                "lower total_rate or total_buffer"
            )
        return self

    @property
    def size(self) -> int:
        return math.comb(self.total_rate - 1, 2) * (self.total_buffer - 1)

    @cached_property
    def _rates(self) -> Ints:
        return _compositions(self.total_rate, 3)

    @cached_property
    def _capacities(self) -> Ints:
        return _compositions(self.total_buffer, 2)

    def describe(self, designs: Ints) -> dict[str, Any]:
        columns = np.hstack(self._layout(designs)).astype(int).T
        return dict(zip(("r1", "r2", "r3", "b2", "b3"), columns, strict=True))

    def _layout(self, designs: Ints) -> tuple[Floats, Ints]:
        rates, capacities = np.divmod(designs, len(self._capacities))
        return self._rates[rates].astype(float), self._capacities[capacities]

    def twins(self, designs: Ints) -> Ints:
        splits = len(self._capacities)
        rates, capacities = np.divmod(designs, splits)
        return np.minimum(designs, _mirrors(self._rates)[rates] * splits + splits - 1 - capacities)

    def _balanced(self) -> int:
        splits = len(self._capacities)
        return int(self._rates.var(axis=1).argmin()) * splits + splits // 2

    def _neighbours(self, design: int) -> Ints:
        splits = len(self._capacities)
        rates, capacities = divmod(design, splits)
        pairs = product(_near(self._rates, rates), _near(self._capacities, capacities))
        return np.array([rate * splits + capacity for rate, capacity in pairs])


def _compositions(total: int, parts: int) -> Ints:
    """Every way to write `total` as `parts` positive numbers, in lexicographic order."""
    cuts = np.fromiter(chain.from_iterable(combinations(range(1, total), parts - 1)), np.int64)
    cuts = cuts.reshape(math.comb(total - 1, parts - 1), parts - 1)
    return np.diff(cuts, prepend=0, append=total)


def _mirrors(table: Ints) -> Ints:
    """For each row of a table in lexicographic order, the row that holds it reversed."""
    return np.lexsort(table.T)


def _near(table: Ints, row: int) -> Ints:
    return np.flatnonzero(np.abs(table - table[row]).max(axis=1) <= 1)
