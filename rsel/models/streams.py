"""Counter-based random streams: Philox4x32-10 (Salmon, Moraes, Dror and Shaw 2011).

The key is the seed. The counter is (block, run, design, macroreplication),
so any run can be drawn without those before it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import uint32, uint64

from rsel.base.arrays import Ints, Scalar, Words
from rsel.base.kernels import inline, kernel

LANES = 64
_COMMON = 0xFFFFFFFF  # In place of the design, under common random numbers.
_PROCEDURE = 0xFFFFFFFE  # In place of the design, for a procedure's own draws.


class Stream(NamedTuple):
    """The part of an address that a whole macroreplication shares."""

    seed: int
    macroreplication: int
    common: bool = False


@inline
def philox(
    block: int, run: Scalar, design: int, macroreplication: int, seed: int
) -> tuple[Scalar, Scalar, Scalar, Scalar]:
    """Four random words."""
    # 64-bit lanes throughout spare the vectorised loop from packing and unpacking each round.
    low, half = uint64(0xFFFFFFFF), uint64(32)
    c0, c1, c2, c3 = uint64(block), uint64(run), uint64(design), uint64(macroreplication)
    k0, k1 = uint64(seed) & low, uint64(seed) >> half
    for _ in range(10):
        p0, p1 = uint64(0xD2511F53) * (c0 & low), uint64(0xCD9E8D57) * (c2 & low)
        c0, c1, c2, c3 = (p1 >> half) ^ c1 ^ k0, p1, (p0 >> half) ^ c3 ^ k1, p0
        k0, k1 = k0 + uint64(0x9E3779B9), k1 + uint64(0xBB67AE85)
    return uint32(c0), uint32(c1), uint32(c2), uint32(c3)


def spread(stream: Stream, designs: Ints, first: Ints, counts: Ints) -> tuple[Words, Words]:
    """The run and design words of each address in a request, padded to whole lanes."""
    return address_words(designs, first, counts, stream.common)


@kernel
def address_words(designs: Ints, first: Ints, counts: Ints, common: bool) -> tuple[Words, Words]:
    """The compiled part of `spread`."""
    size = (counts.sum() + LANES - 1) // LANES * LANES
    runs, streams = np.zeros(size, uint32), np.zeros(size, uint32)
    position = 0
    for i in range(len(designs)):
        start, stream = first[i], _COMMON if common else designs[i]
        for j in range(counts[i]):
            runs[uint64(position + j)], streams[uint64(position + j)] = start + j, stream
        position += counts[i]
    return runs, streams


@kernel
def choose(
    population: int, count: int, excluded: Ints, draw: int, macroreplication: int, seed: int
) -> Ints:
    """`count` distinct numbers below `population` and outside `excluded`, all equally likely."""
    taken = np.zeros(population, np.bool_)
    taken[excluded] = True
    chosen = np.empty(count, np.int64)
    found, block = 0, 0
    while found < count:
        high, low, _, _ = philox(block, draw, _PROCEDURE, macroreplication, seed)
        block += 1
        candidate = math.floor((high * 2.0**20 + (low >> 12)) * 2.0**-52 * population)
        if not taken[candidate]:
            taken[candidate] = True
            chosen[found] = candidate
            found += 1
    return np.sort(chosen)
