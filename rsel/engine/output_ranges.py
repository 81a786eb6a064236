"""The least and the most that an output can be: the user's `bounds`, or 0 and 1 for booleans."""

import math
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from rsel.base.arrays import Ints
from rsel.base.errors import RselError
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State
from rsel.stats.moments import COUNT, HIGH, LOW


class OutputRange(NamedTuple):
    """The range that no run of an output leaves. An end that is not known is infinite."""

    low: float = -math.inf
    high: float = math.inf
    is_yes_no: bool = False
    """Whether every run is at one of the two ends."""

    @property
    def width(self) -> float:
        return self.high - self.low

    @property
    def is_bounded(self) -> bool:
        """Whether both ends are known, so that bounds on the mean need no normality."""
        return math.isfinite(self.width)

    @property
    def has_an_end(self) -> bool:
        return math.isfinite(self.low) or math.isfinite(self.high)

    def negated(self) -> "OutputRange":
        return OutputRange(-self.high, -self.low, self.is_yes_no)

    def __str__(self) -> str:
        return f"[{self.low:g}, {self.high:g}]"


UNBOUNDED = OutputRange()
YES_NO = OutputRange(0.0, 1.0, is_yes_no=True)

StoredRanges = Sequence[Sequence[Any]]
"""A range for each output, as a stage's options hold them once they have been through JSON."""


def read_ranges(stored: StoredRanges) -> list[OutputRange]:
    """Return the ranges that a stage was given."""
    return [OutputRange(*fields) for fields in stored]


def with_yes_no(ranges: Sequence[OutputRange], yes_no: Collection[int] | None) -> list[OutputRange]:
    """Return the ranges, with that of booleans for the outputs whose indices are in `yes_no`."""
    ranges = list(ranges)
    for output in yes_no or ():
        ranges[output] = YES_NO
    return ranges


class OutOfBounds(RselError):
    """A run gave a value outside the range that its output was taken to have."""


class RangeWatch:
    """Checks new runs against the user's `bounds`, and notices which outputs are booleans.

    `names` and `given` have an entry for each output. Only the outputs whose indices are in
    `may_be_yes_no` are ever taken for booleans.
    """

    def __init__(
        self,
        names: Sequence[str | None],
        given: Sequence[OutputRange],
        may_be_yes_no: Collection[int],
    ) -> None:
        self._names = names
        self._given = given
        self._may_be_yes_no = set(may_be_yes_no)

    def ranges_after(self, new_rows: Ints, state: State, sampler: Sampler) -> list[OutputRange]:
        """Check the runs of `new_rows`, and return the range that each output is known to have."""
        yes_no = set()
        for output, given in enumerate(self._given):
            if given.has_an_end:
                self._check(output, given, new_rows, state, sampler)
            if output in self._may_be_yes_no and sampler.is_yes_no(output):
                try:
                    self._check(output, YES_NO, new_rows, state, sampler)
                    yes_no.add(output)
                except OutOfBounds:  # Some runs give other numbers after all.
                    self._may_be_yes_no.remove(output)
        if yes_no or state.measures.yes_no is not None:
            state.measures.yes_no = frozenset(yes_no)
        return with_yes_no(self._given, yes_no)

    def _check(
        self, output: int, allowed: OutputRange, rows: Ints, state: State, sampler: Sampler
    ) -> None:
        if sampler.is_rehearsal:  # A forecast's made-up runs are normal, and keep no range.
            return
        moments = state.moments_of(output)
        rows = rows[moments[rows, COUNT] > 0]
        extremes = sampler.sign * moments[rows][:, [LOW, HIGH]]
        outside = np.argwhere((extremes < allowed.low) | (extremes > allowed.high))
        if not len(outside):
            return

        index, side = outside[0]
        found = f"design {state.designs[rows[index]] + 1} gave {extremes[index, side]:g}"
        remedy = "widen the bounds to all that an output can be"
        name = self._names[output]
        if name and len(self._names) > 1:
            found += f" for {name}"
            remedy += f", or give each output its own, as in {{{name}: [low, high]}}"
        raise OutOfBounds(f"bounds: {found}, outside {allowed}; {remedy}")
