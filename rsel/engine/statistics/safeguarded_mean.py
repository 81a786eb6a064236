"""A mean with `adaptive`'s bounds, which hold at all sample sizes and suit any kind of output.

| the output is          | its bound is                                        |
|------------------------|-----------------------------------------------------|
| yes or no              | an exact binomial sequence                          |
| within a known range   | an empirical Bernstein sequence                     |
| anything else          | a normal sequence, which the safeguard may widen    |

docs/adaptive.md has the proofs. Smallest is best.
"""

import math

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.engine import tuning
from rsel.engine.alpha import CriterionAlpha
from rsel.engine.runs import Sample
from rsel.engine.safeguard import DOWNWARD, UPWARD, Shape, hidden_by_jumps, unseen_variance
from rsel.engine.statistics.nominees import Nominees
from rsel.engine.statistics.safeguarded_pairs import SafeguardedPairs
from rsel.engine.statistics.statistic import Estimates, Statistic
from rsel.stats.mixtures import Mixture, most_chance, normal_factors
from rsel.stats.reach import CROWD
from rsel.stats.sequences import Bound, radii

_Radii = tuple[Floats, Floats]
"""Each design's lower radius, and its upper one."""


class SafeguardedMean(Statistic):
    """A mean, bounded in the way that suits its output."""

    def __init__(self, sample: Sample, alpha: CriterionAlpha) -> None:
        super().__init__(sample, alpha)
        self._nominees = Nominees(alpha.nominees.total)

    def nominate(self, rows: Ints) -> None:
        if self.alpha.nominees.total:
            for row in rows.tolist():
                self._nominees.nominate(row, self.sample.moments[row])

    def estimate(self, rows: Ints) -> Estimates:
        shape = Shape(self.sample)
        lower_radii, upper_radii = self._radii(shape)
        is_normal = not self.sample.range.is_bounded
        if is_normal:
            self._narrow_for_nominees(upper_radii, shape)
        pairs = None
        if self.alpha.pairs.each and self.sample.runs.has_single_values:
            pairs = SafeguardedPairs(self.sample, shape, self.alpha)
        return Estimates(
            values=shape.means,
            errors=np.sqrt(shape.variances / np.maximum(shape.counts, 1)),
            lower_radii=lower_radii,
            upper_radii=upper_radii,
            pairs=pairs,
            is_widened=is_normal and shape.has_a_tail,
        )

    def _radii(self, shape: Shape) -> _Radii:
        allowed = self.sample.range
        if allowed.is_yes_no:
            lower, upper = self._binomial_radii(shape)
        elif allowed.is_bounded:
            lower, upper = self._bernstein_radii(shape)
        else:
            lower, upper = self._normal_radii(shape)
        if allowed.has_an_end:
            lower = np.minimum(lower, shape.means - allowed.low)
            upper = np.minimum(upper, allowed.high - shape.means)
        return np.where(shape.is_exact, 0.0, lower), np.where(shape.is_exact, 0.0, upper)

    def _binomial_radii(self, shape: Shape) -> _Radii:
        """Bound the chance of a run at the upper end of the range."""
        shares = shape.means - self.sample.range.low
        hits = (shares * shape.counts).round()
        least = 1 - most_chance(shape.counts - hits, shape.counts, self.alpha.optimistic.each)
        most = most_chance(hits, shape.counts, self.alpha.pessimistic.each)
        return shares - least, most - shares

    def _bernstein_radii(self, shape: Shape) -> _Radii:
        width = self.sample.range.width
        lower = radii(shape.moments, Bound(self.alpha.optimistic.each, 0.0, width))
        upper = radii(shape.moments, Bound(self.alpha.pessimistic.each, 0.0, width))
        return lower, upper

    def _normal_radii(self, shape: Shape) -> _Radii:
        optimistic, pessimistic = self._mixtures()
        lower_factors = normal_factors(shape.counts, self.alpha.optimistic.each, optimistic)
        upper_factors = normal_factors(shape.counts, self.alpha.pessimistic.each, pessimistic)
        return shape.radii(lower_factors, DOWNWARD), shape.radii(upper_factors, UPWARD)

    def _mixtures(self) -> tuple[Mixture, Mixture]:
        """Return the mixtures for the optimistic bound and for the pessimistic one."""
        designs = self.sample.designs_in_play
        if designs >= CROWD:
            return (
                tuning.OPTIMISTIC_MIXTURE_FOR_MANY_DESIGNS,
                tuning.PESSIMISTIC_MIXTURE_FOR_MANY_DESIGNS,
            )
        if self.alpha.pairs.each and designs <= tuning.MOST_DESIGNS_PAIRED:
            return tuning.MIXTURE_BESIDE_PAIRS, tuning.MIXTURE_BESIDE_PAIRS
        return tuning.MIXTURE_FOR_FEW_DESIGNS, tuning.MIXTURE_FOR_FEW_DESIGNS

    def _narrow_for_nominees(self, upper_radii: Floats, shape: Shape) -> None:
        """Give each nominee the bound from its later runs, where that is the narrower one."""
        for later in self._nominees.later_runs(shape.moments):
            row = later.row
            reach = shape.reaches[UPWARD, row]
            variance = max(later.variance, shape.variances[row])
            variance += float(unseen_variance(reach, shape.counts[row]))
            least_radius = float(hidden_by_jumps(np.array(later.factor), reach))
            upper_bound = later.mean + max(later.factor * math.sqrt(variance), least_radius)
            upper_radii[row] = min(upper_radii[row], max(upper_bound - shape.means[row], 0))
