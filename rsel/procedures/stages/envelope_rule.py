"""Where `envelope` samples next. Any rule keeps its guarantee; this one aims at few samples.

To stop, some level must lie below every rival's optimistic bound and within δ of
the leader's pessimistic one. The rule picks the level that looks cheapest to
reach, and moves each design in its way a limited step towards it.
"""

import math

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.base.kernels import inline, kernel
from rsel.stats.moments import COUNT, M2, MEAN
from rsel.stats.sequences import Bound, radius

# A round adds this part of a design's forecast need, within these shares of what it holds.
_STEP, _LEAST_GROWTH, _MOST_GROWTH = 0.6, 0.05, 0.5
_LEVELS = 24


@kernel
def next_round(
    moments: Floats, hopes: Floats, pessimistic: Bound, delta: float
) -> tuple[Ints, float]:
    """Each design's next batch, and the samples needed if the leader is tied with a rival.

    `hopes` are the radii of the optimistic bounds.
    """
    counts, means = moments[:, COUNT], moments[:, MEAN]
    errors = np.sqrt(moments[:, M2]) / counts
    # Among many designs the best mean is mostly luck, so lead with one that has shown more.
    leader = np.argmin(means + errors)
    n, variance = counts[leader], moments[leader, M2] / counts[leader]
    in_the_way = means - hopes < means[leader] + radius(n, variance, pessimistic) - delta
    in_the_way[leader] = False
    rivals = np.flatnonzero(in_the_way)

    least, level, size = math.inf, means[leader] - delta / 2, 2 * n
    for step in range(_LEVELS):
        trial_size = n * 1.05 ** (step * step)
        if trial_size > least:
            break
        trial_level = means[leader] + radius(trial_size, variance, pessimistic) - delta
        cost = trial_size
        for i in rivals:
            if hopes[i] < math.inf:  # A rival that looks as good as the leader will fall back.
                room = max(means[i], means[leader] + errors[i] / 2) - trial_level
                cost += max(_need(counts[i], hopes[i], room) - counts[i], 0.0)
        if cost < least:
            least, level, size = cost, trial_level, trial_size

    extra = np.zeros(len(means), np.int64)
    if_tied = 0.0
    for i in rivals:
        if means[i] - hopes[i] < level:
            extra[i] = _batch(counts[i], _need(counts[i], hopes[i], means[i] - level))
            if hopes[i] < math.inf:
                if_tied = max(if_tied, 2 * _need(counts[i], hopes[i], delta / 2))
    if size > n or extra.sum() == 0:
        extra[leader] = _batch(n, size)
    return extra, if_tied


@inline
def _need(n: float, radius: float, room: float) -> float:
    """The observations at which a radius, shrinking as 1/√n, fits into `room`."""
    return n * (radius / room) ** 2 if room > 0 else math.inf


@inline
def _batch(n: float, need: float) -> int:
    return math.ceil(min(max(_STEP * (need - n), _LEAST_GROWTH * n), _MOST_GROWTH * n))
