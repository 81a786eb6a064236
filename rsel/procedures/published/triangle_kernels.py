"""The inner loops of a contest on a triangle."""

import math

import numpy as np

from rsel.base.arrays import Flags, Floats, Ints
from rsel.base.kernels import eventual_inline, eventual_kernel
from rsel.stats.moments import add
from rsel.stats.same_bits import square


@eventual_inline
def _height(points: Floats, i: int, other: int) -> float:
    total = 0.0
    for j in range(points.shape[1]):
        total += square(points[i, j] - points[other, j])
    return total


@eventual_kernel
def tabulate(points: Floats, table: Floats, lowest: Floats) -> None:
    """Fill in the height of each pair's triangle, and each design's lowest."""
    for i in range(len(table)):
        lowest[i] = math.inf
        for other in range(i):
            table[i, other] = table[other, i] = height = _height(points, i, other)
            lowest[i], lowest[other] = min(lowest[i], height), min(lowest[other], height)


@eventual_inline
def _screen_by_table(
    alive: Flags, sums: Floats, table: Floats, lowest: Floats, closed: float, rivals: Floats
) -> int:
    """`screen` among few designs, where trying every rival is quicker than keeping an order.

    `rivals` is room to work in.
    """
    least, left = math.inf, 0
    for i in range(len(sums)):
        rivals[i] = sums[i] if alive[i] else math.inf
        least = min(least, rivals[i])
    for i in range(len(sums)):
        if alive[i] and sums[i] - least >= lowest[i] - closed:
            own, beaten, level = sums[i], 0, 0
            for other in range(len(rivals)):
                gap, side = own - rivals[other], table[i, other] - closed
                beaten += int((gap > 0) & (gap > side))
            for other in range(i if lowest[i] <= closed else 0):
                level += int(own == rivals[other] and table[i, other] <= closed)
            alive[i] = beaten + level == 0
        left += int(alive[i])
    return left


@eventual_kernel
def forecast_of(alive: Flags, sums: Floats, points: Floats, done: int, slope: float) -> float:
    """The runs needed if the present differences of means are the true ones."""
    best, total, most = int(np.where(alive, sums, math.inf).argmin()), 0.0, 0.0
    for i in range(len(sums)):
        if alive[i]:
            steps = _height(points, i, best) / ((sums[i] - sums[best]) / done + slope)
            total, most = total + steps, max(most, steps)
    return total + most


@eventual_kernel
def screen(
    alive: Flags,
    sums: Floats,
    points: Floats,
    table: Floats,
    lowest: Floats,
    partners: Ints,
    order: Ints,
    closed: float,
) -> int:
    """Drop the designs in `order` that have left a triangle, `closed` being slope·r.

    It leaves the rest at the front of `order`, best first, and counts them.
    `lowest[i]` is i's smallest height, met at `partners[i]`; it spares most pairs.
    An exact tie at a triangle's tip goes to the earlier design.
    """
    if len(table):
        return _screen_by_table(alive, sums, table, lowest, closed, np.empty(len(sums)))
    for rank in range(1, len(order)):  # Insertion suits an order that a step barely changes.
        i = order[rank]
        while rank and (sums[order[rank - 1]], order[rank - 1]) > (sums[i], i):
            order[rank] = order[rank - 1]
            rank -= 1
        order[rank] = i
    # Worst first, so that a design falling in this step still counts as a rival.
    for rank in range(len(order) - 1, 0, -1):
        i = order[rank]
        for rival in range(rank):
            gap = sums[i] - sums[order[rival]]
            if gap < lowest[i] - closed:
                break
            side = _height(points, i, order[rival]) - closed
            if gap > side or side <= 0:
                alive[i] = False
                break
            if rival == 0 and (partners[i] < 0 or not alive[partners[i]]):
                lowest[i] = math.inf
                for other in order:
                    if other != i and alive[other] and _height(points, i, other) < lowest[i]:
                        lowest[i], partners[i] = _height(points, i, other), other
    left = 0
    for i in order:
        order[left] = i
        left += int(alive[i])
    return left


@eventual_kernel
def step_through(
    alive: Flags,
    sums: Floats,
    points: Floats,
    table: Floats,
    lowest: Floats,
    partners: Ints,
    order: Ints,
    slope: float,
    done: int,
    origin: float,
    values: Floats,
    moments: Floats,
    rows: Ints,
    used: Ints,
) -> tuple[int, int]:
    """Step through a block of `values`; give how many were `used`, and the line used last."""
    entrants, room = np.flatnonzero(alive), np.empty(len(table))
    total = last = 0
    left = len(entrants)
    for step in range(values.shape[1]):
        for line in range(len(entrants)):
            if alive[entrants[line]]:
                sums[entrants[line]] += values[line, step] - origin
                add(moments, rows[line], values[line, step])
                used[line] += 1
                total, last = total + 1, line
        closed = slope * (done + step + 1)
        if len(table):
            left = _screen_by_table(alive, sums, table, lowest, closed, room)
        else:
            left = screen(alive, sums, points, table, lowest, partners, order[:left], closed)
        if left == 1:
            break
    return total, last
