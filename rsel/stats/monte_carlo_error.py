"""Monte Carlo error of a study's measures."""

import math

import numpy as np

from rsel.base.arrays import Floats

_Z_95 = 1.959963984540054


def wilson(successes: int, trials: int) -> tuple[float, float]:
    """Return the ends of Wilson's (1927) 95% interval for a proportion.

    >>> [round(end, 3) for end in wilson(92, 100)]
    [0.85, 0.959]
    """
    z2 = _Z_95**2
    centre = (successes + z2 / 2) / (trials + z2)
    radius = _Z_95 * math.sqrt(successes * (trials - successes) / trials + z2 / 4) / (trials + z2)
    low = centre - radius
    high = centre + radius
    # At the extremes the formula gives 0 and 1 only up to round-off.
    if successes == 0:
        low = 0.0
    if successes >= trials:
        high = 1.0
    return low, high


def standard_error(values: Floats) -> float:
    """Return the standard error of the mean of a flat array, or NaN for a single value."""
    if len(values) < 2:
        return math.nan
    return float(np.std(values, ddof=1) / math.sqrt(len(values)))
