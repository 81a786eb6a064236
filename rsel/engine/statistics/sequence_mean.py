"""A mean with `envelope`'s and `race`'s bounds, which hold at all sample sizes at once.

They assume normal outputs, or ones within a known range. docs/envelope.md has the proofs.
"""

import math
from typing import ClassVar

import numpy as np

from rsel.base.arrays import Ints
from rsel.engine import tuning
from rsel.engine.alpha import CriterionAlpha
from rsel.engine.runs import CriterionRuns
from rsel.engine.statistics.statistic import Estimates, PairBounds, Statistic
from rsel.questions.intervals import Differences
from rsel.stats.moments import COUNT, M2, MEAN
from rsel.stats.pairing import pair_radii
from rsel.stats.sequences import Bound, radii


class SequenceMean(Statistic):
    """A mean, with a confidence sequence on each side. It is tuned for the one best mean."""

    is_rowwise: ClassVar[bool] = True
    optimistic_c2: ClassVar[float] = tuning.OPTIMISTIC_C2
    pessimistic_c2: ClassVar[float] = tuning.PESSIMISTIC_C2

    def __init__(self, sample: CriterionRuns, alpha: CriterionAlpha) -> None:
        super().__init__(sample, alpha)
        width = sample.range.width
        self.optimistic = Bound(alpha.optimistic.each, self.optimistic_c2, width)
        self.pessimistic = Bound(alpha.pessimistic.each, self.pessimistic_c2, width)
        self._pairs = None
        if alpha.pairs.each and sample.runs.has_single_values:
            self._pairs = _SequencePairs(sample, pair_bound(alpha.pairs.each, width))

    def estimate(self, rows: Ints) -> Estimates:
        moments = self.sample.moments[rows]
        return Estimates(
            values=moments[:, MEAN],
            errors=np.sqrt(moments[:, M2]) / np.maximum(moments[:, COUNT], 1),
            lower_radii=radii(moments, self.optimistic),
            upper_radii=radii(moments, self.pessimistic),
            pairs=self._pairs,
        )


class SequenceMeanForQuestions(SequenceMean):
    """The same, tuned for the other questions."""

    optimistic_c2: ClassVar[float] = tuning.QUESTION_C2
    pessimistic_c2: ClassVar[float] = tuning.QUESTION_C2


def pair_bound(alpha: float, width: float) -> Bound:
    """Return the sequence on a difference of two outputs, each within a range of `width`."""
    return Bound(alpha, tuning.PAIR_C2, 2 * width)


def pairing_cost_ratio(
    variance_ratio: float, designs: int, pair_alpha: float, unpaired_alpha: float
) -> float:
    """Return about how many runs it takes to clear a rival by a pair, for each it takes without.

    `variance_ratio` is the variance of a difference, over the sum of the two designs' own.
    """
    paired = 2 * variance_ratio * math.log(1 / pair_alpha)
    # Without pairing, the leader's own runs weigh the less the more rivals share them.
    unpaired = (1 + 2 / math.sqrt(designs)) ** 2 * math.log(1 / unpaired_alpha)
    return paired / unpaired


class _SequencePairs(PairBounds):
    """A sequence on the differences of the runs that two designs both have."""

    def __init__(self, sample: CriterionRuns, bound: Bound) -> None:
        self._sample = sample
        self._bound = bound

    def differences(self, rows: Ints) -> Differences:
        moments = self._sample.moments
        variances = moments[:, M2] / np.maximum(moments[:, COUNT], 1)
        counts, means, pair_radius = np.zeros((3, len(rows), len(moments)))
        for index, row in enumerate(rows.tolist()):
            paired = self._sample.paired_with(row)
            counts[index] = paired[:, COUNT]
            means[index] = paired[:, MEAN]
            pair_radius[index] = pair_radii(paired, variances, row, self._bound)
        return Differences(counts, means, pair_radius)
