"""Production lines: which buffers, and which rates, give the most throughput?"""

import math
from abc import abstractmethod
from functools import cached_property
from itertools import chain, combinations, product
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from rsel.base import limits
from rsel.base.arrays import Floats, Ints
from rsel.base.settings import Count, Goal, Positive, Whole
from rsel.models import tuning
from rsel.models.base import Model
from rsel.models.line_chain import steady_throughput
from rsel.models.line_simulator import throughputs
from rsel.models.streams import Stream, address_words


class _Layouts(NamedTuple):
    """How the lines of n designs are built."""

    rates: Floats
    """The machines' service rates, with shape (n, machines)."""
    capacities: Ints
    """The jobs that each machine after the first has room for, counting the one in service.

    The shape is (n, machines − 1).
    """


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
    def _layouts(self, designs: Ints) -> _Layouts:
        """Return the rates and capacities of `designs`."""

    @abstractmethod
    def _most_balanced(self) -> int:
        """Return an evenly built design, from which to look for the best."""

    @abstractmethod
    def _neighbours(self, design: int) -> Ints:
        """Return the designs that differ from `design` by at most one in each quantity."""

    @property
    def seconds(self) -> float:
        machines = self._layouts(np.array([0])).rates.shape[1]
        return (self.warmup + self.jobs) * machines * tuning.LINE_SECONDS_PER_JOB_AND_MACHINE

    def means(self, designs: Ints) -> Floats:
        layouts = self._layouts(designs)
        lines = zip(layouts.rates, layouts.capacities, strict=True)
        return np.array([steady_throughput(rates, capacities) for rates, capacities in lines])

    def simulate(self, stream: Stream, designs: Ints, first: Ints, counts: Ints) -> Floats:
        run_words, design_words = address_words(designs, first, counts, stream.common)
        layouts = self._layouts(designs)
        line_of_run = np.arange(len(designs)).repeat(counts)
        padded_lines = np.resize(line_of_run, len(run_words))
        values = throughputs(
            layouts.rates,
            layouts.capacities,
            padded_lines,
            self.warmup,
            self.jobs,
            run_words,
            design_words,
            stream.seed,
            stream.macroreplication,
        )
        return values[: len(line_of_run)]

    def best_known(self) -> int:
        """Return a design that no neighbour beats, found by hill climbing on the exact means."""
        sign = 1 if self.goal == "max" else -1
        best = self._most_balanced()
        scores = {best: sign * self.means(np.array([best]))[0]}
        while True:
            unsolved = np.setdiff1d(self._neighbours(best), list(scores))
            for design, mean in zip(unsolved.tolist(), self.means(unsolved), strict=True):
                scores[design] = sign * mean
            leader = max(scores, key=lambda design: scores[design])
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

    solving_seconds: ClassVar[float] = tuning.BUFFER_ALLOCATION_SECONDS_PER_MEAN

    @model_validator(mode="after")
    def _check(self) -> Self:
        if isinstance(self.rates, list) and len(self.rates) != self.buffers + 1:
            raise ValueError(f"rates should hold {self.buffers + 1} values, one for each machine")
        # A buffer of b places has b + 3 states, and an even allocation has the largest product.
        states = (self.places / self.buffers + 3) ** self.buffers
        if self.size > limits.TABLE_DESIGNS or states > tuning.MOST_CHAIN_STATES:
            raise ValueError(
                f"{self.size:,} designs with up to {states:,.0f} states each are past the limits "
                f"of {limits.TABLE_DESIGNS:,} and {tuning.MOST_CHAIN_STATES:,}; "
                "lower places or buffers"
            )
        return self

    @property
    def size(self) -> int:
        return math.comb(self.places + self.buffers - 1, self.buffers - 1)

    @cached_property
    def _allocations(self) -> Ints:
        """The places in each buffer of each design, with shape (size, buffers)."""
        # A buffer may be empty, so share out one more place for each and take it away again.
        return _compositions(self.places + self.buffers, self.buffers) - 1

    def describe(self, designs: Ints) -> dict[str, Any]:
        return {f"buffer_{i + 1}": self._allocations[designs, i] for i in range(self.buffers)}

    def first_equivalents(self, designs: Ints) -> Ints:
        if isinstance(self.rates, list) and self.rates != self.rates[::-1]:
            return designs
        # A line has the same throughput when run backwards.
        mirrored = _reversed_rows(self._allocations)[designs]
        return np.minimum(designs, mirrored)

    def _layouts(self, designs: Ints) -> _Layouts:
        rates = np.full((len(designs), self.buffers + 1), self.rates)
        capacities = self._allocations[designs] + 1
        return _Layouts(rates, capacities)

    def _most_balanced(self) -> int:
        return _most_even_row(self._allocations)

    def _neighbours(self, design: int) -> Ints:
        return _rows_near(self._allocations, design)


