"""Simultaneous confidence intervals for differences of means. Smallest is best."""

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


class Margins(NamedTuple):
    """Wij, the margin of ȳi − ȳj, from a part of i and a part of j."""

    own: Floats
    other: Floats
    in_quadrature: bool = False

    def between(self, i: Ints, j: Ints) -> Floats:
        combine = np.hypot if self.in_quadrature else np.add
        return combine(self.own[i], self.other[j])


class Leads(NamedTuple):
    """Upper bounds on μi − μj: the worst case of i less the best case of j.

    For each i of `rows`, `table` has a line of bounds that may be narrower.
    """

    lower_bounds: Floats
    upper_bounds: Floats
    rows: Ints
    table: Floats

    def between(self, i: Ints, j: Ints) -> Floats:
        places = np.full(len(self.lower_bounds), -1)
        places[self.rows] = np.arange(len(self.rows))
        leads, is_listed = self.upper_bounds[i] - self.lower_bounds[j], places[i] >= 0
        leads[is_listed] = self.table[places[i][is_listed], j[is_listed]]
        return np.where(i == j, 0.0, leads)

    def with_the_best(self) -> tuple[Floats, Floats, Flags]:
        """Bounds on μi − (the best of the others), and the designs that may be best (Hsu 1984).

        All hold as soon as the bounds on μi − μb do, for the true best b and every i.
        """
        least = least_of_others(self.upper_bounds) - self.lower_bounds
        low = -np.minimum(least, self._of_others(np.inf).min(0, initial=np.inf))
        # Pairs compared on different runs may beat each other in a circle.
        may_be_best = low <= max(0, low.min())
        hopes = least_of_others(np.where(may_be_best, self.lower_bounds, np.inf))
        high = np.subtract(self.upper_bounds, hopes, out=np.zeros(len(low)), where=hopes < np.inf)
        high[self.rows] = self._of_others(-np.inf)[:, may_be_best].max(1, initial=-np.inf)
        return np.minimum(low, 0) + 0.0, np.maximum(high, 0), may_be_best

    def ranks(self, may_be_best: Flags) -> tuple[Ints, Ints]:
        """The best and the worst rank that each design may hold."""
        is_further = self._of_others(np.inf) < 0
        is_further &= self.upper_bounds[self.rows, None] >= self.lower_bounds
        best = 1 + np.sort(self.upper_bounds).searchsorted(self.lower_bounds) + is_further.sum(0)
        worst = np.sort(self.lower_bounds).searchsorted(self.upper_bounds, "right")
        worst[self.rows] -= is_further.sum(1)
        best[may_be_best] = 1
        if may_be_best.sum() == 1:
            worst[may_be_best] = 1
        return best, np.maximum(best, worst)

    def _of_others(self, own: float) -> Floats:
        return np.where(self.rows[:, None] == np.arange(len(self.lower_bounds)), own, self.table)


def unequal_variance_margins(moments: Floats, alpha: float, kind: Kind) -> Margins:
    """For sample sizes fixed in advance: Banerjee's (1961) bound on each pair.

    Comparisons with the best are one-sided and positively dependent, as in the
    screen of Nelson et al. (2001); the others share α by Bonferroni's inequality.
    """
    k, counts = len(moments), moments[:, COUNT]
    tail = {
        "best": per_comparison(alpha, k - 1),
        "control": alpha / max(2 * (k - 1), 1),
        "pairs": alpha / max(k * (k - 1), 1),
    }[kind]
    parts = -special.stdtrit(counts - 1, tail) * np.sqrt(variances(moments) / counts)
    parts[counts < 2] = math.inf
    return Margins(parts, parts, in_quadrature=True)


def equal_variance_margins(moments: Floats, alpha: float, kind: Kind) -> Margins:
    """For one variance and one fixed sample size: Hsu's, Dunnett's and Tukey's intervals."""
    k, n = len(moments), moments[0, COUNT]
    df = k * (n - 1)
    if kind == "pairs":
        from scipy.stats import studentized_range

        quantile = studentized_range.isf(alpha, max(k, 2), df) / math.sqrt(2)
    else:
        quantile = equicoordinate_quantile(max(k - 1, 1), alpha, df=df, two_sided=kind == "control")
    half = np.full(k, quantile * math.sqrt(2 * variances(moments).mean() / n) / 2)
    return Margins(half, half)


def adaptive_radii(moments: Floats, bound: Bound, n0: int) -> Floats:
    """One-sided radii for sample sizes that the data chose, after a fixed first stage of `n0`.

    A sequence is wide at small n, so half its error goes to the first stage's t bound.
    """
    if n0 < 2:
        return radii(moments, bound)
    half = bound._replace(alpha=bound.alpha / 2)
    first = upper_t(half.alpha, n0 - 1) * np.sqrt(variances(moments) / n0)
    return np.where(moments[:, COUNT] == n0, first, radii(moments, half))


def least_of_others(values: Floats) -> Floats:
    """For each value, the smallest of the rest."""
    least = values.argmin()
    result = np.full(len(values), values[least])
    result[least] = np.delete(values, least).min(initial=np.inf)
    return result
