"""Whether the order of recorded runs has to do with their outputs."""

import math

import numpy as np

from rsel.base.arrays import Floats
from rsel.stats import special

_EXAMINED_DESIGNS, _EXAMINED_RUNS = 200, 1000


def is_sorted(runs: list[Floats]) -> bool:
    """Whether the outputs rise, or fall, from run to run as chance does once in 10,000 tables."""
    rising = falling = trend = 0.0
    varying = _thinned(runs)
    for values in varying:
        steps = np.diff(values)
        orders = special.gammaln(np.count_nonzero(steps) + 2)  # ln of the ways to order them.
        rising += orders if (steps >= 0).all() else -math.inf
        falling += orders if (steps <= 0).all() else -math.inf
        scaled = values / np.ptp(values)  # Squares of tiny outputs would round to 0.
        trend += np.corrcoef(np.arange(len(values)), scaled)[0, 1] * math.sqrt(len(steps))
    return bool(max(rising, falling) > math.log(2e4) or abs(trend) > 4.5 * math.sqrt(len(varying)))


def serial_correlation(runs: list[Floats], deviations: float = 4.0) -> float:
    """The correlation of each run with the next, if it is both large and beyond chance; else 0."""
    centred = [v - v.mean() for v in runs[:_EXAMINED_DESIGNS] if len(v) > 4 and np.ptp(v)]
    pairs = sum(len(values) - 1 for values in centred)
    total = sum((v[1:] @ v[:-1] / (v @ v) + 1 / len(v)) * (len(v) - 1) for v in centred)
    correlation = total / max(pairs, 1)
    least = max(0.2, deviations / math.sqrt(max(pairs, 1)))
    return float(correlation) if correlation > least else 0.0


def _thinned(runs: list[Floats]) -> list[Floats]:
    thinned = (values[:: len(values) // _EXAMINED_RUNS + 1] for values in runs[:_EXAMINED_DESIGNS])
    return [values for values in thinned if len(values) > 1 and np.ptp(values)]
