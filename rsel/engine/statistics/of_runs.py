"""The base of the statistics that are worked out from a design's single runs."""

import math
from abc import abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.engine.statistics.statistic import Estimates, Statistic


class Interval(NamedTuple):
    """One design's estimate and bounds."""

    estimate: float
    low: float
    high: float


class StatisticOfRuns(Statistic):
    """A statistic other than the mean. A subclass needs to give only `interval`."""

    is_rowwise: ClassVar[bool] = True
    outputs: ClassVar[int] = 1
    """How many outputs it is of. A user writes it as `name(output)`, or with numbers after."""
    parameters: ClassVar[int] = 0
    """How many numbers it takes; `quantile(wait, 0.9)` would have one."""

    @abstractmethod
    def interval(
        self, runs: Floats, parameters: list[float], alpha_low: float, alpha_high: float
    ) -> Interval:
        """Return the estimate and bounds from one design's `runs`, of shape (outputs, runs).

        The runs and the result have the outputs' own signs, whatever the goal. The chance that
        `low` is ever above the true value, at any number of runs, must be at most `alpha_low`; and
        likewise for `high`. A bound may be infinite.
        """

    @property
    def reads_single_runs(self) -> bool:
        return True

    def estimate(self, rows: Ints) -> Estimates:
        values = np.zeros(len(rows))
        lower_radii = np.full(len(rows), math.inf)
        upper_radii = np.full(len(rows), math.inf)
        for index, row in enumerate(rows.tolist()):
            runs = self.sample.as_simulated(row)
            if runs.size:
                interval = self._signed_interval(runs)
                values[index] = interval.estimate
                lower_radii[index] = interval.estimate - interval.low
                upper_radii[index] = interval.high - interval.estimate

        # A bound that holds at all sample sizes lies about three standard errors away.
        # A design with an infinite bound is run next whatever its error, so 0 will do for it.
        widths = lower_radii + upper_radii
        errors = np.where(np.isfinite(widths), widths / 6, 0.0)
        return Estimates(values, errors, lower_radii, upper_radii)

    def _signed_interval(self, runs: Floats) -> Interval:
        """Return the interval with the sign by which smallest is best."""
        criterion = self.sample.criterion
        optimistic = self.alpha.optimistic.each
        pessimistic = self.alpha.pessimistic.each
        if criterion.sign > 0:
            return self.interval(runs, criterion.parameters, optimistic, pessimistic)
        interval = self.interval(runs, criterion.parameters, pessimistic, optimistic)
        return Interval(-interval.estimate, -interval.high, -interval.low)
