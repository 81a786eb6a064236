"""Arithmetic that gives the same bits compiled and interpreted, as `**` and `sum` do not."""

from rsel.base.arrays import Floats
from rsel.base.kernels import eventual_inline


@eventual_inline
def square(x: float) -> float:
    """Return x², by one multiplication."""
    return x * x


@eventual_inline
def sum_of(values: Floats) -> float:
    """Return the sum of a flat array, added up strictly in order."""
    result = 0.0
    for value in values:
        result += value
    return result


def power(base: float, exponent: int) -> float:
    """Return `base` to an `exponent` of 0 or more, by repeated squaring as compiled code does."""
    result = 1.0
    while exponent:
        if exponent & 1:
            result *= base
        base = base * base
        exponent >>= 1
    return result
