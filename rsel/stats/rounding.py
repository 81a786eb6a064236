"""Rounding that keeps a total, or a bound."""

import math
from decimal import ROUND_CEILING, Context

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.base.kernels import eventual_kernel
from rsel.stats.same_bits import sum_of


@eventual_kernel
def apportion(weights: Floats, total: int) -> Ints:
    """Return whole numbers that add up to `total`, in proportion to a flat array of `weights`.

    It rounds the running sums, so each part is within one of its exact share.
    """
    parts = np.zeros(len(weights), np.int64)
    total_weight = sum_of(weights)
    weight_so_far = 0.0
    given_so_far = 0
    for i in range(len(weights)):
        weight_so_far += weights[i]
        due_so_far = math.floor(weight_so_far / total_weight * total + 0.5)
        parts[i] = min(total, due_so_far) - given_so_far
        given_so_far += parts[i]
    return parts


def rounded_up(value: float, digits: int) -> float:
    """Return `value` rounded up to so many significant digits, so that a printed bound holds.

    >>> rounded_up(0.1231, 3)
    0.124
    """
    # From its shortest decimal form, or the binary 0.1 would be rounded up to 0.101.
    decimal_form = repr(float(value))
    return float(Context(digits, ROUND_CEILING).create_decimal(decimal_form))
