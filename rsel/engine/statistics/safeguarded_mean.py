"""A mean with `adaptive`'s bounds, which hold at all sample sizes and suit any kind of output.

| the output is          | its bound is                                        |
|------------------------|-----------------------------------------------------|
| yes or no              | an exact binomial sequence                          |
| within a known range   | an empirical Bernstein sequence                     |
| anything else          | a normal sequence, which the safeguard may widen    |

Each is a confidence sequence; docs/adaptive.md has the proofs. Smallest is best.
"""

import math

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.engine import tuning
from rsel.engine.alpha import CriterionAlpha
from rsel.engine.runs import CriterionRuns
from rsel.engine.safeguard import DOWNWARD, UPWARD, TailProfile, hidden_by_jumps, unseen_variance
from rsel.engine.statistics.nominees import Nominees
from rsel.engine.statistics.safeguarded_pairs import SafeguardedPairs
from rsel.engine.statistics.statistic import Estimates, Statistic
from rsel.stats.mixtures import Mixture, binomial_upper_bound, normal_factors
from rsel.stats.sequences import Bound, radii
from rsel.stats.tuning import MANY_DESIGNS

_Radii = tuple[Floats, Floats]
"""Each design's lower radius, and its upper one."""


class SafeguardedMean(Statistic):
    """A mean, bounded in the way that suits its output."""

    def __init__(self, sample: CriterionRuns, alpha: CriterionAlpha) -> None:
        super().__init__(sample, alpha)
        self._nominees = Nominees(alpha.nominees.total)

    def nominate(self, rows: Ints) -> None:
        if self.alpha.nominees.total:
            for row in rows.tolist():
                self._nominees.nominate(row, self.sample.moments[row])

    def estimate(self, rows: Ints) -> Estimates:
        """`rows` are all rows, since one design's tail widens the bounds of others."""
        tails = TailProfile(self.sample)
        lower_radii, upper_radii = self._radii(tails)
        has_normal_bounds = not self.sample.range.is_bounded
        if has_normal_bounds:
            self._narrow_for_nominees(upper_radii, tails)
        pairs = None
        if self.alpha.pairs.each and self.sample.runs.has_single_values:
            pairs = SafeguardedPairs(self.sample, tails, self.alpha)
        return Estimates(
            values=tails.means,
            errors=np.sqrt(tails.variances / np.maximum(tails.counts, 1)),
            lower_radii=lower_radii,
            upper_radii=upper_radii,
            pairs=pairs,
            is_widened=has_normal_bounds and tails.has_a_tail,
        )

    def _radii(self, tails: TailProfile) -> _Radii:
        allowed = self.sample.range
        if allowed.is_yes_no:
            lower, upper = self._binomial_radii(tails)
        elif allowed.is_bounded:
            lower, upper = self._bernstein_radii(tails)
        else:
            lower, upper = self._normal_radii(tails)
        if allowed.has_an_end:
            lower = np.minimum(lower, tails.means - allowed.low)
            upper = np.minimum(upper, allowed.high - tails.means)
        return np.where(tails.is_exact, 0.0, lower), np.where(tails.is_exact, 0.0, upper)

    def _binomial_radii(self, tails: TailProfile) -> _Radii:
        """Bound the chance of a run at the upper end of the range."""
        shares = tails.means - self.sample.range.low
        hits = (shares * tails.counts).round()
        least = 1 - binomial_upper_bound(
            tails.counts - hits, tails.counts, self.alpha.optimistic.each
        )
        most = binomial_upper_bound(hits, tails.counts, self.alpha.pessimistic.each)
        return shares - least, most - shares

    def _bernstein_radii(self, tails: TailProfile) -> _Radii:
        width = self.sample.range.width
        lower = radii(tails.moments, Bound(self.alpha.optimistic.each, c2=0.0, width=width))
        upper = radii(tails.moments, Bound(self.alpha.pessimistic.each, c2=0.0, width=width))
        return lower, upper

    def _normal_radii(self, tails: TailProfile) -> _Radii:
        optimistic, pessimistic = self._mixtures()
        lower_factors = normal_factors(tails.counts, self.alpha.optimistic.each, optimistic)
        upper_factors = normal_factors(tails.counts, self.alpha.pessimistic.each, pessimistic)
        return tails.radii(lower_factors, DOWNWARD), tails.radii(upper_factors, UPWARD)

    def _mixtures(self) -> tuple[Mixture, Mixture]:
        """Return the martingales' mixing weights: for the optimistic bound, and the other."""
        designs = self.sample.designs_in_play
        if designs >= MANY_DESIGNS:
            return (
                tuning.OPTIMISTIC_MIXTURE_FOR_MANY_DESIGNS,
                tuning.PESSIMISTIC_MIXTURE_FOR_MANY_DESIGNS,
            )
        if self.alpha.pairs.each and designs <= tuning.MOST_DESIGNS_PAIRED:
            return tuning.MIXTURE_BESIDE_PAIRS, tuning.MIXTURE_BESIDE_PAIRS
        return tuning.MIXTURE_FOR_FEW_DESIGNS, tuning.MIXTURE_FOR_FEW_DESIGNS

    def _narrow_for_nominees(self, upper_radii: Floats, tails: TailProfile) -> None:
        """Give each nominee the bound from its later runs, where that is the narrower one."""
        for later in self._nominees.later_runs(tails.moments):
            row = later.row
            reach = tails.reaches[UPWARD, row]
            variance = max(later.variance, tails.variances[row])
            variance += float(unseen_variance(reach, tails.counts[row]))
            least_radius = float(hidden_by_jumps(np.array(later.factor), reach))
            upper_bound = later.mean + max(later.factor * math.sqrt(variance), least_radius)
            upper_radii[row] = min(upper_radii[row], max(upper_bound - tails.means[row], 0))
