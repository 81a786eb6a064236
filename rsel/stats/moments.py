"""Running moments of each design's runs, by Welford's updates.

`moments` is a table of shape (designs, 6). Its columns are the count of the runs, their mean, the
sums of their squared and cubed deviations from the mean, and the lowest and the highest run.

The updates stay accurate at huge means, and taking the runs one by one makes the bits independent
of how they were batched.
"""

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.base.kernels import eventual_inline, eventual_kernel

COLUMNS = ("count", "mean", "m2", "m3", "low", "high")
COUNT, MEAN, M2, M3, LOW, HIGH = range(len(COLUMNS))
_ROW_WITHOUT_RUNS = np.array([[0, 0, 0, 0, np.inf, -np.inf]])


def empty(designs: int) -> Floats:
    """Return the moments of so many designs that have no run yet."""
    return _ROW_WITHOUT_RUNS.repeat(designs, axis=0)


@eventual_inline
def add(moments: Floats, row: int, value: float) -> None:
    """Update a row with one more value."""
    count = moments[row, COUNT] + 1
    deviation = value - moments[row, MEAN]
    mean_step = deviation / count
    m2_step = deviation * mean_step * (count - 1)
    moments[row, COUNT] = count
    moments[row, MEAN] += mean_step
    # M3 goes first, as its update reads the old M2.
    moments[row, M3] += m2_step * mean_step * (count - 2) - 3 * mean_step * moments[row, M2]
    moments[row, M2] += m2_step
    moments[row, LOW] = min(moments[row, LOW], value)
    moments[row, HIGH] = max(moments[row, HIGH], value)


@eventual_kernel
def add_batches(moments: Floats, rows: Ints, counts: Ints, values: Floats) -> None:
    """Add `values`, a flat array that holds `counts[i]` runs for `rows[i]`, row after row."""
    position = 0
    for i in range(len(rows)):
        for _ in range(counts[i]):
            add(moments, rows[i], values[position])
            position += 1


def negated(moments: Floats) -> Floats:
    """Return the moments that the same runs have with the other sign."""
    with_ends_swapped = moments[:, [COUNT, MEAN, M2, M3, HIGH, LOW]]
    return with_ends_swapped * [1, -1, 1, -1, -1, -1]


def variances(moments: Floats) -> Floats:
    """Return each design's sample variance, or 0 below two runs; shape (designs,)."""
    return moments[:, M2] / np.maximum(moments[:, COUNT] - 1, 1)


def skewness(moments: Floats) -> Floats:
    """Return each design's sample skewness, or 0 without variance; shape (designs,)."""
    numerators = np.sqrt(moments[:, COUNT]) * moments[:, M3]
    denominators = moments[:, M2] ** 1.5
    return np.divide(numerators, denominators, out=np.zeros(len(moments)), where=denominators > 0)
