"""Where a run has left its start behind."""

import numpy as np

from rsel.base.arrays import Floats

BATCH = 5
_LEAST_KEPT = 5


def mser(series: Floats) -> Floats:
    """For each number of batches cut, the squared error of the rest's mean (White 1997)."""
    batches = series[: len(series) // BATCH * BATCH].reshape(-1, BATCH).mean(axis=1)
    backwards = batches[::-1] - batches[-1]
    kept = np.arange(1, len(batches) + 1)
    squares = (backwards**2).cumsum() - backwards.cumsum() ** 2 / kept
    # The last few batches can agree by chance.
    return (np.maximum(squares, 0) / kept**2)[: _LEAST_KEPT - 1 : -1]


def welch(series: Floats, window: int) -> Floats:
    """Welch's (1983) moving average over `window` points on each side, or fewer at the start."""
    sums, points = np.append(0, series.cumsum()), np.arange(len(series) - window)
    sides = np.minimum(points, window)
    return (sums[points + sides + 1] - sums[points - sides]) / (2 * sides + 1)
