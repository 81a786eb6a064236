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


class PairTable(NamedTuple):
    """For each i and j, the estimate of μi − μj and its margin."""

    gaps: Floats
    widths: Floats

    @classmethod
    def of(cls, means: Floats, margins: Margins) -> "PairTable":
        rows = np.arange(len(means))
        return cls(means[:, None] - means, margins.between(rows[:, None], rows))

    def with_the_best(self) -> tuple[Floats, Floats, Flags]:
        is_self = np.eye(len(self.gaps), dtype=bool)
        low = np.where(is_self, -np.inf, self.gaps - self.widths).max(axis=1)
        # Pairs compared on different runs may beat each other in a circle.
        may_be_best = low <= max(0, low.min())
        high = np.where(is_self, -np.inf, self.gaps + self.widths.T)[:, may_be_best].max(axis=1)
        return np.minimum(low, 0), np.maximum(high, 0), may_be_best

    def ranks(self) -> tuple[Ints, Ints]:
        is_behind = self.gaps > self.widths
        return 1 + is_behind.sum(axis=1), len(self.gaps) - is_behind.sum(axis=0)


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


def with_the_best(means: Floats, margins: Margins) -> tuple[Floats, Floats, Flags]:
    """Bounds on μi − (the best of the others), and the designs that may be best (Hsu 1984).

    All hold as soon as ȳb − ȳj − (μb − μj) ≤ Wbj for the true best b and every j.
    """
    if margins.in_quadrature:
        return PairTable.of(means, margins).with_the_best()
    with np.errstate(invalid="ignore"):
        low = means - margins.own - least_of_others(means + margins.other)
        hopes = least_of_others(np.where(low <= 0, means - margins.own, np.inf))
        high = np.where(hopes == np.inf, 0.0, means + margins.other - hopes)
    return np.minimum(low, 0), np.maximum(high, 0), low <= 0


def ranks(means: Floats, margins: Margins) -> tuple[Ints, Ints]:
    """The best and the worst rank that each design may hold, given margins for all pairs."""
    if margins.in_quadrature:
        return PairTable.of(means, margins).ranks()
    lows, highs = means - margins.own, means + margins.other
    return 1 + np.sort(highs).searchsorted(lows), np.sort(lows).searchsorted(highs, "right")


def least_of_others(values: Floats) -> Floats:
    """For each value, the smallest of the rest."""
    least = values.argmin()
    result = np.full(len(values), values[least])
    result[least] = np.delete(values, least).min(initial=np.inf)
    return result
