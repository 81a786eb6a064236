"""Root finding and quadrature for the constants."""

import math
from collections.abc import Callable

import numpy as np

from rsel.base.arrays import Floats
from rsel.stats import special


def solve_decreasing(function: Callable[[float], float], target: float) -> float:
    """The x ≥ 0 at which a decreasing `function` falls to `target`; 0 if it starts below."""
    from scipy.optimize import brentq  # Slow to import, and most jobs never come here.

    if function(0.0) <= target:
        return 0.0
    low, high = 0.0, 4.0
    while function(high) > target:
        low, high = high, 4 * high
    return float(brentq(lambda x: function(x) - target, low, high, xtol=1e-10, rtol=1e-14))


def chi_squared_grid(df: float, neglect: float) -> tuple[Floats, Floats]:
    """Nodes and weights for the mean of a function of χ²/df, leaving out `neglect` of each tail.

    The trapezoid rule in log χ² converges geometrically, and reaches the tiny
    variances that decide a far tail; a fixed Gauss rule does not.
    """
    half = df / 2
    low = math.log(special.gammaincinv(half, neglect) / half)
    high = math.log(special.gammainccinv(half, neglect) / half)
    logs = np.arange(low, high, min(0.2, 0.3 / math.sqrt(half)))
    weights = np.exp(half * (logs - np.expm1(logs)))
    return np.exp(logs), weights / weights.sum()


def per_comparison(alpha: float, comparisons: int) -> float:
    """1 − (1 − α)^(1/comparisons), without cancellation."""
    return -math.expm1(math.log1p(-alpha) / max(comparisons, 1))


def upper_t(tail: float, df: float) -> float:
    """The point that Student's t exceeds with probability `tail`."""
    return -float(special.stdtrit(df, tail))
