"""A choice within δ of the best, from paired differences.

docs/envelope.md has the proof. Smallest is best.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import ClassVar

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.engine.alpha import common_pair_share, split_alpha
from rsel.engine.bounds import BoundingMethod, Bounds
from rsel.engine.loop import Round
from rsel.engine.output_ranges import OutputRange, StoredRanges, read_ranges
from rsel.engine.settling import Choice, Proposal
from rsel.engine.statistics.sequence_mean import SequenceMean, pairing_cost_ratio
from rsel.engine.tuning import UNPAIRED_WASTE
from rsel.procedures.envelope import tuning
from rsel.procedures.envelope.policies import EnvelopePolicy, settle_the_best
from rsel.procedures.envelope.procedure import Envelope
from rsel.procedures.pacing import paced
from rsel.questions.intervals import Differences, Intervals
from rsel.questions.question import Question
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State
from rsel.stats.moments import COUNT, M2, MEAN


class Race(Envelope):
    """Like `envelope`, but it compares designs run by run, which common random numbers reward."""

    questions: ClassVar[tuple[str, ...]] = ()
    _assumed_shape: ClassVar[str] = "jointly normal outputs"

    @property
    def takes_statistics(self) -> bool:
        return False

    def _finish_for_the_best(self) -> Callable[..., State]:
        return race

    def own_method(self, question: Question, state: State, *, common: bool) -> BoundingMethod:
        if question.is_plain:
            return _race_method(question.designs)
        # Its `output` is a column of the designs, which it answers as `envelope` does.
        return super().own_method(question, state, common=common)


def race(
    state: State, sampler: Sampler, *, delta: float | None, alpha: float, ranges: StoredRanges
) -> State:
    """The last stage: rounds until the leader is within δ of every rival."""
    (given,) = read_ranges(ranges)
    return settle_the_best(RacePolicy, state, sampler, delta, alpha, given)


def _race_method(designs: int) -> BoundingMethod:
    return BoundingMethod(SequenceMean, partial(split_alpha, pair_share=common_pair_share(designs)))


class RacePolicy(EnvelopePolicy):
    """Shows that no rival beats the leader by over δ: by their own bounds, or by a pair's.

    Each round goes by whichever of the two looks cheaper.
    """

    def __init__(self, question: Question, state: State, sampler: Sampler) -> None:
        super().__init__(question, state, sampler)
        self._leader = int(state.means.argmin())
        self._goes_by_pairs = True

    def method(self, output_ranges: list[OutputRange]) -> BoundingMethod:
        return _race_method(self.question.designs)

    def choose(self, bounds: Bounds, intervals: Intervals) -> Choice:
        by_own_bounds = super().choose(bounds, intervals)
        if self._goes_by_pairs:
            self._let_rivals_challenge(bounds)
        else:
            self._leader = int(by_own_bounds.rows[0])
        gap = max(0.0, float(self._leads_over_the_leader(intervals).max()))
        if gap <= by_own_bounds.gap:
            return Choice(np.array([self._leader]), gap)
        return by_own_bounds

    def next_round(self, bounds: Bounds, intervals: Intervals, delta: float) -> Proposal:
        rivals = np.flatnonzero(self._leads_over_the_leader(intervals) > delta)
        self._goes_by_pairs = self._pairing_pays(bounds, rivals)
        if not self._goes_by_pairs:
            return super().next_round(bounds, intervals, delta)

        differences = self._leader_minus_each(intervals)
        counts = differences.counts[0, rivals]
        radii = differences.radii[0, rivals]
        # A rival that looks better will fall back or take the lead, so count on δ/2 at least.
        room = np.maximum(delta - differences.means[0, rivals], delta / 2)
        needs = counts * (radii / room) ** 2
        targets = np.zeros(self.question.designs)
        targets[rivals] = counts + paced(counts, needs, tuning.PACE_OF_A_RACE)
        targets[self._leader] = targets.max()
        batches = targets.astype(np.int64) - intervals.counts
        rows = np.flatnonzero(batches > 0)

        needs_if_tied = counts * (radii / delta) ** 2
        runs_if_tied = 2 * float(
            needs_if_tied[np.isfinite(radii)].max(initial=0)
        )  # Of both designs.
        return Proposal(Round(rows, batches[rows]), runs_if_tied)

    def _let_rivals_challenge(self, bounds: Bounds) -> None:
        """Give the lead to a design that has done better in the runs that both have."""
        for _ in range(tuning.MOST_CHALLENGES):
            paired = bounds.runs.paired_with(0, self._leader)
            counts = paired[:, COUNT]
            # One with under half of the leader's runs must lead by more than a standard error.
            has_few_runs = counts < counts[self._leader] / 2
            handicaps = np.where(has_few_runs, np.sqrt(paired[:, M2]) / counts, 0.0)
            leads = paired[:, MEAN] - handicaps
            if leads.max() <= 0:
                return
            self._leader = int(leads.argmax())

    def _leader_minus_each(self, intervals: Intervals) -> Differences:
        assert intervals.pairs
        differences = intervals.pairs.of(0, np.array([self._leader]))
        assert differences
        return differences

    def _leads_over_the_leader(self, intervals: Intervals) -> Floats:
        """Return the most by which each design may beat the leader, by either kind of bound."""
        differences = self._leader_minus_each(intervals)
        by_pairs = differences.means[0] + differences.radii[0]
        by_own_bounds = intervals.upper_bounds[0, self._leader] - intervals.lower_bounds[0]
        leads = np.minimum(by_pairs, by_own_bounds)
        leads[self._leader] = -math.inf
        return leads

    def _pairing_pays(self, bounds: Bounds, rivals: Ints) -> bool:
        """Return whether the rivals look cheaper to clear by pairs than by their own bounds."""
        moments = self.state.moments
        variances = moments[:, M2] / moments[:, COUNT]
        unpaired_variance = (variances[rivals] + variances[self._leader]).sum()
        variance_ratio = 1.0
        if unpaired_variance:
            paired = bounds.runs.paired_with(0, self._leader)[rivals]
            variance_ratio = (paired[:, M2] / paired[:, COUNT]).sum() / unpaired_variance

        alpha = bounds.split.criteria[0]
        unpaired_alpha = alpha.optimistic.total + alpha.pessimistic.total
        cost_ratio = pairing_cost_ratio(
            variance_ratio, self.question.designs, alpha.pairs.each, unpaired_alpha
        )
        return bool(cost_ratio < UNPAIRED_WASTE)
