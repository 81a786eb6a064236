"""Simultaneous confidence intervals for differences of means. Smallest is best.

Design i has the true mean μi and the sample mean ȳi.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from rsel.base.arrays import Flags, Floats, Ints
from rsel.stats import special
from rsel.stats.equicoordinate import equicoordinate_quantile
from rsel.stats.moments import COUNT, variances
from rsel.stats.numerics import per_comparison, upper_t
from rsel.stats.sequences import Bound, radii

Kind = Literal["best", "control", "pairs"]
"""Which comparisons hold together: each design with the best, with one control, or all pairs."""


class Margins(NamedTuple):
    """The margin of error of every difference ȳi − ȳj, kept as a part for i and a part for j.

    That takes two arrays of shape (designs,) in place of a table of all pairs.
    """

    own: Floats
    """A design's part as i, the one that is subtracted from."""
    other: Floats
    """A design's part as j, the one that is subtracted."""
    in_quadrature: bool = False
    """Whether the margin is the root of the parts' summed squares, and not their sum."""

    def between(self, i: Ints, j: Ints) -> Floats:
        """Return the margin of ȳi − ȳj. The indices broadcast."""
        if self.in_quadrature:
            return np.hypot(self.own[i], self.other[j])
        return self.own[i] + self.other[j]


class GapsToTheBest(NamedTuple):
    """Bounds on each design's mean less the best mean of the others; all of shape (designs,)."""

    low: Floats
    high: Floats
    may_be_best: Flags


class RankRanges(NamedTuple):
    """The best and the worst rank that each design may hold, from 1; both of shape (designs,)."""

    best: Ints
    worst: Ints


class Leads(NamedTuple):
    """Upper bounds on μi − μj for any two designs: the most by which j may lead i.

    For most designs that is i's upper bound less j's lower bound, both of shape (designs,).
    """

    lower_bounds: Floats
    upper_bounds: Floats
    rows: Ints
    """The designs i whose bounds are in `table` instead, as they may be narrower."""
    table: Floats
    """Of shape (rows, designs)."""

    def between(self, i: Ints, j: Ints) -> Floats:
        """Return the upper bound on μi − μj. The indices and the result have one shape."""
        position_in_table = np.full(len(self.lower_bounds), -1)
        position_in_table[self.rows] = np.arange(len(self.rows))
        positions = position_in_table[i]
        is_in_table = positions >= 0
        leads = self.upper_bounds[i] - self.lower_bounds[j]
        leads[is_in_table] = self.table[positions[is_in_table], j[is_in_table]]
        return np.where(i == j, 0.0, leads)

    def with_the_best(self) -> GapsToTheBest:
        """Return the multiple comparisons with the best of Hsu (1984). Each interval includes 0.

        All hold as soon as the bounds on μi − μb do, for the true best b and every i.
        """
        # A design is at least as far behind the best as it is surely behind any other.
        by_own_bounds = least_of_others(self.upper_bounds) - self.lower_bounds
        by_table = self._table_with_diagonal(np.inf).min(axis=0, initial=np.inf)
        low = -np.minimum(by_own_bounds, by_table)
        # Pairs compared on different runs may beat each other in a circle, so all may be behind.
        may_be_best = low <= max(0, low.min())

        # It is at most as far behind as it may be behind any other that may be best.
        best_of_others = least_of_others(np.where(may_be_best, self.lower_bounds, np.inf))
        has_rival = best_of_others < np.inf
        high = np.subtract(
            self.upper_bounds, best_of_others, out=np.zeros(len(low)), where=has_rival
        )
        to_possible_best = self._table_with_diagonal(-np.inf)[:, may_be_best]
        high[self.rows] = to_possible_best.max(axis=1, initial=-np.inf)

        low = np.minimum(low, 0) + 0.0  # Adding 0.0 turns −0.0 into 0.0.
        return GapsToTheBest(low, np.maximum(high, 0), may_be_best)

    def ranks(self, may_be_best: Flags) -> RankRanges:
        """Return the ranks that each design may hold, given the flags of `with_the_best`."""
        # Where one of `rows` beats a design by the table, though their own intervals overlap.
        beats_by_table = self._table_with_diagonal(np.inf) < 0
        beats_by_table &= self.upper_bounds[self.rows, None] >= self.lower_bounds

        surely_better = np.sort(self.upper_bounds).searchsorted(self.lower_bounds)
        best = 1 + surely_better + beats_by_table.sum(axis=0)
        best[may_be_best] = 1
        # The worst rank is the number of designs that may be as good, itself included.
        worst = np.sort(self.lower_bounds).searchsorted(self.upper_bounds, "right")
        worst[self.rows] -= beats_by_table.sum(axis=1)
        if may_be_best.sum() == 1:
            worst[may_be_best] = 1
        return RankRanges(best, np.maximum(best, worst))

    def _table_with_diagonal(self, value: float) -> Floats:
        """Return `table` with `value` wherever a design is compared with itself."""
        is_itself = self.rows[:, None] == np.arange(len(self.lower_bounds))
        return np.where(is_itself, value, self.table)


