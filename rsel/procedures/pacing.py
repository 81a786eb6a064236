"""How large a round's batches are, and how far an early lead is trusted."""

import math

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.procedures import tuning
from rsel.procedures.tuning import Pace


def paced(counts: Ints | Floats, needs: Floats, pace: Pace) -> Floats:
    """Return each design's next batch, from the runs that it has and that it looks to need in all.

    All three arrays have the shape (rows,).
    """
    steps = pace.step * (needs - counts)
    return np.ceil(np.clip(steps, pace.least_growth * counts, pace.most_growth * counts))


def enlarged(batches: Floats, counts: Ints, samples: int) -> Floats:
    """Return the batches, made larger if the round is small beside the `samples` made so far."""
    scale = max(1.0, tuning.SMALLEST_ROUND * samples / max(batches.sum(), 1))
    return np.ceil(np.minimum(batches * scale, tuning.MOST_ENLARGED_GROWTH * counts))


def caution(rounds: int, designs: int) -> float:
    """Return how many standard errors are held against each mean when the leader is picked.

    Among many designs the best mean is mostly luck, and lucky designs would lead one after another.
    So the doubt grows as a selection lasts, up to the √(2 ln k) that luck gives the best of k.
    """
    return min(1 + tuning.CAUTION_PER_ROUND * rounds, math.sqrt(2 * math.log(designs)))
