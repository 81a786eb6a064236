"""Sequential elimination on a triangular continuation region (Paulson 1964).

Design i falls to design l once its sum of r observations exceeds l's by more than
max(0, a − slope·r), where the height a is a multiple of their difference's variance.
"""

import math

import numpy as np

from rsel.base.arrays import Flags, Floats, Ints
from rsel.base.kernels import eventual_inline, eventual_kernel
from rsel.sampling.sampler import OutOfSamples, Sampler
from rsel.sampling.state import State
from rsel.stats.exact import square
from rsel.stats.moments import add

_MOST_IN_A_TABLE = 200


def residuals(values: Floats) -> Floats:
    """Points whose squared distances are the sample variances of the designs' differences."""
    means = np.add.reduce(values, 1, keepdims=True) / values.shape[1]
    return (values - means) / math.sqrt(values.shape[1] - 1)


class Contest:
    """The designs in `rows`, level after the observations in `values`, a line each.

    Heights are `factor` times the squared distances between `points`, worked
    out as needed where a table of all pairs would be too large.
    """

    def __init__(
        self, rows: Ints, values: Floats, points: Floats, factor: float, slope: float
    ) -> None:
        self._rows, self._slope = rows, slope
        # Sums of huge values would lose their differences, so they are taken from near the best.
        self._origin = values[(np.add.reduce(values, 1) / values.shape[1]).argmin(), 0]
        self._sums = np.add.reduce(values - self._origin, 1)
        self._points = points * math.sqrt(factor)
        self.steps, self.last_row = values.shape[1], int(rows[-1])
        self._lowest, self._partners = np.zeros(len(rows)), np.full(len(rows), -1)
        self._alive = self._partners < 0
        self._table = np.zeros((len(rows) * (len(rows) <= _MOST_IN_A_TABLE),) * 2)
        _tabulate(self._points, self._table, self._lowest)
        _screen(*self._arrays(), self._sums.argsort(kind="stable"), slope * self.steps)

    @property
    def survivors(self) -> Ints:
        return self._rows[self._alive]

    def heights(self, row: int) -> Floats:
        """The height between `row` and each design of the contest."""
        return ((self._points - self._points[self._rows == row]) ** 2).sum(axis=1)

    def forecast(self) -> float:
        """The observations needed if the present differences of means are the true ones."""
        return _forecast(self._alive, self._sums, self._points, self.steps, self._slope)

    def run(self, state: State, sampler: Sampler, until: float = math.inf) -> None:
        """Observe each survivor once a step and screen, until one is left or step `until`."""
        while len(rows := self.survivors) > 1 and self.steps < until:
            block = max(1, min(sampler.look_ahead // len(rows), 20 * self.steps))
            block = int(min(block, until - self.steps, sampler.allowance(state) // len(rows)))
            if block == 0:
                self.strike_out_the_fallen(state)
                raise OutOfSamples
            self.step(state, sampler, sampler.peek(state, rows, np.full(len(rows), block)))

    def step(self, state: State, sampler: Sampler, values: Floats) -> None:
        """Go through the survivors' next observations, and count those that were needed."""
        rows = self.survivors
        progress = self._sums[self._alive].argsort(), self._slope, self.steps, self._origin
        values, used = values.reshape(len(rows), -1), np.zeros(len(rows), np.int64)
        total, last = _steps(*self._arrays(), *progress, values, state.moments, rows, used)
        self.steps, self.last_row = self.steps + int(used[last]), int(rows[last])
        switches = int(total) - int(rows[0] == sampler.last_row)
        sampler.count(state, rows, used, switches, self.last_row)

    def strike_out_the_fallen(self, state: State) -> None:
        state.active = np.setdiff1d(state.active, self._rows[~self._alive])

    def _arrays(self) -> tuple[Flags, Floats, Floats, Floats, Floats, Ints]:
        return self._alive, self._sums, self._points, self._table, self._lowest, self._partners


@eventual_inline
def _height(points: Floats, i: int, other: int) -> float:
    total = 0.0
    for j in range(points.shape[1]):
        total += square(points[i, j] - points[other, j])
    return total


@eventual_kernel
def _tabulate(points: Floats, table: Floats, lowest: Floats) -> None:
    for i in range(len(table)):
        lowest[i] = math.inf
        for other in range(i):
            table[i, other] = table[other, i] = height = _height(points, i, other)
            lowest[i], lowest[other] = min(lowest[i], height), min(lowest[other], height)


@eventual_kernel
def _screen_by_table(
    alive: Flags, sums: Floats, table: Floats, lowest: Floats, closed: float
) -> int:
    """`_screen` among few designs, where trying every rival is quicker than keeping an order."""
    rivals, least, left = np.empty(len(sums)), math.inf, 0
    for i in range(len(sums)):
        rivals[i] = sums[i] if alive[i] else math.inf
        least = min(least, rivals[i])
    for i in range(len(sums)):
        if alive[i] and sums[i] - least >= lowest[i] - closed:
            own, heights, beaten, level = sums[i], table[i], 0, 0
            for other in range(len(rivals)):
                gap, side = own - rivals[other], heights[other] - closed
                beaten += int((gap > 0) & (gap > side))
            for other in range(i if lowest[i] <= closed else 0):
                level += int(own == rivals[other] and heights[other] <= closed)
            alive[i] = beaten + level == 0
        left += int(alive[i])
    return left


@eventual_kernel
def _forecast(alive: Flags, sums: Floats, points: Floats, done: int, slope: float) -> float:
    best, total, most = int(np.where(alive, sums, math.inf).argmin()), 0.0, 0.0
    for i in range(len(sums)):
        if alive[i]:
            steps = _height(points, i, best) / ((sums[i] - sums[best]) / done + slope)
            total, most = total + steps, max(most, steps)
    return total + most


@eventual_kernel
def _screen(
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
        return _screen_by_table(alive, sums, table, lowest, closed)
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
def _steps(
    alive: Flags,
    sums: Floats,
    points: Floats,
    table: Floats,
    lowest: Floats,
    partners: Ints,
    ranking: Ints,
    slope: float,
    done: int,
    origin: float,
    values: Floats,
    moments: Floats,
    rows: Ints,
    used: Ints,
) -> tuple[int, int]:
    """Step through a block of `values`; give how many were `used`, and the line used last."""
    entrants = np.flatnonzero(alive)
    total = last = 0
    order, left = entrants[ranking], len(entrants)
    for step in range(values.shape[1]):
        for line in range(len(entrants)):
            if alive[entrants[line]]:
                sums[entrants[line]] += values[line, step] - origin
                add(moments, rows[line], values[line, step])
                used[line] += 1
                total, last = total + 1, line
        closed = slope * (done + step + 1)
        left = _screen(alive, sums, points, table, lowest, partners, order[:left], closed)
        if left == 1:
            break
    return total, last
