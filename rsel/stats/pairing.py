"""Differences between designs that share their random numbers. Smallest is best."""

import math

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.base.kernels import eventual_inline, eventual_kernel
from rsel.stats.moments import COUNT, M2, MEAN
from rsel.stats.same_bits import sum_of
from rsel.stats.sequences import Bound, radius

FLOOR_RUNS = 5
_SKEWED = 1.5


@eventual_inline
def floored(n: float, variance: float, apart: float) -> float:
    """A difference's variance, but at least 5/n of the two designs' own, `apart`.

    Two designs often differ by a constant except in rare runs, which n runs may have missed.
    """
    return max(variance, min(1.0, FLOOR_RUNS / n) * apart)


@eventual_kernel
def extend_pairs(pairs: Floats, values: Floats, starts: Ints, counts: Ints, leader: int) -> None:
    """Bring `pairs`, the moments of the leader less each row, up to the runs that both have."""
    for row in range(len(starts)):
        for run in range(int(pairs[row, COUNT]), min(counts[row], counts[leader])):
            difference = values[starts[leader] + run] - values[starts[row] + run]
            deviation = difference - pairs[row, MEAN]
            pairs[row, COUNT] += 1
            pairs[row, MEAN] += deviation / pairs[row, COUNT]
            pairs[row, M2] += deviation * (difference - pairs[row, MEAN])


@eventual_kernel
def pair_radii(pairs: Floats, own: Floats, leader: int, bound: Bound) -> Floats:
    """`own` are the designs' variances. Bounded outputs need no floor."""
    radii = np.empty(len(pairs))
    for row in range(len(pairs)):
        n = max(pairs[row, COUNT], 1.0)
        apart = own[row] + own[leader] if bound.width == math.inf else 0.0
        radii[row] = radius(pairs[row, COUNT], floored(n, pairs[row, M2] / n, apart), bound)
    return radii


@eventual_kernel
def all_pairs(values: Floats, starts: Ints, counts: Ints, bound: Bound) -> tuple[Floats, Floats]:
    """The mean of i less j over the runs that both have, and its radius; NaN is a run left out.

    The floor is for the pairs that may need it: those whose difference is constant or skewed.
    """
    k = len(starts)
    gaps, radii = np.zeros((k, k)), np.zeros((k, k))
    for i in range(k):
        for j in range(i):
            size = min(counts[i], counts[j])
            one, two = values[starts[i] : starts[i] + size], values[starts[j] : starts[j] + size]
            both = np.isfinite(one + two)
            one, two, n = one[both], two[both], float(both.sum())
            radii[i, j] = radii[j, i] = math.inf
            if n > 1:
                gaps[i, j] = sum_of(one - two) / n
                centred, apart = one - two - gaps[i, j], _variance(one) + _variance(two)
                variance, third = _variance(centred), abs(sum_of(centred * centred * centred)) / n
                if variance <= 1e-18 * apart or third > _SKEWED * variance * math.sqrt(variance):
                    variance = floored(n, variance, apart)
                gaps[j, i] = -gaps[i, j]
                radii[i, j] = radii[j, i] = radius(n, variance, bound)
    return gaps, radii


@eventual_inline
def _variance(values: Floats) -> float:
    centred = values - sum_of(values) / len(values)
    return sum_of(centred * centred) / len(values)
