"""The bounds at the end of a selection: the procedure's own, or else classical ones."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.base.errors import RselError
from rsel.decision.comparison_keys import Comparisons
from rsel.procedures.base import Procedure
from rsel.procedures.stages.finished_selection import FinishedSelection
from rsel.procedures.stages.fixed_samples import (
    MOST_IN_PAIRS,
    PairTable,
    independent_ranges,
    ranges_from,
)
from rsel.procedures.stages.output_ends import Ends, with_yes_no
from rsel.procedures.stages.question_rounds import CriterionBounds
from rsel.questions.catalog import rule_of
from rsel.questions.intervals import MOST_ROWS_OF_PAIRS, Intervals
from rsel.stats import comparisons, sequences
from rsel.stats.comparisons import Margins
from rsel.stats.pairing import all_pairs

_SHARE_FOR_PAIRS = 0.8


@dataclass
class Comparer:
    """Works out those bounds. `designs` counts all designs, also those that got no run."""

    procedure: Procedure
    run: FinishedSelection
    designs: int
    autocorrelated: bool

    @cached_property
    def ranges(self) -> Intervals:
        """The one set of bounds behind all the figures of a result."""
        return self.ranges_for(Comparisons())

    @cached_property
    def two_sided_ranges(self) -> Intervals:
        """The same, unless there is a single pair: then each side has had all of α."""
        question = self.run.question
        if rule_of(question).witnesses * (question.designs - 1) != 1:
            return self.ranges
        return self.ranges_for(Comparisons().model_copy(update={"alpha": self.run.alpha / 2}))

    @cached_property
    def ends(self) -> Ends:
        return with_yes_no(self.procedure.ends(self.run.question), self.run.state)

    def ranges_for(self, settings: Comparisons) -> Intervals:
        run = replace(self.run, alpha=settings.alpha or self.run.alpha)
        if not (self.autocorrelated or settings.equal_variances) and (
            own := self.procedure.ranges(run)
        ):
            return own
        if not (run.question.is_plain or settings.equal_variances):
            bounding = CriterionBounds(run.question, run.sign, run.alpha, self.ends)
            ranges = bounding.renewed(run.state, np.arange(run.question.designs))
            if self.autocorrelated:
                ranges.lower_radii, ranges.upper_radii = np.where(
                    [ranges.lower_radii, ranges.upper_radii], math.inf, 0
                )
            return ranges
        return self._plain_ranges(settings, run.alpha)

    def between(self, settings: Comparisons, rows: Ints, others: Ints) -> Floats:
        """The differences of means, their lows and their highs, which hold all together."""
        alpha, k = settings.alpha or self.run.alpha, self.run.question.designs
        means = np.where(
            self.ranges.is_estimated | self._is_exact, self.ranges.estimates[0], np.nan
        )
        gaps = means[rows] - means[others]
        has_own_pairs = self.procedure.takes_whole_tables and self.run.common
        has_own = self.procedure.has_safeguards or has_own_pairs or self._is_exact
        if has_own and not settings.equal_variances:
            # Each design in turn stands where the true best stands in the proof.
            leads = self.ranges_for(settings.model_copy(update={"alpha": alpha / k})).all_leads()
            low, high = -leads.between(others, rows), leads.between(rows, others)
            return np.array([np.clip(gaps, low, high), low, np.maximum(low, high)])
        if self._is_paired(settings):
            sides = 2 * (k - 1) if settings.kind == "control" else k * (k - 1)
            gaps, margins = (part[rows, others] for part in self._pairs(alpha / sides))
        else:
            margins = self._margins(settings, alpha).between(rows, others)
        return np.array([gaps, gaps - margins, gaps + margins])

    @property
    def _is_exact(self) -> bool:
        return self.run.question.objectives[0].name in self.run.question.columns

    def _plain_ranges(self, settings: Comparisons, alpha: float) -> Intervals:
        question, state, is_paired = self.run.question, self.run.state, self._is_paired(settings)
        margins = self._margins(settings, alpha * (1 - _SHARE_FOR_PAIRS * is_paired))
        if margins.in_quadrature:
            return independent_ranges(question, state, alpha)
        ranges = ranges_from(question, state, margins)
        if is_paired:
            each = alpha * _SHARE_FOR_PAIRS / (question.designs - 1)
            ranges.pairs = PairTable(lambda: self._pairs(each))
        return ranges

    @property
    def _are_sizes_fixed(self) -> bool:
        state = self.run.state
        is_fixed = self.procedure.fixed_sizes or state.stopped == "more_runs"
        is_whole = self.procedure.fixed_sizes and self.procedure.takes_whole_tables
        return bool(is_whole or (is_fixed and state.n0 > 1 and (state.counts == state.n0).all()))

    @property
    def _width(self) -> float:
        return ends[1] - ends[0] if (ends := self.ends[0]) else math.inf

    def _is_paired(self, settings: Comparisons) -> bool:
        is_fit = self.run.common and self.run.runs and not self.procedure.replaces_designs
        is_fit = is_fit and not (self.autocorrelated or settings.equal_variances)
        return bool(is_fit) and 1 < self.run.question.designs <= MOST_ROWS_OF_PAIRS

    def _pairs(self, alpha: float) -> tuple[Floats, Floats]:
        """Sequences on the differences of the runs that both designs have."""
        runs, bound = self.run.histories()[0], sequences.Bound(alpha, 2.0, 2 * self._width)
        return all_pairs(runs.values, runs.starts, runs.counts, bound)

    def _margins(self, settings: Comparisons, alpha: float) -> Margins:
        """Classical margins for fixed sample sizes; else ones that hold under any stopping."""
        state, k = self.run.state, self.run.question.designs
        if self.autocorrelated:
            return Margins(np.full(k, np.inf), np.full(k, np.inf))
        if self._are_sizes_fixed and not self.run.common:
            if settings.equal_variances and np.ptp(state.counts):
                raise RselError("comparisons.equal_variances: needs equally many runs; set n0")
            if settings.equal_variances:
                return comparisons.equal_variance_margins(state.moments, alpha, settings.kind)
            margins = comparisons.unequal_variance_margins(state.moments, alpha, settings.kind)
            # Added rather than in quadrature, they are a little wider but need no table of pairs.
            return margins._replace(in_quadrature=k <= MOST_IN_PAIRS)
        if settings.equal_variances:
            raise RselError(
                "comparisons.equal_variances: needs fixed, equal and independent runs; "
                "use equal, subset or hayter, or remove the key"
            )
        own, other = sequences.unequal_bounds(alpha, k, self._width)
        if settings.kind != "best" or self.procedure.replaces_designs:
            among = self.designs if self.procedure.replaces_designs else k
            own = other = own._replace(alpha=alpha / (2 * among))
        n0 = 0 if state.measures.certified_delta is not None else state.n0
        radii = [comparisons.adaptive_radii(state.moments, bound, n0) for bound in (own, other)]
        return Margins(own=radii[0], other=radii[1])
