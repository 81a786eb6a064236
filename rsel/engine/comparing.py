"""Bounds and comparisons that suit the way in which a selection's runs came about.

A procedure that has no bounds of its own gets these. They also serve the comparisons with a
control and of all pairs. docs/procedures.md says which is used when.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.base.errors import RselError
from rsel.engine import tuning
from rsel.engine.alpha import split_alpha, split_evenly, split_for_joint_intervals
from rsel.engine.bounds import BoundingMethod, Bounds
from rsel.engine.output_ranges import OutputRange
from rsel.engine.runs import Runs
from rsel.engine.statistics.classical_means import (
    MOST_IN_PAIRS,
    EqualVarianceMean,
    IndependentMean,
    MeanOfAnySampleSize,
    MeanWithoutBounds,
    sequences_on_all_pairs,
)
from rsel.engine.statistics.sequence_mean import SequenceMeanForQuestions
from rsel.questions.question import Question
from rsel.questions.tuning import MOST_ROWS_OF_PAIRS
from rsel.stats.comparisons import Kind, Margins, equal_variance_margins, unequal_variance_margins


@dataclass(frozen=True)
class SamplingScheme:
    """How a selection's runs came about, which decides the bounds that are valid on them."""

    has_fixed_sizes: bool
    """Whether each design's number of runs was settled before any run was seen."""
    first_stage: int
    """The fixed first runs of every design, which allow a t bound; 0 if none is to be used."""
    picked_from: int | None
    """The number of all designs, if the data decided which of them were run."""
    is_autocorrelated: bool
    """Whether each design's values are stretches of one long run."""


@dataclass(frozen=True)
class Comparer:
    """Picks and applies the bounds that are valid for some runs, given their scheme."""

    question: Question
    runs: Runs
    output_ranges: list[OutputRange]
    scheme: SamplingScheme

    def method(self) -> BoundingMethod:
        """Return the way to compare each design with the best."""
        if self.scheme.is_autocorrelated:
            return BoundingMethod(MeanWithoutBounds)
        if not self.question.is_plain:
            return BoundingMethod(SequenceMeanForQuestions)
        if self._is_classical:
            return BoundingMethod(IndependentMean, split_for_joint_intervals)
        if self.scheme.picked_from:
            return self._even_method()
        mean = partial(MeanOfAnySampleSize, first_stage=self.scheme.first_stage)
        if self._can_pair:
            return BoundingMethod(
                mean, partial(split_alpha, pair_share=tuning.PAIR_SHARE_WITHOUT_OWN_BOUNDS)
            )
        return BoundingMethod(mean)

    def equal_variance_method(self) -> BoundingMethod:
        """Return the way to compare with the best for a user who asks to pool the variances."""
        if self.scheme.is_autocorrelated:
            return BoundingMethod(MeanWithoutBounds)
        self._require_poolable()
        return BoundingMethod(EqualVarianceMean, split_for_joint_intervals)

    def between(
        self, rows: Ints, others: Ints, kind: Kind, alpha: float, *, equal_variances: bool
    ) -> tuple[Floats, Floats]:
        """Return the mean of each of `rows` minus that of its entry in `others`, and the margins.

        The margins hold together for all comparisons of that `kind`: "control" or "pairs". All
        four arrays have the same length.
        """
        state = self.runs.state
        designs = self.question.designs
        if self._can_pair and not equal_variances:
            one_sided_bounds = 2 * (designs - 1) if kind == "control" else designs * (designs - 1)
            width = self.output_ranges[0].width
            differences, margins = sequences_on_all_pairs(
                self.runs, alpha / one_sided_bounds, width
            )
            return differences[rows, others], margins[rows, others]
        means = np.where(state.counts > 0, state.means, np.nan)
        unpaired = self._unpaired_margins(kind, alpha, equal_variances)
        return means[rows] - means[others], unpaired.between(rows, others)

    def _unpaired_margins(self, kind: Kind, alpha: float, equal_variances: bool) -> Margins:
        moments = self.runs.state.moments
        if self.scheme.is_autocorrelated:
            unknown = np.full(len(moments), np.inf)
            return Margins(unknown, unknown)
        if equal_variances:
            self._require_poolable()
            return equal_variance_margins(moments, alpha, kind)
        if self._is_classical:
            margins = unequal_variance_margins(moments, alpha, kind)
            # As in `IndependentMean`, very many designs add their margins, and not their squares.
            return margins._replace(in_quadrature=len(moments) <= MOST_IN_PAIRS)
        first_objective = Question(self.question.designs, self.question.objectives[:1])
        bounds = Bounds(first_objective, self.runs, self._even_method(), alpha, self.output_ranges)
        intervals = bounds.intervals()
        return Margins(intervals.lower_radii[0], intervals.upper_radii[0])

    def _even_method(self) -> BoundingMethod:
        """Return equal bounds on both sides, which hold for every design that could be run."""
        designs = self.scheme.picked_from or self.question.designs
        # Both sides are tuned alike too, so that an interval is symmetric.
        mean = partial(
            MeanOfAnySampleSize,
            first_stage=self.scheme.first_stage,
            pessimistic_c2=tuning.OPTIMISTIC_C2,
        )
        return BoundingMethod(mean, partial(split_evenly, designs=designs))

    @property
    def _is_classical(self) -> bool:
        """Whether t bounds for independent samples of fixed sizes are valid."""
        return self.scheme.has_fixed_sizes and not self.runs.common

    @property
    def _can_pair(self) -> bool:
        if not (self.runs.common and self.runs.has_single_values):
            return False
        if self.scheme.picked_from or self.scheme.is_autocorrelated:
            return False
        return 1 < self.question.designs <= MOST_ROWS_OF_PAIRS

    def _require_poolable(self) -> None:
        if not self.question.is_of_means:
            raise RselError("comparisons.equal_variances: is for means alone; remove the key")
        if not self._is_classical:
            raise RselError(
                "comparisons.equal_variances: needs fixed, equal and independent runs; "
                "use equal, subset or hayter, or remove the key"
            )
        if np.ptp(self.runs.state.counts):
            raise RselError("comparisons.equal_variances: needs equally many runs; set n0")
