"""Counting and drawing the designs that meet a condition on a sum, such as `a + b + c == 20`.

Drawing at random and keeping those that meet it would never end: ten buffers of 0 to 20 add up to
20 once in 1.7 million draws. So a table counts the ways to reach each partial sum.
"""

import math
from fractions import Fraction

import numpy as np

from rsel.base.arrays import Floats, Ints

_MOST_SUMS, _DRAWN_AT_ONCE = 4096, 1024


class BoundedSum:
    """The ways to pick a cell of each column so that the terms add up to between two ends.

    `terms` has, for each column, the least and the most that each of its cells adds. Unless they
    are whole multiples of one unit, they are rounded, and some of the ways lie just outside.
    """

    def __init__(self, terms: list[Floats], low: float, high: float, *, is_strict: bool) -> None:
        least, most = sum(own[0].min() for own in terms), sum(own[1].max() for own in terms)
        if is_turned := min(high, most) - least > most - max(low, least):  # From the nearer end.
            terms, low, high, least = [-own[::-1] for own in terms], -high, -low, -most
        terms = [own - own[0].min() for own in terms]
        low, high = low - least, min(high - least, sum(own[1].max() for own in terms) + 1)
        unit = _common_unit(terms, high)
        self.is_exact = unit is not None
        unit = unit or max(high, 1e-300) / _MOST_SUMS
        self._steps = [np.floor(np.minimum(own[0] / unit, 1e9) + 1e-6).astype(int) for own in terms]
        slack = sum((own[1] - own[0]).max() / unit + 1 for own in terms) * (not self.is_exact)
        margin = -1e-6 if is_strict and self.is_exact else 1e-6
        top = math.floor(high / unit + (1e-6 if is_turned else margin))
        sums = np.arange(max(top + 1, 0))
        self._ways = [1.0 * (sums >= low / unit - slack - (margin if is_turned else 1e-6))]
        """For each column and partial sum before it: the ways to go on from there."""
        for steps in self._steps[::-1] if len(sums) else ():
            kinds = np.bincount(steps[steps <= top])
            self._ways.insert(0, np.convolve(self._ways[0], kinds[::-1])[len(kinds) - 1 :])
        self.count = float(self._ways[0][0]) if len(sums) else 0.0

    def drawn(self, count: int, dice: np.random.Generator) -> Ints:
        """Cells, with a line for each of `count` ways. All ways are equally likely."""
        sizes = np.diff([*range(0, count, _DRAWN_AT_ONCE), count])
        return np.concatenate([self._drawn(size, dice) for size in sizes.tolist()])

    def listed(self) -> Ints:
        cells, sums = np.empty((1, 0), np.int64), np.zeros(1, np.int64)
        for column, steps in enumerate(self._steps):
            ways = [np.flatnonzero(self._ways_after(column, sums + step)) for step in steps]
            own = np.arange(len(steps)).repeat(list(map(len, ways)))
            lines = np.concatenate(ways)
            cells, sums = np.column_stack([cells[lines], own]), sums[lines] + steps[own]
        return cells

    def _drawn(self, count: int, dice: np.random.Generator) -> Ints:
        cells, sums = [], np.zeros(count, np.int64)
        for column, steps in enumerate(self._steps):
            ways = self._ways_after(column, sums[:, None] + steps).cumsum(1)
            cells.append((ways <= dice.random(count)[:, None] * ways[:, -1:]).sum(1))
            sums += steps[cells[-1]]
        return np.column_stack(cells)

    def _ways_after(self, column: int, sums: Ints) -> Floats:
        ways = np.append(self._ways[column + 1], 0)
        return ways[np.minimum(sums, len(ways) - 1)]


def _common_unit(terms: list[Floats], top: float) -> float | None:
    """The largest number of which every term up to `top` is a multiple, if they are few."""
    if any((own[0] != own[1]).any() for own in terms):
        return None
    values = np.unique(np.concatenate([own[0] for own in terms]))
    fractions = [Fraction(value).limit_denominator(10**5) for value in values.tolist() if value]
    below = math.lcm(*(each.denominator for each in fractions))
    unit = math.gcd(*(int(each * below) for each in fractions)) / below if fractions else 1.0
    if not (unit and top / unit <= _MOST_SUMS):
        return None
    return unit if np.allclose(values / unit, np.rint(values / unit), 0, 1e-7) else None
