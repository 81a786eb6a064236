"""`adaptive`'s bounds on the difference of two designs, from the runs that both have.

docs/adaptive.md has the proofs. Smallest is best.
"""

import math

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.engine import tuning
from rsel.engine.alpha import CriterionAlpha
from rsel.engine.runs import Sample
from rsel.engine.safeguard import DOWNWARD, UPWARD, Shape, unseen_variance
from rsel.engine.statistics.sequence_mean import pairing_cost_ratio
from rsel.engine.statistics.statistic import PairBounds
from rsel.questions.intervals import Differences
from rsel.stats.mixtures import most_chance, normal_factors
from rsel.stats.moments import COUNT, M2, MEAN
from rsel.stats.pairing import FLOOR_RUNS
from rsel.stats.sequences import Bound, radii


class SafeguardedPairs(PairBounds):
    """Bounds on differences of means, in the way that suits the output.

    Unless it says otherwise, each array has the shape (rows, designs).
    """

    def __init__(self, sample: Sample, shape: Shape, alpha: CriterionAlpha) -> None:
        self._sample = sample
        self._shape = shape
        self._alpha = alpha

    def differences(self, rows: Ints) -> Differences:
        paired = np.array([self._sample.paired_with(row) for row in rows.tolist()])
        paired = paired.reshape(len(rows), len(self._shape.counts), 3)
        counts = paired[..., COUNT].astype(np.int64)
        means = paired[..., MEAN]
        variances = paired[..., M2] / np.maximum(counts, 1)

        allowed = self._sample.range
        if allowed.is_yes_no:
            pair_radii = self._binomial_radii(counts, means, variances)
        elif allowed.is_bounded:
            bound = Bound(self._alpha.pairs.each, 0.0, 2 * allowed.width)
            pair_radii = radii(paired.reshape(-1, 3), bound).reshape(counts.shape)
        else:
            pair_radii = self._normal_radii(rows, counts, variances)
        return Differences(counts, means, pair_radii)

    def are_cheaper(self) -> bool:
        """Among many designs that share their random numbers, only if they move together."""
        sample = self._sample
        is_normal = not sample.range.is_bounded
        if not sample.runs.common:
            return True
        if is_normal and sample.designs_in_play <= tuning.MOST_DESIGNS_ALWAYS_PAIRED:
            return True
        cost_ratio = pairing_cost_ratio(
            self._variance_ratio(),
            sample.designs_in_play,
            self._alpha.pairs.each,
            self._alpha.optimistic.each,
        )
        if is_normal:
            return cost_ratio < tuning.UNPAIRED_WASTE
        return cost_ratio < tuning.UNPAIRED_WASTE_IF_BOUNDED

    def levels(self) -> tuple[Floats, Floats] | None:
        """Estimate each mean by its difference from the design with the most runs.

        That removes the luck of its own first seeds. Both arrays have the shape (designs,).
        """
        if not self._sample.runs.common:
            return None
        shape = self._shape
        reference = int(shape.counts.argmax())
        paired = self._sample.paired_with(reference)
        counts = np.maximum(paired[:, COUNT], 1)
        levels = shape.means[reference] - paired[:, MEAN]
        share_not_paired = np.maximum(1 - counts / max(shape.counts[reference], 1), 0)
        return levels, np.sqrt(share_not_paired * paired[:, M2]) / counts

    def _binomial_radii(self, counts: Ints, means: Floats, variances: Floats) -> Floats:
        """A difference is 1, 0 or −1. Bound the chance of 1 from above, and of −1 from below."""
        unequal_runs = counts * (variances + means**2)
        runs_above = ((unequal_runs + counts * means) / 2).round().ravel()
        runs_below = ((unequal_runs - counts * means) / 2).round().ravel()
        runs = counts.ravel()
        alpha = self._alpha.pairs.each / 2
        most_above = most_chance(runs_above, runs, alpha)
        most_not_below = most_chance(runs - runs_below, runs, alpha)
        upper_bounds = (most_above + most_not_below).reshape(counts.shape) - 1
        return upper_bounds - means

    def _normal_radii(self, rows: Ints, counts: Ints, variances: Floats) -> Floats:
        shape = self._shape
        # Two designs often differ by a constant except in rare runs, which n runs may have missed.
        unpaired_variances = shape.variances[rows, None] + shape.variances
        floor = FLOOR_RUNS / np.maximum(counts, FLOOR_RUNS) * unpaired_variances
        reach = np.hypot(shape.reaches[UPWARD, rows, None], shape.reaches[DOWNWARD])
        deviations = np.sqrt(np.maximum(variances, floor) + unseen_variance(reach, counts))

        factors = normal_factors(counts, self._alpha.pairs.each, tuning.MIXTURE_FOR_PAIRS)
        is_early = shape.is_early[rows, None] | shape.is_early | np.isinf(factors)
        finite_factors = np.where(is_early, 1, factors)
        return np.where(is_early, math.inf, finite_factors * deviations)

    def _variance_ratio(self) -> float:
        """Return the variance of a typical difference, over the sum of the two designs' own."""
        shape = self._shape
        reference = int(shape.counts.argmax())
        paired = self._sample.paired_with(reference)
        weights = shape.counts.copy()
        weights[reference] = 0
        unpaired = weights @ (shape.variances + shape.variances[reference])
        if not unpaired:
            return 1.0
        return float(weights @ (paired[:, M2] / np.maximum(paired[:, COUNT], 1)) / unpaired)
