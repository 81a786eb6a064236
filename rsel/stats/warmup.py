"""Finds where a long run has left its start behind, and whether it then stays level.

A `series` is a flat array of observations in the order of time.
"""

import numpy as np

from rsel.base.arrays import Floats
from rsel.stats import tuning

BATCH = 5
"""The observations in a batch: the 5 of the rule's name, MSER-5."""


def mser(series: Floats) -> Floats:
    """Return the squared error of the mean that is left after each cut (White 1997).

    Entry i is for cutting the first i batches. The best cut has the least.
    """
    whole_batches = series[: len(series) // BATCH * BATCH].reshape(-1, BATCH)
    batch_means = whole_batches.mean(axis=1)
    # Sums from the end give every cut at once. The shift keeps them accurate at a huge mean.
    backwards = batch_means[::-1] - batch_means[-1]
    kept = np.arange(1, len(batch_means) + 1)
    sums_of_squares = (backwards**2).cumsum() - backwards.cumsum() ** 2 / kept
    by_batches_kept = np.maximum(sums_of_squares, 0) / kept**2
    return by_batches_kept[tuning.LEAST_BATCHES_KEPT :][::-1]


def welch(series: Floats, window: int) -> Floats:
    """Return Welch's (1983) moving average over `window` points on each side.

    It takes fewer at the start, and leaves out the last `window` points.
    """
    sums = np.append(0, series.cumsum())
    points = np.arange(len(series) - window)
    sides = np.minimum(points, window)
    return (sums[points + sides + 1] - sums[points - sides]) / (2 * sides + 1)


def is_steady(runs: Floats) -> bool:
    """Return whether the runs are shown to keep to a level, and not to wander or climb.

    `runs` has the shape (runs, observations). Seeing no trend proves nothing, as a queue at full
    load wanders like a random walk.
    """
    stretches = min(tuning.STRETCHES, runs.shape[1])
    length = runs.shape[1] // stretches
    means = runs[:, -stretches * length :].reshape(len(runs), stretches, length).mean(axis=2)
    if not np.ptp(means):
        return True
    if _may_wander(means):
        return False
    # A slow climb may hide in noise, which the mean of all runs lessens.
    return _has_no_trend(means.mean(axis=0))


def _may_wander(means: Floats) -> bool:
    """Return whether `means`, of shape (runs, stretches), could be those of random walks.

    Successive stretches of a walk differ little beside their whole spread (von Neumann 1941).
    """
    if not np.ptp(means, axis=1).any():
        return False
    # Runs may settle at different levels and still have settled, so each has its own variance.
    variance = means.var(axis=1, ddof=1).mean()
    ratio = 0.0
    if variance:
        ratio = np.mean(np.diff(means) ** 2) / (2 * variance)
    return bool(ratio < tuning.RATIO_OF_A_WALK + tuning.RATIO_BY_CHANCE / np.sqrt(len(means)))


def _has_no_trend(series: Floats) -> bool:
    """Return whether a straight line through `series` has a slope that chance explains."""
    count = len(series)
    times = np.arange(count) - (count - 1) / 2
    slope = times @ series / (times @ times)
    residuals = series - series.mean() - slope * times
    sum_of_squares = residuals @ residuals

    correlation = 2 / count  # Fitting a line hides about this much of it.
    if sum_of_squares:
        correlation += residuals[1:] @ residuals[:-1] / sum_of_squares
    correlation = np.clip(correlation, 0, tuning.MOST_AUTOCORRELATION)
    # Correlated residuals make the slope less certain than independent ones would.
    slope_variance = sum_of_squares / (count - 2) / (times @ times)
    slope_variance = slope_variance * (1 + correlation) / (1 - correlation)
    round_off = 1e-12 * series.mean()
    return bool(slope**2 <= tuning.CLIMB_ERRORS**2 * slope_variance + round_off**2)
