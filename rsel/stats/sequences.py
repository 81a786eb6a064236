"""One-sided confidence sequences: bounds on a mean that hold at all sample sizes at once.

docs/envelope.md proves both.
"""

import math
from typing import NamedTuple

import numpy as np

from rsel.base.arrays import Floats
from rsel.base.kernels import eventual_inline, eventual_kernel
from rsel.stats.moments import COUNT, M2
from rsel.stats.same_bits import square

_EQUAL_OUTPUTS_TO_TRUST = 30
_BETS = 0.8 * 0.6 ** np.arange(20)
_BET_COSTS = -np.log1p(-_BETS) - _BETS


@eventual_inline
def normal_radius(n: float, variance: float, alpha: float, c2: float) -> float:
    """For normal data (Lai 1976; Wang and Ramdas 2023); `variance` has the divisor n.

    One side of their two-sided sequence at level a fails with chance at most a/(2 − a).
    """
    if n < 2:
        return math.inf
    level = 2 * alpha / (1 + alpha)
    shortfall = -math.expm1((2 * math.log(level) + math.log(c2 / (n + c2))) / n)  # 1 − q
    divisor = n - shortfall * (n + c2)
    return math.sqrt(variance * (n + c2) * shortfall / divisor) if divisor > 0 else math.inf


@eventual_inline
def bounded_radius(n: float, variance: float, alpha: float, width: float) -> float:
    """For any data within a range of `width`: an empirical Bernstein bound over a grid of bets."""
    if n < 1:
        return math.inf
    smallest, threshold = 1.0, math.log(len(_BETS) / alpha) / n
    for j in range(len(_BETS)):
        constant = _BET_COSTS[j] * variance / square(width) + threshold
        discriminant = square(_BETS[j]) - 4 * _BET_COSTS[j] * constant
        if discriminant >= 0:
            smallest = min(smallest, 2 * constant / (_BETS[j] + math.sqrt(discriminant)))
    return smallest * width


class Bound(NamedTuple):
    """One side's sequence. Any values are valid, if they are fixed before the data are seen."""

    alpha: float
    c2: float
    """Larger values give narrower bounds at large n and wider ones at small n."""
    width: float
    """The range of the outputs; infinite for normal ones."""


def optimistic_share(designs: int) -> float:
    """The optimistic bound's share of α. All designs need that bound; only the leader the other."""
    return float(min(0.95, 1 - 0.5 * (max(designs, 2) / 2) ** -0.33))


def unequal_bounds(alpha: float, designs: int, width: float) -> tuple[Bound, Bound]:
    """An optimistic bound for the true best alone, and a pessimistic one for all the designs."""
    share = optimistic_share(designs)
    return Bound(alpha * share, 4.0, width), Bound(alpha * (1 - share) / designs, 2.0, width)


@eventual_inline
def radius(n: float, variance: float, bound: Bound) -> float:
    """The distribution-free radius if the outputs have a finite range, else the normal one."""
    if bound.width < math.inf:
        return bounded_radius(n, variance, bound.alpha, bound.width)
    if variance == 0 and n < _EQUAL_OUTPUTS_TO_TRUST:
        return math.inf
    return normal_radius(n, variance, bound.alpha, bound.c2)


@eventual_kernel
def radii(moments: Floats, bound: Bound) -> Floats:
    """`radius` for each row of `moments`."""
    result = np.empty(len(moments))
    for i in range(len(moments)):
        n = moments[i, COUNT]
        result[i] = radius(n, moments[i, M2] / max(n, 1.0), bound)
    return result
