"""Telling copied runs from runs that agree by chance."""

import math
from fractions import Fraction

import numpy as np

from rsel.base.arrays import Floats

_LARGEST_DENOMINATOR = 2000
_EXAMINED = 20


def copies_among(values: Floats) -> int:
    """How many of `values` repeat others in a way that counts, shares and rounding do not.

    >>> copies_among(np.array([3, 4, 3, 5, 4, 4, 6]) * 0.37)
    0
    >>> copies_among(np.sqrt([2, 3, 5, 7] * 2))
    4
    """
    distinct, counts = np.unique(values, return_counts=True)
    copies = len(values) - len(distinct)
    if copies < 2 or len(distinct) < 2:
        return 0
    # One value may be a cap or a floor, such as a stock that sells out.
    repeated = distinct[counts > 1][:_EXAMINED]
    if sum(not is_ratio(value) for value in repeated) >= 3 and not _on_a_grid(distinct):
        return copies
    # Else they may follow each other, or come again in the same order.
    chance = float((counts * (counts - 1)).sum() / (len(values) * (len(values) - 1)))
    neighbours = int((values[1:] == values[:-1]).sum())
    expected = chance * (len(values) - 1)
    if neighbours > max(2 * expected + 5 * math.sqrt(expected) + 5, len(values) / 3):
        return neighbours
    return _in_a_repeated_stretch(values, counts.max() / len(values))


def is_ratio(value: float) -> bool:
    """Whether it could be a count, or a share of one."""
    nearest = Fraction(value).limit_denominator(_LARGEST_DENOMINATOR)
    return math.isclose(value, nearest, rel_tol=1e-13)


def _on_a_grid(distinct: Floats) -> bool:
    """Whether the smallest gap comes up again, as it does among counts and rounded values."""
    gaps = np.diff(distinct)
    gaps = gaps[gaps > 1e-12 * np.abs(distinct).max()]
    if len(gaps) < 2:
        return True
    steps = gaps / gaps.min()
    return bool((np.abs(steps - steps.round()) < 1e-6).mean() > 0.5 or (steps < 1.000001).sum() > 1)


def _in_a_repeated_stretch(values: Floats, commonest: float) -> int:
    """A stretch so long that, among all pairs of places, chance repeats one once in a million."""
    if commonest > 0.9:
        return 0
    length = math.ceil(math.log(1e-6 / len(values) ** 2) / math.log(commonest))
    if len(values) < 2 * length or len(values) * length > 10**7:
        return 0
    stretches = np.lib.stride_tricks.sliding_window_view(values, length)
    again = len(stretches) - len({stretch.tobytes() for stretch in stretches})
    return again + length - 1 if again else 0
