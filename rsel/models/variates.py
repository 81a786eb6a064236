"""Random words in bulk, and the exponential, normal and gamma variates that are made from them.

Logarithms, exponentials and sines are polynomials without branches. So they vectorise, and unlike
the C library's functions they give the same bits on every processor.
"""

import math

import numba
import numpy as np
from numpy import float32, int32, uint32, uint64

from rsel.base.arrays import Scalar, Words
from rsel.base.intrinsics import fma, prefer_wide_vectors, reinterpret
from rsel.base.kernels import inline, kernel
from rsel.models.streams import LANES, philox

WORDS_PER_BLOCK = 4

_single_to_bits = reinterpret(numba.float32, numba.int32)
_bits_to_single = reinterpret(numba.int32, numba.float32)
_double_to_bits = reinterpret(numba.float64, numba.int64)
_bits_to_double = reinterpret(numba.int64, numba.float64)

# The layout of IEEE 754 numbers: the exponent stands above the bits of the mantissa.
_SINGLE_MANTISSA_BITS = 23
_SINGLE_MANTISSA_MASK = 0x7FFFFF
_DOUBLE_MANTISSA_BITS = 52
_DOUBLE_EXPONENT_BIAS = 1023
# The bits of √½, as a single and as a double.
_SINGLE_SQRT_HALF = 0x3F3504F3
_DOUBLE_SQRT_HALF = 0x3FE6A09E667F3BCD
_LN2 = 0.6931471805599453

# Taylor coefficients, highest power first: of 2·atanh(x)/x and sin(x)/x in x², and of eˣ in x.
_ATANH = tuple(2 / (2 * n + 1) for n in reversed(range(10)))
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in reversed(range(11)))
_EXP = tuple(1 / math.factorial(n) for n in reversed(range(14)))


@kernel
def fill_words(
    out: Words,
    first_block: int,
    run_words: Words,
    design_words: Words,
    macroreplication: int,
    seed: int,
) -> None:
    """Fill `out` with random words of LANES runs, from each run's block `first_block` on.

    `run_words` and `design_words` have shape (LANES,). `out` is flat, with shape (rows · LANES,):
    each row holds the next word of every run. The rows must be a multiple of 8, or two blocks.
    """
    prefer_wide_vectors()
    blocks = len(out) // (WORDS_PER_BLOCK * LANES)
    for step in range(0, blocks, 2):
        for lane in range(len(run_words)):
            run = run_words[lane]
            design = design_words[lane]
            # One block's rounds wait on each other, so a second block fills the idle cycles.
            block = philox(first_block + step, run, design, macroreplication, seed)
            next_block = philox(first_block + step + 1, run, design, macroreplication, seed)
            _write_block(out, WORDS_PER_BLOCK * LANES * step + lane, block)
            _write_block(out, WORDS_PER_BLOCK * LANES * (step + 1) + lane, next_block)


@inline
def _write_block(out: Words, position: int, block: tuple[uint32, uint32, uint32, uint32]) -> None:
    """Write a block's four words into one lane of four successive rows, from `position` on."""
    out[uint64(position)] = block[0]
    out[uint64(position + LANES)] = block[1]
    out[uint64(position + 2 * LANES)] = block[2]
    out[uint64(position + 3 * LANES)] = block[3]


@inline
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """Return a polynomial's value at `x`, by Horner's rule. The highest power comes first."""
    total = 0.0
    for coefficient in coefficients:
        total = total * x + coefficient
    return total


@inline
def log(x: float) -> float:
    """Return the natural logarithm of a positive x.

    Write x = m·2ᵉ with m between √½ and √2. Then ln x = e·ln 2 + 2·atanh(s), where
    s = (m − 1)/(m + 1) is small enough for a short series.
    """
    bits = _double_to_bits(x)
    exponent = (bits - _DOUBLE_SQRT_HALF) >> _DOUBLE_MANTISSA_BITS
    mantissa = _bits_to_double(bits - (exponent << _DOUBLE_MANTISSA_BITS))
    s = (mantissa - 1) / (mantissa + 1)
    return exponent * _LN2 + s * _polynomial(_ATANH, s * s)


@inline
def exp(x: float) -> float:
    """Return e to the x, for |x| < 700, as a power of two times e to a small remainder."""
    exponent = np.floor(x / _LN2 + 0.5)
    remainder = x - exponent * _LN2
    biased_exponent = np.int64(exponent) + _DOUBLE_EXPONENT_BIAS
    power_of_two = _bits_to_double(biased_exponent << _DOUBLE_MANTISSA_BITS)
    return _polynomial(_EXP, remainder) * power_of_two


@inline
def exponential(word: Scalar) -> Scalar:
    """Return −ln(word/2³²): a unit exponential variate, if the word is random.

    The method is that of `log`, in single precision. The casts keep numba from widening the
    numbers to 64 bits, which would halve the lanes of a vectorised loop.
    """
    numerator = float32(int32(word >> 1 | 1))  # Over 2³¹; odd, so that it is never 0.
    # Taking 31 from the exponent divides by 2³¹.
    bits = int32(_single_to_bits(numerator) - _SINGLE_SQRT_HALF - (31 << _SINGLE_MANTISSA_BITS))
    exponent = float32(int32(bits >> _SINGLE_MANTISSA_BITS))
    mantissa = _bits_to_single(int32((bits & _SINGLE_MANTISSA_MASK) + _SINGLE_SQRT_HALF))
    s = (mantissa - float32(1)) / (mantissa + float32(1))
    square = s * s
    # −2·atanh(s)/s, by Horner's rule.
    series = fma(square, float32(-2 / 7), float32(-2 / 5))
    series = fma(series, square, float32(-2 / 3))
    series = fma(series, square, float32(-2))
    return fma(exponent, float32(-_LN2), s * series)


@inline
def _uniform(high: int, low: int) -> float:
    """Return a uniform variate strictly between 0 and 1, from 52 bits of two random words."""
    return (high * 2.0**20 + (low >> 12) + 0.5) * 2.0**-52


@inline
def normal(block: int, run: int, design: int, macroreplication: int, seed: int) -> float:
    """Return a standard normal variate from one block, by Box and Muller's transform.

    The angle covers half a turn, over which the sine takes all its values once.
    """
    word0, word1, word2, word3 = philox(block, run, design, macroreplication, seed)
    radius = math.sqrt(-2 * log(_uniform(word0, word1)))
    angle = math.pi * (_uniform(word2, word3) - 0.5)
    return radius * angle * _polynomial(_SINE, angle * angle)


@kernel
def gamma(shape: int, block: int, run: int, design: int, macroreplication: int, seed: int) -> float:
    """Return a gamma variate: the sum of `shape` unit exponentials.

    This is Marsaglia and Tsang's (2000) rejection method, with their names d and v. Each
    attempt uses two blocks, from `block` on.
    """
    d = shape - 1 / 3
    while True:
        z = normal(block, run, design, macroreplication, seed)
        high, low, _, _ = philox(block + 1, run, design, macroreplication, seed)
        block += 2
        v = (1 + z / math.sqrt(9 * d)) ** 3
        if v > 0:
            log_acceptance = z * z / 2 + d * (1 - v + log(v))
            if log(_uniform(high, low)) < log_acceptance:
                return d * v
