"""Random words in bulk, and variates from them by branch-free polynomials.

They vectorise, and unlike the C library's functions they give the same bits
on every processor.
"""

import math

import numba
import numpy as np
from numpy import float32, int32, uint32, uint64

from rsel.base.arrays import Scalar, Words
from rsel.base.intrinsics import fma, prefer_wide_vectors, reinterpret
from rsel.base.kernels import inline, kernel
from rsel.models.streams import LANES, philox

_bits32, _float32 = reinterpret(numba.float32, numba.int32), reinterpret(numba.int32, numba.float32)
_bits64, _float64 = reinterpret(numba.float64, numba.int64), reinterpret(numba.int64, numba.float64)
_LN2 = 0.6931471805599453
_SQRT_HALF_32, _SQRT_HALF_64 = 0x3F3504F3, 0x3FE6A09E667F3BCD

# Taylor coefficients, highest power first.
_ATANH = tuple(2 / (2 * n + 1) for n in reversed(range(10)))
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in reversed(range(11)))
_EXP = tuple(1 / math.factorial(n) for n in reversed(range(14)))


@kernel
def fill_words(
    out: Words, block: int, runs: Words, designs: Words, macroreplication: int, seed: int
) -> None:
    """Fill `out` from `block` on: rows of LANES runs, four a block, in pairs of blocks."""
    prefer_wide_vectors()
    for step in range(0, len(out) // (4 * LANES), 2):
        for lane in range(len(runs)):
            # One block's rounds wait on each other; a second block fills the gaps.
            one = philox(block + step, runs[lane], designs[lane], macroreplication, seed)
            two = philox(block + step + 1, runs[lane], designs[lane], macroreplication, seed)
            _put(out, 4 * LANES * step + lane, one)
            _put(out, 4 * LANES * (step + 1) + lane, two)


@inline
def _put(out: Words, position: int, block: tuple[uint32, uint32, uint32, uint32]) -> None:
    out[uint64(position)], out[uint64(position + LANES)] = block[0], block[1]
    out[uint64(position + 2 * LANES)], out[uint64(position + 3 * LANES)] = block[2], block[3]


@inline
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    total = 0.0
    for coefficient in coefficients:
        total = total * x + coefficient
    return total


@inline
def exponential(word: Scalar) -> Scalar:
    """−ln(word/2³²), to single precision."""
    bits = int32(_bits32(float32(int32(word >> 1 | 1))) - _SQRT_HALF_32 - (31 << 23))
    mantissa = _float32(int32((bits & 0x7FFFFF) + _SQRT_HALF_32))
    s = (mantissa - float32(1)) / (mantissa + float32(1))
    s2 = s * s
    series = fma(
        fma(fma(s2, float32(-2 / 7), float32(-2 / 5)), s2, float32(-2 / 3)), s2, float32(-2)
    )
    return fma(float32(int32(bits >> 23)), float32(-_LN2), s * series)


@inline
def log(x: float) -> float:
    """The natural logarithm of a positive x."""
    bits = _bits64(x)
    exponent = (bits - _SQRT_HALF_64) >> 52
    mantissa = _float64(bits - (exponent << 52))
    s = (mantissa - 1) / (mantissa + 1)
    return exponent * _LN2 + s * _polynomial(_ATANH, s * s)


@inline
def exp(x: float) -> float:
    """e to the x, for |x| < 700."""
    power = np.floor(x / _LN2 + 0.5)
    return _polynomial(_EXP, x - power * _LN2) * _float64((np.int64(power) + 1023) << 52)


@inline
def _uniform(high: int, low: int) -> float:
    """A uniform with 52 bits, strictly between 0 and 1."""
    return (high * 2.0**20 + (low >> 12) + 0.5) * 2.0**-52


@inline
def normal(block: int, run: int, design: int, macroreplication: int, seed: int) -> float:
    """A standard normal, by Box and Muller's transform on half a turn."""
    a, b, c, d = philox(block, run, design, macroreplication, seed)
    angle = math.pi * (_uniform(c, d) - 0.5)
    return math.sqrt(-2 * log(_uniform(a, b))) * angle * _polynomial(_SINE, angle * angle)


@kernel
def gamma(shape: int, block: int, run: int, design: int, macroreplication: int, seed: int) -> float:
    """The sum of `shape` unit exponentials (Marsaglia and Tsang 2000), from `block` on."""
    centre = shape - 1 / 3
    while True:
        z = normal(block, run, design, macroreplication, seed)
        a, b, _, _ = philox(block + 1, run, design, macroreplication, seed)
        block += 2
        cube = (1 + z / math.sqrt(9 * centre)) ** 3
        if cube > 0 and log(_uniform(a, b)) < z * z / 2 + centre * (1 - cube + log(cube)):
            return centre * cube
