"""Means with bounds that are worked out afterwards, for procedures that have none of their own.

Which of them is valid depends on how the sample sizes came about; `engine.comparing` picks one.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.engine import tuning
from rsel.engine.alpha import CriterionAlpha
from rsel.engine.runs import CriterionRuns, Runs
from rsel.engine.statistics.sequence_mean import pair_bound
from rsel.engine.statistics.statistic import Estimates, PairBounds, Statistic
from rsel.questions.intervals import Differences
from rsel.stats import special
from rsel.stats.comparisons import adaptive_radii, equal_variance_margins, unequal_variance_margins
from rsel.stats.moments import COUNT, M2, MEAN, variances
from rsel.stats.pairing import all_pairs
from rsel.stats.sequences import Bound

MOST_IN_PAIRS = 2000
"""The most designs for which a table of all pairs is made."""

AllPairs = tuple[Floats, Floats]
"""The difference of each two designs' means, and its margin; both of shape (designs, designs)."""


class _ClassicalMean(Statistic):
    """A sample mean with its usual standard error. Subclasses give the radii."""

    @abstractmethod
    def _radii(self, moments: Floats) -> tuple[Floats, Floats]:
        """Return each design's lower radius and its upper one."""

    def _pairs(self, moments: Floats) -> PairBounds | None:
        return None

    def estimate(self, rows: Ints) -> Estimates:
        moments = self.sample.moments
        errors = np.sqrt(variances(moments) / np.maximum(moments[:, COUNT], 1))
        lower_radii, upper_radii = self._radii(moments)
        return Estimates(moments[:, MEAN], errors, lower_radii, upper_radii, self._pairs(moments))


class MeanWithoutBounds(_ClassicalMean):
    """The mean of one long, autocorrelated run, for which no bound here is valid."""

    def _radii(self, moments: Floats) -> tuple[Floats, Floats]:
        unknown = np.full(len(moments), math.inf)
        return unknown, unknown


class IndependentMean(_ClassicalMean):
    """For fixed sample sizes and independent designs: Banerjee's (1961) t bounds."""

    def _radii(self, moments: Floats) -> tuple[Floats, Floats]:
        alpha = self.alpha.joint.total
        if len(moments) <= 2:  # With one rival a margin has all of α, but a mean has two bounds.
            alpha /= 2
        margins = unequal_variance_margins(moments, alpha, "best")
        return margins.own, margins.other

    def _pairs(self, moments: Floats) -> PairBounds | None:
        if len(moments) > MOST_IN_PAIRS:  # Two designs' radii are then added, which is wider.
            return None

        def table() -> AllPairs:
            rows = np.arange(len(moments))
            means = moments[:, MEAN]
            margins = unequal_variance_margins(moments, self.alpha.joint.total, "best")
            return means[:, None] - means, margins.between(rows[:, None], rows)

        return _PairTable(table)


class EqualVarianceMean(_ClassicalMean):
    """For equal, fixed sample sizes and one variance: Hsu's (1984) bounds."""

    def _radii(self, moments: Floats) -> tuple[Floats, Floats]:
        margins = equal_variance_margins(moments, self.alpha.joint.total, "best")
        return margins.own, margins.other


class PairedMean(_ClassicalMean):
    """For fixed sample sizes and shared seeds: t bounds on each mean and on each difference."""

    def _radii(self, moments: Floats) -> tuple[Floats, Floats]:
        lower = _t_margins(moments, self.alpha.optimistic.each)
        upper = _t_margins(moments, self.alpha.pessimistic.each)
        return lower, upper

    def _pairs(self, moments: Floats) -> PairBounds | None:
        if not self.alpha.pairs.each:
            return None

        def table() -> AllPairs:
            paired = np.array([self.sample.paired_with(row) for row in range(len(moments))])
            return paired[..., MEAN], _t_margins(paired, self.alpha.pairs.each)

        return _PairTable(table)


class MeanOfAnySampleSize(_ClassicalMean):
    """For sample sizes that the data chose: sequences, which hold under any stopping.

    A design that has only the fixed `first_stage` of runs gets a t bound, which is narrower.
    """

    def __init__(
        self,
        sample: CriterionRuns,
        alpha: CriterionAlpha,
        *,
        first_stage: int,
        pessimistic_c2: float = tuning.PESSIMISTIC_C2,
    ) -> None:
        super().__init__(sample, alpha)
        self._first_stage = first_stage
        self._pessimistic_c2 = pessimistic_c2

    def _radii(self, moments: Floats) -> tuple[Floats, Floats]:
        width = self.sample.range.width
        optimistic = Bound(self.alpha.optimistic.each, tuning.OPTIMISTIC_C2, width)
        pessimistic = Bound(self.alpha.pessimistic.each, self._pessimistic_c2, width)
        lower = adaptive_radii(moments, optimistic, self._first_stage)
        upper = adaptive_radii(moments, pessimistic, self._first_stage)
        return lower, upper

    def _pairs(self, moments: Floats) -> PairBounds | None:
        alpha = self.alpha.pairs.each
        if not alpha:
            return None
        return _PairTable(
            partial(sequences_on_all_pairs, self.sample.runs, alpha, self.sample.range.width)
        )


def sequences_on_all_pairs(runs: Runs, alpha: float, width: float) -> AllPairs:
    """Bound each difference in the first output, over the runs that both designs have."""
    histories = runs.histories[0]
    return all_pairs(histories.values, histories.starts, histories.counts, pair_bound(alpha, width))


def _t_margins(moments: Floats, tail: float) -> Floats:
    """Return one-sided t margins. `moments` has the shape (..., 3) or (..., 6)."""
    counts = np.maximum(moments[..., COUNT], 2)
    sizes, size_indices = np.unique(counts, return_inverse=True)
    quantiles = -special.stdtrit(sizes - 1, tail)[size_indices].reshape(counts.shape)
    margins = quantiles * np.sqrt(moments[..., M2] / (counts - 1) / counts)
    return np.where(moments[..., COUNT] < 2, math.inf, margins)


class _PairTable(PairBounds):
    """Bounds on all pairs at once. The table is made when it is first read."""

    most_rows = MOST_IN_PAIRS

    def __init__(self, make_table: Callable[[], AllPairs]) -> None:
        self._table = cache(make_table)

    def differences(self, rows: Ints) -> Differences:
        differences, margins = self._table()
        # The table has no counts, so 1 stands for a pair with runs enough for a bound.
        counts = np.isfinite(margins[rows]).astype(float)
        return Differences(counts, differences[rows], margins[rows])
