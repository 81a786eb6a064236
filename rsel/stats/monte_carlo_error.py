"""Monte Carlo error of a study's measures."""

import math

import numpy as np

from rsel.base.arrays import Floats

_Z_95 = 1.959963984540054


def wilson(successes: int, trials: int) -> tuple[float, float]:
    """Wilson's (1927) 95% interval for a proportion.

    >>> [round(end, 3) for end in wilson(92, 100)]
    [0.85, 0.959]
    """
    z2 = _Z_95**2
    centre = (successes + z2 / 2) / (trials + z2)
    half = _Z_95 * math.sqrt(successes * (trials - successes) / trials + z2 / 4) / (trials + z2)
    return (centre - half if successes else 0.0, centre + half if successes < trials else 1.0)


def standard_error(values: Floats) -> float:
    """That of the values' mean; NaN for a single value."""
    return float(np.std(values, ddof=1) / math.sqrt(len(values))) if len(values) > 1 else math.nan
