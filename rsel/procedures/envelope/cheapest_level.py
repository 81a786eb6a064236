"""Which designs `envelope` runs next, for the one best mean. Smallest is best.

To stop, some *level* must lie below every rival's lower bound, and at most δ below the leader's
upper bound. More runs of the leader lower that level, so that the rivals need fewer. The rule picks
the level that looks cheapest to reach, and moves each design in its way a limited step towards it.

`moments` has the shape (designs, 6), and `lower_radii` the shape (designs,).
"""

import math

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.base.kernels import eventual_inline, eventual_kernel
from rsel.procedures.envelope.tuning import GROWTH_BASE, GROWTHS_TRIED, PACE_FOR_THE_BEST
from rsel.procedures.tuning import MOST_ENLARGED_GROWTH, SMALLEST_ROUND
from rsel.stats.moments import COUNT, M2, MEAN
from rsel.stats.same_bits import power, square
from rsel.stats.sequences import Bound, radius

_GROWTHS = np.array([power(GROWTH_BASE, step * step) for step in range(GROWTHS_TRIED)])
_STEP, _LEAST_GROWTH, _MOST_GROWTH = PACE_FOR_THE_BEST


@eventual_kernel
def next_batches(
    moments: Floats,
    lower_radii: Floats,
    pessimistic: Bound,
    delta: float,
    caution: float,
    samples: int,
) -> tuple[Ints, Ints, float]:
    """Return the rows to run, their batches, and the runs needed if the leader is tied.

    `pessimistic` is the upper bounds' sequence, `caution` the standard errors held against a
    would-be leader, and `samples` the runs so far.
    """
    counts = moments[:, COUNT]
    means = moments[:, MEAN]
    leader = _leader(moments, caution)
    present_level = _level(moments, leader, counts[leader], pessimistic, delta)
    rivals = _rivals_below(present_level, means, lower_radii, leader)
    level, leader_runs = _cheapest_level(moments, lower_radii, leader, rivals, pessimistic, delta)

    batches = np.zeros(len(means), np.int64)
    total = 0
    runs_if_tied = 0.0
    for row in rivals:
        if means[row] - lower_radii[row] >= level:
            continue
        need = _runs_to_fit(counts[row], lower_radii[row], means[row] - level)
        batches[row] = _batch(counts[row], need)
        total += batches[row]
        if lower_radii[row] < math.inf:
            # In a tie, the leader and this rival each have half of δ.
            both = 2 * _runs_to_fit(counts[row], lower_radii[row], delta / 2)
            runs_if_tied = max(runs_if_tied, both)
    if leader_runs > counts[leader] or total == 0:
        batches[leader] = _batch(counts[leader], leader_runs)
        total += batches[leader]

    rows = np.flatnonzero(batches)
    scale = max(1.0, SMALLEST_ROUND * samples / total)
    for row in rows:
        batches[row] = math.ceil(min(batches[row] * scale, MOST_ENLARGED_GROWTH * counts[row]))
    return rows, batches[rows], runs_if_tied


@eventual_inline
def _leader(moments: Floats, caution: float) -> int:
    """Return the row with the best mean, once `caution` standard errors are held against each."""
    leader = 0
    best_score = math.inf
    for row in range(len(moments)):
        score = moments[row, MEAN] + caution * _standard_error(moments, row)
        if score < best_score:
            leader = row
            best_score = score
    return leader


@eventual_inline
def _rivals_below(level: float, means: Floats, lower_radii: Floats, leader: int) -> Ints:
    """Return the rows, but for the leader, whose lower bounds are below `level`."""
    rivals = np.empty(len(means), np.int64)
    found = 0
    for row in range(len(means)):
        if means[row] - lower_radii[row] < level and row != leader:
            rivals[found] = row
            found += 1
    return rivals[:found]


@eventual_inline
def _cheapest_level(
    moments: Floats,
    lower_radii: Floats,
    leader: int,
    rivals: Ints,
    pessimistic: Bound,
    delta: float,
) -> tuple[float, float]:
    """Return the level that looks to take the fewest runs, and the leader's runs at it."""
    # Gathered once, as the rivals lie scattered among all rows.
    counts = np.empty(len(rivals))
    radii = np.empty(len(rivals))
    likely_means = np.empty(len(rivals))
    for index, row in enumerate(rivals):
        counts[index] = moments[row, COUNT]
        radii[index] = lower_radii[row]
        # A rival that looks as good as the leader has probably been lucky, and will fall back.
        just_behind = moments[leader, MEAN] + _standard_error(moments, row) / 2
        likely_means[index] = max(moments[row, MEAN], just_behind)

    # If no level has a finite cost yet, the leader and its rivals each get half of δ.
    best_level = moments[leader, MEAN] - delta / 2
    best_leader_runs = 2 * moments[leader, COUNT]
    least_cost = math.inf
    for growth in _GROWTHS:
        leader_runs = moments[leader, COUNT] * growth
        if leader_runs > least_cost:
            break
        level = _level(moments, leader, leader_runs, pessimistic, delta)
        cost = leader_runs
        for index in range(len(rivals)):
            if radii[index] < math.inf:
                need = _runs_to_fit(counts[index], radii[index], likely_means[index] - level)
                cost += max(need - counts[index], 0.0)
        if cost < least_cost:
            least_cost = cost
            best_level = level
            best_leader_runs = leader_runs
    return best_level, best_leader_runs


@eventual_inline
def _level(moments: Floats, leader: int, runs: float, pessimistic: Bound, delta: float) -> float:
    """Return what all rivals must clear, if the leader has so many runs like its present ones."""
    variance = moments[leader, M2] / moments[leader, COUNT]
    return moments[leader, MEAN] + radius(runs, variance, pessimistic) - delta


@eventual_inline
def _standard_error(moments: Floats, row: int) -> float:
    return math.sqrt(moments[row, M2]) / moments[row, COUNT]


@eventual_inline
def _runs_to_fit(runs: float, present_radius: float, room: float) -> float:
    """Return the runs at which a radius, shrinking as 1/√n, fits into `room`."""
    if room > 0:
        return runs * square(present_radius / room)
    return math.inf


@eventual_inline
def _batch(runs: float, need: float) -> int:
    step = _STEP * (need - runs)
    return math.ceil(min(max(step, _LEAST_GROWTH * runs), _MOST_GROWTH * runs))
