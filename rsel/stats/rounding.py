"""Rounding that keeps a total, or a bound."""

import math
from decimal import ROUND_CEILING, Context

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.base.kernels import eventual_kernel
from rsel.stats.same_bits import sum_of


@eventual_kernel
def apportion(claims: Floats, total: int) -> Ints:
    """Split `total` in proportion to `claims`, each part within one of its due."""
    parts = np.zeros(len(claims), np.int64)
    whole = sum_of(claims)
    claimed, given = 0.0, 0
    for i in range(len(claims)):
        claimed += claims[i]
        parts[i] = min(total, math.floor(claimed / whole * total + 0.5)) - given
        given += parts[i]
    return parts


def rounded_up(value: float, digits: int) -> float:
    """To so many significant digits, so that a bound still holds as it is printed."""
    return float(Context(digits, ROUND_CEILING).create_decimal(repr(float(value))))
