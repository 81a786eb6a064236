"""The inner loops of a `Contest`. triangle.py explains heights and slopes.

An entrant is known here by its index in these arrays, which the loops change in place:

- `alive`, (entrants,): whether it is still in play.
- `sums`, (entrants,): the sum of its runs, each less a common origin.
- `points`, (entrants, any): a pair's height is the squared distance between their points.
- `table`, (entrants, entrants): all heights. Among many entrants it is empty.
- `least_heights`, (entrants,): no living rival's height is lower. This spares most comparisons.
- `nearest`, (entrants,): without a table, the rival with that least height, or -1 if not known.
- `order`, (entrants,): without a table, it starts with the living entrants, smallest sum first.

`narrowing` is slope·r after r steps. A pair's margin is its height less that.
"""

import math

import numpy as np

from rsel.base.arrays import Flags, Floats, Ints
from rsel.base.kernels import eventual_inline, eventual_kernel
from rsel.stats.moments import add
from rsel.stats.same_bits import square


@eventual_inline
def _height(points: Floats, i: int, rival: int) -> float:
    total = 0.0
    for column in range(points.shape[1]):
        total += square(points[i, column] - points[rival, column])
    return total


@eventual_kernel
def tabulate(points: Floats, table: Floats, least_heights: Floats) -> None:
    """Fill in `table` and `least_heights`."""
    for i in range(len(table)):
        least_heights[i] = math.inf
        for rival in range(i):
            height = _height(points, i, rival)
            table[i, rival] = height
            table[rival, i] = height
            least_heights[i] = min(least_heights[i], height)
            least_heights[rival] = min(least_heights[rival], height)


@eventual_kernel
def forecast_runs(alive: Flags, sums: Floats, points: Floats, steps: int, slope: float) -> float:
    """Return the runs needed in all, if the differences of the means so far are the true ones."""
    leader = int(np.where(alive, sums, math.inf).argmin())
    runs_of_rivals = 0.0
    runs_of_leader = 0.0
    for i in range(len(sums)):
        if alive[i]:
            # It loses once its drift from the leader meets the triangle's side.
            drift = (sums[i] - sums[leader]) / steps
            runs = _height(points, i, leader) / (drift + slope)
            runs_of_rivals += runs
            runs_of_leader = max(runs_of_leader, runs)
    return runs_of_rivals + runs_of_leader


@eventual_kernel
def screen(
    alive: Flags,
    sums: Floats,
    points: Floats,
    table: Floats,
    least_heights: Floats,
    nearest: Ints,
    order: Ints,
    narrowing: float,
) -> int:
    """Drop each entrant that trails a rival by more than their margin. Return how many are left.

    `order` must hold just the living entrants. An entrant that drops out in this step still counts
    as a rival in it. An exact tie at a triangle's tip goes to the earlier entrant.
    """
    if len(table):
        scratch = np.empty(len(sums))
        return _screen_by_table(alive, sums, table, least_heights, narrowing, scratch)
    _sort_by_sums(order, sums)
    for rank in range(len(order) - 1, 0, -1):  # Worst first, so that its rivals are all alive.
        i = order[rank]
        for rival_rank in range(rank):
            rival = order[rival_rank]
            gap = sums[i] - sums[rival]
            if gap < least_heights[i] - narrowing:  # Later rivals lead it by even less.
                break
            margin = _height(points, i, rival) - narrowing
            if gap > margin or margin <= 0:
                alive[i] = False
                break
            if rival_rank == 0 and (nearest[i] < 0 or not alive[nearest[i]]):
                _find_nearest(alive, points, least_heights, nearest, order, i)
    left = 0
    for i in order:  # Move the living to the front.
        order[left] = i
        left += int(alive[i])
    return left


@eventual_inline
def _sort_by_sums(order: Ints, sums: Floats) -> None:
    """Sort `order` by sum, and ties by index. Insertion is quick, as a step barely changes it."""
    for unsorted in range(1, len(order)):
        i = order[unsorted]
        rank = unsorted
        while rank > 0 and (sums[order[rank - 1]], order[rank - 1]) > (sums[i], i):
            order[rank] = order[rank - 1]
            rank -= 1
        order[rank] = i


@eventual_inline
def _find_nearest(
    alive: Flags, points: Floats, least_heights: Floats, nearest: Ints, order: Ints, i: int
) -> None:
    """Set `nearest[i]` and `least_heights[i]` from the living rivals."""
    least_heights[i] = math.inf
    for rival in order:
        if rival != i and alive[rival]:
            height = _height(points, i, rival)
            if height < least_heights[i]:
                least_heights[i] = height
                nearest[i] = rival


@eventual_inline
def _screen_by_table(
    alive: Flags,
    sums: Floats,
    table: Floats,
    least_heights: Floats,
    narrowing: float,
    rival_sums: Floats,
) -> int:
    """Do as `screen` does, among so few entrants that trying every rival beats keeping an order.

    `rival_sums`, of shape (entrants,), is scratch space.
    """
    best_sum = math.inf
    for i in range(len(sums)):
        rival_sums[i] = sums[i] if alive[i] else math.inf
        best_sum = min(best_sum, rival_sums[i])
    left = 0
    for i in range(len(sums)):
        if alive[i] and sums[i] - best_sum >= least_heights[i] - narrowing:
            own_sum = sums[i]
            losses = 0
            for rival in range(len(rival_sums)):  # It has no branch, so that it vectorises.
                gap = own_sum - rival_sums[rival]
                margin = table[i, rival] - narrowing
                losses += int((gap > 0) & (gap > margin))
            if least_heights[i] <= narrowing:  # A triangle has closed, so ties must be broken.
                for rival in range(i):
                    losses += int(own_sum == rival_sums[rival] and table[i, rival] <= narrowing)
            alive[i] = losses == 0
        left += int(alive[i])
    return left


@eventual_kernel
def step_through(
    alive: Flags,
    sums: Floats,
    points: Floats,
    table: Floats,
    least_heights: Floats,
    nearest: Ints,
    order: Ints,
    slope: float,
    steps_before: int,
    origin: float,
    values: Floats,
    moments: Floats,
    rows: Ints,
    used: Ints,
) -> tuple[int, int]:
    """Add a run to each living entrant and screen, until `values` end or one entrant is left.

    The survivors are those alive at the start. `values` has the shape (survivors, steps). `rows`
    has their rows in `moments`, and `used` counts their runs; both have the shape (survivors,).
    Return the number of runs used, and the index of the survivor that was run last.
    """
    survivors = np.flatnonzero(alive)
    scratch = np.empty(len(table))
    left = len(survivors)
    total_used = 0
    last_used = 0
    for step in range(values.shape[1]):
        for index in range(len(survivors)):
            if alive[survivors[index]]:
                sums[survivors[index]] += values[index, step] - origin
                add(moments, rows[index], values[index, step])
                used[index] += 1
                total_used += 1
                last_used = index
        narrowing = slope * (steps_before + step + 1)
        if len(table):  # As in `screen`, but without new scratch space in each step.
            left = _screen_by_table(alive, sums, table, least_heights, narrowing, scratch)
        else:
            living = order[:left]
            left = screen(alive, sums, points, table, least_heights, nearest, living, narrowing)
        if left == 1:
            break
    return total_used, last_used
