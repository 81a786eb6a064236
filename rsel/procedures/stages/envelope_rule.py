"""Which designs `envelope` runs next. Any rule keeps its guarantee; this one aims at few runs.

To stop, some level must lie below every rival's optimistic bound and within δ of
the leader's pessimistic one. The rule picks the level that looks cheapest to
reach, and moves each design in its way a limited step towards it.
"""

import math

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.base.kernels import eventual_inline, eventual_kernel
from rsel.stats.moments import COUNT, M2, MEAN
from rsel.stats.same_bits import power, square
from rsel.stats.sequences import Bound, radius

# A round adds this part of a design's forecast need, within these shares of what it holds.
_STEP, _LEAST_GROWTH, _MOST_GROWTH = 0.5, 0.05, 0.5
# A round below this share of all runs so far is enlarged, up to this share of what a design
# holds. That costs little, and spares dozens of rounds too small to keep workers busy.
_LEAST_ROUND, _MOST_ENLARGED = 0.015, 3
_DOUBT_A_ROUND = 0.1
# The multiples of its present runs at which the leader's bound is tried.
_GROWTHS = np.array([power(1.05, step * step) for step in range(24)])


def doubt(rounds: int, designs: int) -> float:
    """By how many standard errors a mean is distrusted when the leader is picked.

    In a crowd the best mean is mostly luck, and lucky designs would lead one after another.
    So they grow as a selection lasts, up to the √(2 ln k) that luck gives the best of k.
    """
    return min(1 + _DOUBT_A_ROUND * rounds, math.sqrt(2 * math.log(designs)))


_doubt = eventual_inline(doubt)


def enlarged(batches: Floats, counts: Ints, samples: int) -> Floats:
    """The batches of a round, made larger if it is too small."""
    scale = max(1.0, _LEAST_ROUND * samples / max(batches.sum(), 1))
    return np.ceil(np.minimum(batches * scale, _MOST_ENLARGED * counts))


@eventual_kernel
def next_round(
    moments: Floats, hopes: Floats, pessimistic: Bound, delta: float, rounds: int, samples: int
) -> tuple[Ints, Ints, float]:
    """The rows to run, their batches, and the runs needed if the leader is tied with a rival.

    `hopes` are the radii of the optimistic bounds, and `rounds` and `samples` the totals so far.
    """
    counts, means = moments[:, COUNT], moments[:, MEAN]
    leader = _leader(moments, rounds)
    n = counts[leader]
    present_level = _level(moments, leader, n, pessimistic, delta)
    rivals, found = np.empty(len(means), np.int64), 0
    for row in range(len(means)):
        if means[row] - hopes[row] < present_level and row != leader:
            rivals[found] = row
            found += 1
    rivals = rivals[:found]
    level, size = _cheapest_level(moments, hopes, leader, rivals, pessimistic, delta)

    batches = np.zeros(len(means), np.int64)
    total, if_tied = 0, 0.0
    for i in rivals:
        if means[i] - hopes[i] < level:
            batches[i] = _batch(counts[i], _need(counts[i], hopes[i], means[i] - level))
            total += batches[i]
            if hopes[i] < math.inf:
                if_tied = max(if_tied, 2 * _need(counts[i], hopes[i], delta / 2))
    if size > n or total == 0:
        batches[leader] = _batch(n, size)
        total += batches[leader]
    rows, scale = np.flatnonzero(batches), max(1.0, _LEAST_ROUND * samples / total)
    for i in rows:
        batches[i] = math.ceil(min(batches[i] * scale, _MOST_ENLARGED * counts[i]))
    return rows, batches[rows], if_tied


@eventual_inline
def _leader(moments: Floats, rounds: int) -> int:
    """The row that has shown the most."""
    errors, leader, least = _doubt(rounds, len(moments)), 0, math.inf
    for i in range(len(moments)):
        score = moments[i, MEAN] + errors * _error(moments, i)
        if score < least:
            leader, least = i, score
    return leader


@eventual_inline
def _cheapest_level(
    moments: Floats, hopes: Floats, leader: int, rivals: Ints, pessimistic: Bound, delta: float
) -> tuple[float, float]:
    """The level that looks to take the fewest runs, and the leader's sample size at it."""
    # Gathered once, as the rivals lie scattered among all rows.
    counts, radii, outlooks = np.empty(len(rivals)), np.empty(len(rivals)), np.empty(len(rivals))
    for j, i in enumerate(rivals):
        counts[j], radii[j] = moments[i, COUNT], hopes[i]
        # A rival that looks as good as the leader will fall back.
        outlooks[j] = max(moments[i, MEAN], moments[leader, MEAN] + _error(moments, i) / 2)
    n = moments[leader, COUNT]
    least, level, size = math.inf, moments[leader, MEAN] - delta / 2, 2 * n
    for growth in _GROWTHS:
        cost = trial_size = n * growth
        if trial_size > least:
            break
        trial_level = _level(moments, leader, trial_size, pessimistic, delta)
        for j in range(len(rivals)):
            if radii[j] < math.inf:
                cost += max(_need(counts[j], radii[j], outlooks[j] - trial_level) - counts[j], 0.0)
        if cost < least:
            least, level, size = cost, trial_level, trial_size
    return level, size


@eventual_inline
def _level(moments: Floats, leader: int, size: float, pessimistic: Bound, delta: float) -> float:
    """What all rivals must clear if the leader has `size` runs like its present ones."""
    variance = moments[leader, M2] / moments[leader, COUNT]
    return moments[leader, MEAN] + radius(size, variance, pessimistic) - delta


@eventual_inline
def _error(moments: Floats, row: int) -> float:
    return math.sqrt(moments[row, M2]) / moments[row, COUNT]


@eventual_inline
def _need(n: float, radius: float, room: float) -> float:
    """The runs at which a radius, shrinking as 1/√n, fits into `room`."""
    return n * square(radius / room) if room > 0 else math.inf


@eventual_inline
def _batch(n: float, need: float) -> int:
    return math.ceil(min(max(_STEP * (need - n), _LEAST_GROWTH * n), _MOST_GROWTH * n))
