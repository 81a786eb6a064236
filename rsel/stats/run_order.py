"""Whether the order of recorded runs has to do with their outputs.

`runs` is a list with a flat array for each design, in the order in which its runs were recorded.
"""

import math

import numpy as np

from rsel.base.arrays import Floats
from rsel.stats import special, tuning


def is_sorted(runs: list[Floats]) -> bool:
    """Return whether the outputs rise, or fall, from run to run as chance very rarely makes them.

    Either every design's runs are in order, or they have a strong trend together.
    """
    varying = _thinned_varying(runs)
    all_rise = True
    all_fall = True
    log_orderings = 0.0  # Of all the ways to order the runs, only one rises throughout.
    trend = 0.0  # A sum of one z-score for each design.
    for values in varying:
        steps = np.diff(values)
        if not (steps >= 0).all():
            all_rise = False
        if not (steps <= 0).all():
            all_fall = False
        distinct_values = np.count_nonzero(steps) + 1
        log_orderings += special.gammaln(distinct_values + 1)
        scaled = values / np.ptp(values)  # Squares of tiny outputs would round to 0.
        correlation = np.corrcoef(np.arange(len(values)), scaled)[0, 1]
        trend += correlation * math.sqrt(len(steps))
    if (all_rise or all_fall) and log_orderings > math.log(tuning.ODDS_AGAINST_SORTED):
        return True
    return bool(abs(trend) > tuning.TREND_ERRORS * math.sqrt(len(varying)))


def serial_correlation(
    runs: list[Floats], deviations: float = tuning.SERIAL_CORRELATION_ERRORS
) -> float:
    """Return the correlation of each run with the next, or 0 if it is small or may be chance.

    It is pooled over the designs, and may be chance within `deviations` standard errors of 0.
    """
    pairs = 0
    weighted_sum = 0.0
    for values in runs[: tuning.DESIGNS_EXAMINED_FOR_ORDER]:
        if len(values) < tuning.LEAST_RUNS_FOR_CORRELATION or not np.ptp(values):
            continue
        centred = values - values.mean()
        correlation = centred[1:] @ centred[:-1] / (centred @ centred)
        correlation += 1 / len(values)  # Centring makes independent runs show −1/n.
        weighted_sum += correlation * (len(values) - 1)
        pairs += len(values) - 1
    if not pairs:
        return 0.0
    pooled = weighted_sum / pairs
    if pooled > max(tuning.LEAST_SERIAL_CORRELATION, deviations / math.sqrt(pairs)):
        return float(pooled)
    return 0.0


def _thinned_varying(runs: list[Floats]) -> list[Floats]:
    """Return an even sample of each of the first designs' runs, if that sample varies."""
    varying = []
    for values in runs[: tuning.DESIGNS_EXAMINED_FOR_ORDER]:
        stride = len(values) // tuning.RUNS_EXAMINED_FOR_ORDER + 1
        sample = values[::stride]
        if len(sample) > 1 and np.ptp(sample):
            varying.append(sample)
    return varying