class FlowLine(Line):
    """The three-station line of Ni, Ciocan, Henderson and Hunter (2017)."""

    total_rate: Annotated[Whole, Field(ge=3, le=1000)]
    """R = r1 + r2 + r3, each a whole rate of at least 1."""
    total_buffer: Annotated[Whole, Field(ge=2, le=1000)]
    """B = b2 + b3, each at least 1 and counting the job in service."""

    solving_seconds: ClassVar[float] = tuning.FLOW_LINE_SECONDS_PER_MEAN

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
    def _rate_splits(self) -> Ints:
        """Every (r1, r2, r3), one to a row."""
        return _compositions(self.total_rate, 3)

    @cached_property
    def _buffer_splits(self) -> Ints:
        """Every (b2, b3), one to a row."""
        return _compositions(self.total_buffer, 2)

    def _design_of(self, rate_row: Any, buffer_row: Any) -> Any:
        """Return the design that pairs a row of each table of splits. Arrays give an array."""
        return rate_row * len(self._buffer_splits) + buffer_row

    def _rows_of(self, design: Any) -> tuple[Any, Any]:
        """Return a design's row of `_rate_splits` and of `_buffer_splits`. Arrays give arrays."""
        return divmod(design, len(self._buffer_splits))

    def describe(self, designs: Ints) -> dict[str, Any]:
        layouts = self._layouts(designs)
        table = np.hstack([layouts.rates, layouts.capacities]).astype(int)
        return dict(zip(("r1", "r2", "r3", "b2", "b3"), table.T, strict=True))

    def first_equivalents(self, designs: Ints) -> Ints:
        # A line has the same throughput when run backwards.
        rate_rows, buffer_rows = self._rows_of(designs)
        mirrored_rates = _reversed_rows(self._rate_splits)[rate_rows]
        mirrored_buffers = _reversed_rows(self._buffer_splits)[buffer_rows]
        return np.minimum(designs, self._design_of(mirrored_rates, mirrored_buffers))

    def _layouts(self, designs: Ints) -> _Layouts:
        rate_rows, buffer_rows = self._rows_of(designs)
        rates = self._rate_splits[rate_rows].astype(float)
        return _Layouts(rates, self._buffer_splits[buffer_rows])

    def _most_balanced(self) -> int:
        middle_buffer_row = len(self._buffer_splits) // 2
        return self._design_of(_most_even_row(self._rate_splits), middle_buffer_row)

    def _neighbours(self, design: int) -> Ints:
        rate_row, buffer_row = self._rows_of(design)
        near_rates = _rows_near(self._rate_splits, rate_row)
        near_buffers = _rows_near(self._buffer_splits, buffer_row)
        return np.array([self._design_of(*rows) for rows in product(near_rates, near_buffers)])


def _compositions(total: int, parts: int) -> Ints:
    """Return every way to write `total` as a sum of `parts` positive numbers.

    The result has shape (ways, parts), and its rows are in lexicographic order.
    """
    # A way is a choice of parts − 1 points at which to cut the interval from 0 to `total`.
    ways = math.comb(total - 1, parts - 1)
    choices = combinations(range(1, total), parts - 1)
    cuts = np.fromiter(chain.from_iterable(choices), np.int64).reshape(ways, parts - 1)
    return np.diff(cuts, prepend=0, append=total)


def _reversed_rows(compositions: Ints) -> Ints:
    """Return, for each row of a table from `_compositions`, the row that holds it backwards."""
    # `lexsort` sorts by the last column first, which is the order of the rows read backwards.
    return np.lexsort(compositions.T)


def _most_even_row(table: Ints) -> int:
    """Return the first row whose entries vary least."""
    return int(table.var(axis=1).argmin())


def _rows_near(table: Ints, row: int) -> Ints:
    """Return the rows that differ from `row` by at most one in every column, itself included."""
    distances = np.abs(table - table[row]).max(axis=1)
    return np.flatnonzero(distances <= 1)
