"""Counter-based random streams: Philox4x32-10 (Salmon, Moraes, Dror and Shaw 2011).

Philox turns a key and a counter into a *block* of four random 32-bit words. The key is the seed.
The counter is (block number, run, design, macroreplication), so any run can be drawn without
those before it. A run's *address* is its seed, macroreplication, design and run number.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import uint32, uint64

from rsel.base.arrays import Ints, Scalar, Words
from rsel.base.kernels import inline, kernel

LANES = 64
"""How many runs the vectorised simulators make side by side."""

# Two words that stand in the counter in place of a design.
_EVERY_DESIGN = 0xFFFFFFFF  # Under common random numbers.
_PROCEDURE = 0xFFFFFFFE  # For a procedure's own draws.

# The constants that define Philox4x32-10.
_ROUNDS = 10
_MULTIPLIER_0 = 0xD2511F53
_MULTIPLIER_1 = 0xCD9E8D57
_KEY_STEP_0 = 0x9E3779B9
_KEY_STEP_1 = 0xBB67AE85


class Stream(NamedTuple):
    """The part of an address that all the runs of a macroreplication share."""

    seed: int
    macroreplication: int
    common: bool = False
    """Whether all designs get the same random numbers in their run j."""


@inline
def philox(
    block: int, run: Scalar, design: int, macroreplication: int, seed: int
) -> tuple[Scalar, Scalar, Scalar, Scalar]:
    """Return four random 32-bit words: the block with that number, of the run at that address."""
    # Each word is held in 64 bits, of which only the low 32 count. That spares a vectorised
    # loop from packing and unpacking in every round.
    low_bits = uint64(0xFFFFFFFF)
    word_bits = uint64(32)
    word0 = uint64(block)
    word1 = uint64(run)
    word2 = uint64(design)
    word3 = uint64(macroreplication)
    key0 = uint64(seed) & low_bits
    key1 = uint64(seed) >> word_bits
    for _ in range(_ROUNDS):
        product0 = uint64(_MULTIPLIER_0) * (word0 & low_bits)
        product1 = uint64(_MULTIPLIER_1) * (word2 & low_bits)
        # Words 0 and 2 are made from the old words 1 and 3, so they come first.
        word0 = (product1 >> word_bits) ^ word1 ^ key0
        word2 = (product0 >> word_bits) ^ word3 ^ key1
        word1 = product1
        word3 = product0
        key0 += uint64(_KEY_STEP_0)
        key1 += uint64(_KEY_STEP_1)
    return uint32(word0), uint32(word1), uint32(word2), uint32(word3)


@kernel
def address_words(designs: Ints, first: Ints, counts: Ints, common: bool) -> tuple[Words, Words]:
    """Return the run word and the design word of the counter, for each run of a request.

    The request is for `counts[i]` runs of `designs[i]`, from run number `first[i]` on. Both
    results have an entry for each run, and then zeros up to a multiple of LANES.
    """
    padded_size = (counts.sum() + LANES - 1) // LANES * LANES
    run_words = np.zeros(padded_size, uint32)
    design_words = np.zeros(padded_size, uint32)
    filled = 0
    for i in range(len(designs)):
        first_run = first[i]
        design_word = _EVERY_DESIGN if common else designs[i]
        for j in range(counts[i]):
            position = uint64(filled + j)  # An unsigned index needs no test for a negative one.
            run_words[position] = first_run + j
            design_words[position] = design_word
        filled += counts[i]
    return run_words, design_words


def choose(
    population: int, count: int, excluded: Ints, draw: int, macroreplication: int, seed: int
) -> Ints:
    """Return a sorted random sample of `count` distinct numbers below `population`.

    All numbers but those in `excluded` are equally likely. Each value of `draw` gives an
    independent sample.
    """
    return np.sort(_draw_distinct(population, count, excluded, draw, macroreplication, seed))


@kernel
def _draw_distinct(
    population: int, count: int, excluded: Ints, draw: int, macroreplication: int, seed: int
) -> Ints:
    is_taken = np.zeros(population, np.bool_)
    is_taken[excluded] = True
    chosen = np.empty(count, np.int64)
    found = 0
    block = 0
    while found < count:
        high, low, _, _ = philox(block, draw, _PROCEDURE, macroreplication, seed)
        block += 1
        uniform = (high * 2.0**20 + (low >> 12)) * 2.0**-52  # 32 bits and 20 more.
        candidate = math.floor(uniform * population)
        if not is_taken[candidate]:
            is_taken[candidate] = True
            chosen[found] = candidate
            found += 1
    return chosen
