"""Sequential elimination on a triangular continuation region (Paulson 1964).

Design i falls to design l once its sum of r runs exceeds l's by more than
max(0, a − slope·r), where the height a is a multiple of their difference's variance.
"""

import math

import numpy as np

from rsel.base.arrays import Flags, Floats, Ints, filled
from rsel.procedures.published.triangle_kernels import forecast_of, screen, step_through, tabulate
from rsel.sampling.sampler import OutOfSamples, Sampler
from rsel.sampling.state import State

_MOST_IN_A_TABLE = 200


def residuals(values: Floats) -> Floats:
    """Points whose squared distances are the sample variances of the designs' differences."""
    means = np.add.reduce(values, 1, keepdims=True) / values.shape[1]
    return (values - means) / math.sqrt(values.shape[1] - 1)


class Contest:
    """A contest in which designs drop out as they leave their triangles.

    The designs in `rows`, level after the runs in `values`, a line each.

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
        self._lowest, self._partners = np.zeros(len(rows)), filled(len(rows), -1)
        self._alive = self._partners < 0
        self._table = np.zeros((len(rows) * (len(rows) <= _MOST_IN_A_TABLE),) * 2)
        tabulate(self._points, self._table, self._lowest)
        self._order = self._sums.argsort(kind="stable")
        screen(*self._arrays(), self._order, slope * self.steps)
        self.survivors = rows[self._alive]

    def heights(self, row: int) -> Floats:
        """The height between `row` and each design of the contest."""
        return ((self._points - self._points[self._rows == row]) ** 2).sum(axis=1)

    def forecast(self) -> float:
        """The runs needed if the present differences of means are the true ones."""
        return forecast_of(self._alive, self._sums, self._points, self.steps, self._slope)

    def run(self, state: State, sampler: Sampler, until: float = math.inf) -> None:
        """Run each survivor once a step and screen, until one is left or step `until`."""
        while len(rows := self.survivors) > 1 and self.steps < until:
            block = max(1, min(sampler.look_ahead // len(rows), 20 * self.steps))
            block = int(min(block, until - self.steps, sampler.allowance(state) // len(rows)))
            if block == 0:
                self.strike_out_the_fallen(state)
                raise OutOfSamples
            sampler.expect_more(state, rows, block)
            self.step(state, sampler, sampler.peek(state, rows, filled(len(rows), block)))

    def step(self, state: State, sampler: Sampler, values: Floats) -> None:
        """Go through the survivors' next runs, and count those that were needed."""
        rows = self.survivors
        progress = self._order, self._slope, self.steps, self._origin
        values, used = values.reshape(len(rows), -1), np.zeros(len(rows), np.int64)
        total, last = step_through(*self._arrays(), *progress, values, state.moments, rows, used)
        self.steps, self.last_row = self.steps + int(used[last]), int(rows[last])
        self.survivors = self._rows[self._alive]
        switches = int(total) - int(rows[0] == sampler.last_row)
        sampler.count(state, rows, used, switches, self.last_row)

    def strike_out_the_fallen(self, state: State) -> None:
        state.active = np.setdiff1d(state.active, self._rows[~self._alive])

    def _arrays(self) -> tuple[Flags, Floats, Floats, Floats, Floats, Ints]:
        return self._alive, self._sums, self._points, self._table, self._lowest, self._partners
