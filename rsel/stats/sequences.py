"""One-sided confidence sequences: bounds on a mean that hold at all sample sizes at once.

A *radius* is the distance from the sample mean to the bound. The chance that the true mean ever
lies beyond it, on a given side, is at most α. So the runs may stop whenever the data suggest.
Every `variance` here has the divisor n. docs/envelope.md proves both sequences.
"""

import math
from typing import NamedTuple

import numpy as np

from rsel.base.arrays import Floats
from rsel.base.kernels import eventual_inline, eventual_kernel
from rsel.stats import tuning
from rsel.stats.moments import COUNT, M2
from rsel.stats.same_bits import square

# The proof's λ, and its ψ = −ln(1 − λ) − λ.
_BETS = tuning.LARGEST_BET * tuning.BET_RATIO ** np.arange(tuning.BETS)
_BET_COSTS = -np.log1p(-_BETS) - _BETS


class Bound(NamedTuple):
    """The settings of one side's sequence. Any are valid, if fixed before the data are seen."""

    alpha: float
    """The chance that the bound may ever fail."""
    c2: float
    """For normal outputs. A larger c² gives narrower bounds at large n, and wider at small n."""
    width: float
    """The range of the outputs; infinite for normal ones."""


@eventual_inline
def normal_radius(n: float, variance: float, alpha: float, c2: float) -> float:
    """Return the radius after n normal runs (Lai 1976; Wang and Ramdas 2023).

    Their two-sided sequence at level a has the radius √(v(n + c²)(1 − q)/(q(n + c²) − c²)), where
    q = (a²c²/(n + c²))^(1/n). One side of it fails with a chance of at most a/(2 − a).
    """
    if n < 2:
        return math.inf
    two_sided_level = 2 * alpha / (1 + alpha)
    log_q = (2 * math.log(two_sided_level) + math.log(c2 / (n + c2))) / n
    one_less_q = -math.expm1(log_q)
    divisor = n - one_less_q * (n + c2)
    if divisor > 0:
        return math.sqrt(variance * (n + c2) * one_less_q / divisor)
    return math.inf


@eventual_inline
def bounded_radius(n: float, variance: float, alpha: float, width: float) -> float:
    """Return the radius after n runs of any distribution within a range of `width`.

    It is an empirical Bernstein bound. With the range scaled to 1, it is the least d at which
    n(λd − ψ(v + d²)) reaches ln(bets/α) for one of the bets λ, and at most the whole range.
    """
    if n < 1:
        return math.inf
    threshold = math.log(len(_BETS) / alpha) / n
    least_root = 1.0
    for j in range(len(_BETS)):
        # The smaller root of ψd² − λd + constant = 0, in a form without cancellation.
        constant = _BET_COSTS[j] * variance / square(width) + threshold
        discriminant = square(_BETS[j]) - 4 * _BET_COSTS[j] * constant
        if discriminant >= 0:
            root = 2 * constant / (_BETS[j] + math.sqrt(discriminant))
            least_root = min(least_root, root)
    return least_root * width


@eventual_inline
def radius(n: float, variance: float, bound: Bound) -> float:
    """Return the distribution-free radius if the outputs have a range, or else the normal one."""
    if bound.width < math.inf:
        return bounded_radius(n, variance, bound.alpha, bound.width)
    if variance == 0 and n < tuning.EQUAL_RUNS_TO_TRUST:
        return math.inf
    return normal_radius(n, variance, bound.alpha, bound.c2)


@eventual_kernel
def radii(moments: Floats, bound: Bound) -> Floats:
    """Return the `radius` of each row of `moments`; shape (designs,)."""
    result = np.empty(len(moments))
    for i in range(len(moments)):
        n = moments[i, COUNT]
        variance = moments[i, M2] / max(n, 1.0)
        result[i] = radius(n, variance, bound)
    return result
