"""Sequential elimination on a triangular continuation region (Paulson 1964).

Design i falls to design l once its sum of r observations exceeds l's by more than
max(0, a − slope·r), where the height a is a multiple of their difference's variance.
"""

import math

import numpy as np

from rsel.base.arrays import Flags, Floats, Ints
from rsel.base.kernels import inline, kernel
from rsel.sampling.sampler import OutOfSamples, Sampler
from rsel.sampling.state import State
from rsel.stats.moments import add


def residuals(values: Floats) -> Floats:
    """Points whose squared distances are the sample variances of the designs' differences."""
    return (values - values.mean(axis=1, keepdims=True)) / math.sqrt(values.shape[1] - 1)


class Contest:
    """The designs in `rows`, level after the observations in `values`, a line each.

    Heights are `factor` times the squared distances between `points`, worked
    out as needed: a table of all pairs would not fit for many designs.
    """

    def __init__(
        self, rows: Ints, values: Floats, points: Floats, factor: float, slope: float
    ) -> None:
        self._rows, self._slope = rows, slope
        # Sums of huge values would lose their differences, so they are taken from near the best.
        self._origin = values[values.mean(axis=1).argmin(), 0]
        self._sums = (values - self._origin).sum(axis=1)
        self._points = points * math.sqrt(factor)
        self.steps = values.shape[1]
        self._lowest, self._partners = np.zeros(len(rows)), np.full(len(rows), -1)
        self._alive = np.ones(len(rows), np.bool_)
        _screen(*self._arrays(), np.argsort(self._sums, kind="stable"), slope * self.steps)

    @property
    def survivors(self) -> Ints:
        return self._rows[self._alive]

    def heights(self, row: int) -> Floats:
        """The height between `row` and each design of the contest."""
        return ((self._points - self._points[self._rows == row]) ** 2).sum(axis=1)

    def forecast(self) -> float:
        """The observations needed if the present differences of means are the true ones."""
        sums = self._sums[self._alive]
        heights = self.heights(self.survivors[sums.argmin()])[self._alive]
        steps = heights / ((sums - sums.min()) / self.steps + self._slope)
        return float(steps.sum() + steps.max())

    def run(self, state: State, sampler: Sampler, until: float = math.inf) -> None:
        """Observe each survivor once a step and screen, until one is left or step `until`."""
        while len(rows := self.survivors) > 1 and self.steps < until:
            block = max(1, min(sampler.look_ahead // len(rows), 20 * self.steps))
            block = int(min(block, until - self.steps, sampler.allowance(state) // len(rows)))
            if block == 0:
                state.active = np.setdiff1d(state.active, self._rows[~self._alive])
                raise OutOfSamples
            values = sampler.peek(state, rows, np.full(len(rows), block)).reshape(-1, block)
            progress = self._sums[self._alive].argsort(), self._slope, self.steps, self._origin
            used = _steps(*self._arrays(), *progress, values, state.moments, rows)
            last = len(used) - 1 - used[::-1].argmax()
            self.steps += int(used[last])
            switches = int(used.sum()) - int(rows[0] == sampler.last_row)
            sampler.count(state, rows, used, switches, rows[last])

    def _arrays(self) -> tuple[Flags, Floats, Floats, Floats, Ints]:
        return self._alive, self._sums, self._points, self._lowest, self._partners


@inline
def _height(points: Floats, i: int, other: int) -> float:
    total = 0.0
    for j in range(points.shape[1]):
        total += (points[i, j] - points[other, j]) ** 2
    return total


@kernel
def _screen(
    alive: Flags,
    sums: Floats,
    points: Floats,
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
        left += alive[i]
    return left


@kernel
def _steps(
    alive: Flags,
    sums: Floats,
    points: Floats,
    lowest: Floats,
    partners: Ints,
    ranking: Ints,
    slope: float,
    done: int,
    origin: float,
    values: Floats,
    moments: Floats,
    rows: Ints,
) -> Ints:
    """Step through a block of `values`; give how many of them each of `rows` used."""
    entrants = np.flatnonzero(alive)
    used = np.zeros(len(entrants), np.int64)
    order, left = entrants[ranking], len(entrants)
    for step in range(values.shape[1]):
        for line in range(len(entrants)):
            if alive[entrants[line]]:
                sums[entrants[line]] += values[line, step] - origin
                add(moments, rows[line], values[line, step])
                used[line] += 1
        closed = slope * (done + step + 1)
        left = _screen(alive, sums, points, lowest, partners, order[:left], closed)
        if left == 1:
            break
    return used
