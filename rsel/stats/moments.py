"""Running moments, one row per design, by Welford's updates.

They stay accurate at huge means, and taking the runs one by one
makes the bits independent of how they were batched.
"""

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.base.kernels import eventual_inline, eventual_kernel

COLUMNS = ("count", "mean", "m2", "m3", "low", "high")
COUNT, MEAN, M2, M3, LOW, HIGH = range(len(COLUMNS))
_NONE = np.array([[0, 0, 0, 0, np.inf, -np.inf]])


def empty(designs: int) -> Floats:
    """The moments of so many designs that have no run yet."""
    return _NONE.repeat(designs, axis=0)


@eventual_inline
def add(moments: Floats, row: int, value: float) -> None:
    """Update a row with one more value."""
    count = moments[row, COUNT] + 1
    deviation = value - moments[row, MEAN]
    step = deviation / count
    square = deviation * step * (count - 1)
    moments[row, COUNT] = count
    moments[row, MEAN] += step
    moments[row, M3] += square * step * (count - 2) - 3 * step * moments[row, M2]
    moments[row, M2] += square
    moments[row, LOW] = min(moments[row, LOW], value)
    moments[row, HIGH] = max(moments[row, HIGH], value)


@eventual_kernel
def add_batches(moments: Floats, rows: Ints, counts: Ints, values: Floats) -> None:
    """Add `values`, which hold `counts[i]` runs for `rows[i]`, one row after another."""
    position = 0
    for i in range(len(rows)):
        for _ in range(counts[i]):
            add(moments, rows[i], values[position])
            position += 1


def negated(moments: Floats) -> Floats:
    """Those of the same runs with the other sign."""
    return moments[:, [COUNT, MEAN, M2, M3, HIGH, LOW]] * [1, -1, 1, -1, -1, -1]


def variances(moments: Floats) -> Floats:
    """Sample variances; zero below two runs."""
    return moments[:, M2] / np.maximum(moments[:, COUNT] - 1, 1)


def skewness(moments: Floats) -> Floats:
    """Sample skewness; zero without variance."""
    scale = moments[:, M2] ** 1.5
    third = np.sqrt(moments[:, COUNT]) * moments[:, M3]
    return np.divide(third, scale, out=np.zeros(len(moments)), where=scale > 0)
