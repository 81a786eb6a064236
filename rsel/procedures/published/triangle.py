"""Sequential elimination on a triangular continuation region (Paulson 1964).

After r runs each, design i loses to design j if its sum exceeds j's by more than
max(0, height − slope·r). The pair's height is a multiple of the variance of their difference.
Plotted against r, the differences that keep both designs in play form a triangle.
"""

import math

import numpy as np

from rsel.base.arrays import Floats, Ints, filled
from rsel.procedures.published import triangle_kernels, tuning
from rsel.sampling.sampler import OutOfSamples, Sampler
from rsel.sampling.state import State


def variance_points(values: Floats) -> Floats:
    """Return a point for each design, so that a pair's squared distance is a sample variance.

    It is the variance of the pair's difference, run by run. `values` and the result have the shape
    (designs, runs). Unlike a table of all pairs, they grow only in step with the designs.
    """
    runs = values.shape[1]
    means = np.add.reduce(values, 1, keepdims=True) / runs  # Quicker than `mean` on few values.
    return (values - means) / math.sqrt(runs - 1)


class Contest:
    """Designs that each get one run a step, and drop out as they leave a rival's triangle.

    The entrants are `rows` of the state. `values`, of shape (rows, runs), are their runs so far,
    on which they are screened at once. A pair's height is `factor` times the squared distance
    between their `points`, of shape (rows, any).
    """

    def __init__(
        self, rows: Ints, values: Floats, points: Floats, factor: float, slope: float
    ) -> None:
        entrants, steps = values.shape
        self.steps = steps
        """The number of runs that each survivor has."""
        self.last_row = int(rows[-1])
        """The row that was run last."""
        self._rows = rows
        self._slope = slope

        # Sums of huge values would lose their differences, so one run of the best design is
        # subtracted from every value first.
        means = np.add.reduce(values, 1) / steps
        self._origin = values[means.argmin(), 0]

        # The arrays that the kernels work on. `triangle_kernels` describes each.
        self._alive = np.ones(entrants, np.bool_)
        self._sums = np.add.reduce(values - self._origin, 1)
        self._points = points * math.sqrt(factor)
        least_heights = np.zeros(entrants)
        if entrants <= tuning.MOST_DESIGNS_IN_HEIGHT_TABLE:
            table = np.zeros((entrants, entrants))
            triangle_kernels.tabulate(self._points, table, least_heights)
        else:
            table = np.zeros((0, 0))
        nearest = filled(entrants, -1)
        order = self._sums.argsort(kind="stable")
        self._arrays = (self._alive, self._sums, self._points, table, least_heights, nearest, order)

        triangle_kernels.screen(*self._arrays, slope * steps)
        self.survivors = rows[self._alive]
        """The rows that are still in play."""

    def heights(self, row: int) -> Floats:
        """Return the height between `row` and each entrant, in the shape (entrants,)."""
        point = self._points[self._rows == row]
        return ((self._points - point) ** 2).sum(axis=1)

    def forecast(self) -> float:
        """Return the runs needed in all, if the present differences of means are the true ones."""
        return triangle_kernels.forecast_runs(
            self._alive, self._sums, self._points, self.steps, self._slope
        )

    def run(self, state: State, sampler: Sampler, until: float = math.inf) -> None:
        """Take steps until one design is left, or until `steps` reaches `until`.

        `until` is a whole number, or infinite. Afterwards, call `deactivate_losers`.
        """
        while len(self.survivors) > 1 and self.steps < until:
            rows = self.survivors
            steps_allowed = sampler.runs_left(state) // len(rows)
            if steps_allowed == 0:
                self.deactivate_losers(state)
                raise OutOfSamples
            # A cheap model is asked for a block of steps at once.
            block = min(sampler.look_ahead // len(rows), tuning.MOST_BLOCK_GROWTH * self.steps)
            block = int(min(max(block, 1), until - self.steps, steps_allowed))
            sampler.expect_more(state, rows, block)
            values = sampler.peek(state, rows, filled(len(rows), block))
            self.step_through(state, sampler, values)

    def step_through(self, state: State, sampler: Sampler, values: Floats) -> None:
        """Take steps with runs from `peek`, and count the runs that were needed.

        `values` are flat, with equally many runs for one survivor after another.
        """
        rows = self.survivors
        used = np.zeros(len(rows), np.int64)
        total_used, last_index = triangle_kernels.step_through(
            *self._arrays,
            self._slope,
            self.steps,
            self._origin,
            values.reshape(len(rows), -1),
            state.moments,
            rows,
            used,
        )
        self.steps += int(used[last_index])
        self.last_row = int(rows[last_index])
        self.survivors = self._rows[self._alive]
        # The designs take turns, so every run is a switch, except perhaps the first.
        switches = int(total_used)
        if rows[0] == sampler.last_row:
            switches -= 1
        sampler.count(state, rows, used, switches, self.last_row)

    def deactivate_losers(self, state: State) -> None:
        """Take the designs that have dropped out off the state's active rows."""
        state.active = np.setdiff1d(state.active, self._rows[~self._alive])
