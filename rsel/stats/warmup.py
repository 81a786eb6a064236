"""Where a run has left its start behind."""

import numpy as np

from rsel.base.arrays import Floats

BATCH = 5
_LEAST_KEPT = 5
# Over 20 stretches a walk's ratio is about the second, and independent values give 1.
_STRETCHES, _OF_A_WALK, _BY_CHANCE, _CLIMB = 20, 0.18, 0.37, 3.5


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


def is_steady(runs: Floats) -> bool:
    """Whether the runs are shown to return to a level, and not to wander or climb.

    Seeing no trend proves nothing, as a queue at full load wanders like a random walk. Successive
    stretches of such a walk differ little beside their whole spread (von Neumann 1941).
    """
    count = min(_STRETCHES, runs.shape[1])
    size = runs.shape[1] // count
    means = runs[:, -count * size :].reshape(len(runs), count, size).mean(axis=2)
    if not np.ptp(means):
        return True
    # Runs may settle at different levels and still have settled, so each has its own.
    ratio = np.mean(np.diff(means) ** 2) / (2 * means.var(axis=1, ddof=1).mean() or np.inf)
    if np.ptp(means, axis=1).any() and ratio < _OF_A_WALK + _BY_CHANCE / np.sqrt(len(runs)):
        return False
    # A slow climb may hide in noise, which the mean of all runs lessens.
    times, series = np.arange(count) - (count - 1) / 2, means.mean(axis=0)
    slope = times @ series / (times @ times)
    misses = series - series.mean() - slope * times
    memory = np.clip(misses[1:] @ misses[:-1] / (misses @ misses or 1) + 2 / count, 0, 0.9)
    variance = misses @ misses / (count - 2) / (times @ times) * (1 + memory) / (1 - memory)
    return bool(slope**2 <= _CLIMB**2 * variance + (1e-12 * series.mean()) ** 2)
