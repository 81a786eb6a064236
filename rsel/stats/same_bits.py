"""Arithmetic that gives the same bits compiled and not. `**` and `sum` do not."""

from rsel.base.arrays import Floats
from rsel.base.kernels import eventual_inline


@eventual_inline
def square(x: float) -> float:
    return x * x


@eventual_inline
def sum_of(values: Floats) -> float:
    """The sum, added up strictly in order."""
    result = 0.0
    for value in values:
        result += value
    return result


def power(base: float, exponent: int) -> float:
    """By repeated squaring, as compiled code does it."""
    result = 1.0
    while exponent:
        result, base, exponent = (
            result * base if exponent & 1 else result,
            base * base,
            exponent >> 1,
        )
    return result