def unequal_variance_margins(moments: Floats, alpha: float, kind: Kind) -> Margins:
    """Return Banerjee's (1961) margin of each pair, for sample sizes that were fixed in advance.

    Comparisons with the best are one-sided and positively dependent, as in the screen of Nelson
    et al. (2001). The others are two-sided, and share α by Bonferroni's inequality.
    """
    k = len(moments)
    if kind == "best":
        tail = per_comparison(alpha, k - 1)
    elif kind == "control":
        tail = alpha / max(2 * (k - 1), 1)
    else:
        tail = alpha / max(k * (k - 1), 1)
    counts = moments[:, COUNT]
    quantiles = -special.stdtrit(counts - 1, tail)
    parts = quantiles * np.sqrt(variances(moments) / counts)
    parts[counts < 2] = math.inf
    return Margins(parts, parts, in_quadrature=True)


def equal_variance_margins(moments: Floats, alpha: float, kind: Kind) -> Margins:
    """Return Hsu's, Dunnett's or Tukey's margins, for one variance and one fixed sample size."""
    k = len(moments)
    n = moments[0, COUNT]
    df = k * (n - 1)
    if kind == "pairs":
        from scipy.stats import studentized_range

        quantile = studentized_range.isf(alpha, max(k, 2), df) / math.sqrt(2)
    else:
        quantile = equicoordinate_quantile(max(k - 1, 1), alpha, df=df, two_sided=kind == "control")
    error_of_difference = math.sqrt(2 * variances(moments).mean() / n)
    halves = np.full(k, quantile * error_of_difference / 2)
    return Margins(halves, halves)


def adaptive_radii(moments: Floats, bound: Bound, n0: int) -> Floats:
    """Return one-sided radii for sample sizes that the data chose; shape (designs,).

    A confidence sequence is wide at small n. So after a fixed first stage of `n0` runs, half of α
    goes to a t bound for the designs that stopped there. An `n0` below 2 means no such stage.
    """
    if n0 < 2:
        return radii(moments, bound)
    half_alpha = bound.alpha / 2
    first_stage_radii = upper_t(half_alpha, n0 - 1) * np.sqrt(variances(moments) / n0)
    sequence_radii = radii(moments, bound._replace(alpha=half_alpha))
    return np.where(moments[:, COUNT] == n0, first_stage_radii, sequence_radii)


def least_of_others(values: Floats) -> Floats:
    """Return, for each value, the smallest of the rest.

    >>> least_of_others(np.array([3.0, 1.0, 2.0])).tolist()
    [1.0, 2.0, 1.0]
    """
    smallest = values.argmin()
    result = np.full(len(values), values[smallest])
    result[smallest] = np.delete(values, smallest).min(initial=np.inf)
    return result
