"""`envelope`'s part in the rounds: its bounds, its choice and its next runs."""

import math
from contextlib import suppress

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.engine.bounds import BoundingMethod, Bounds
from rsel.engine.loop import Round, Standing, leading_rows
from rsel.engine.output_ranges import YES_NO, OutOfBounds, OutputRange, RangeWatch
from rsel.engine.settling import Choice, Policy, Proposal, Settling
from rsel.engine.statistics.sequence_mean import SequenceMean, SequenceMeanForQuestions
from rsel.procedures.envelope import tuning
from rsel.procedures.envelope.cheapest_level import next_batches
from rsel.procedures.pacing import caution, enlarged, paced
from rsel.procedures.rule_policy import RulePolicy, certified_text
from rsel.questions.intervals import Intervals
from rsel.questions.question import Question
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State
from rsel.stats.comparisons import least_of_others

FOR_THE_BEST = BoundingMethod(SequenceMean)
FOR_QUESTIONS = BoundingMethod(SequenceMeanForQuestions)


class EnvelopePolicy(Policy):
    """For the one best mean: run the designs whose bounds overlap the leader's by more than δ."""

    def method(self, output_ranges: list[OutputRange]) -> BoundingMethod:
        return FOR_THE_BEST

    def choose(self, bounds: Bounds, intervals: Intervals) -> Choice:
        """Choose the design that any other can beat by the least."""
        if self.question.designs == 1:
            return Choice(np.array([0]), 0.0)
        gaps = intervals.upper_bounds[0] - least_of_others(intervals.lower_bounds[0])
        row = gaps.argmin()
        if gaps[row] == math.inf:
            row = self.state.means.argmin()
        return Choice(np.array([row]), max(0.0, float(gaps[row])))

    def standing(self, intervals: Intervals, choice: Choice) -> Standing:
        def leaders() -> Ints:
            return leading_rows(choice.rows, intervals.upper_bounds[0], intervals.estimates[0])

        return Standing(leaders, certified_text(choice.gap, self.question))

    def next_round(self, bounds: Bounds, intervals: Intervals, delta: float) -> Proposal:
        state = self.state
        mean = bounds.statistics[0]
        assert isinstance(mean, SequenceMean)
        rows, batches, runs_if_tied = next_batches(
            state.moments,
            intervals.lower_radii[0],
            mean.pessimistic,
            delta,
            caution(state.measures.rounds or 0, self.question.designs),
            state.samples,
        )
        return Proposal(Round(rows, batches), runs_if_tied)


class EnvelopeRulePolicy(RulePolicy):
    """For any other question: run the designs that its rule finds in the way."""

    def method(self, output_ranges: list[OutputRange]) -> BoundingMethod:
        return FOR_QUESTIONS

    def batches(self, intervals: Intervals, counts: Ints, needs: Floats) -> Floats:
        steps = paced(counts, needs, tuning.PACE_FOR_QUESTIONS)
        return enlarged(steps, counts, self.state.samples)

    def batches_of_a_table(self, intervals: Intervals, counts: Ints, needs: Floats) -> Floats:
        lacking = tuning.MARGIN_FOR_A_TABLE * needs - counts
        return np.ceil(np.clip(lacking, 1, tuning.MOST_GROWTH_OF_A_TABLE * counts))


def settle_the_best(
    policy: type[EnvelopePolicy],
    state: State,
    sampler: Sampler,
    delta: float | None,
    alpha: float,
    given: OutputRange,
) -> State:
    """Make runs until one design is within δ of all others, on an output with the `given` range.

    An output whose first stage gave booleans is bounded by 0 and 1, while it keeps to those.
    """
    question = Question.plain(len(state.designs), delta, sampler.sign)

    def settle(output_range: OutputRange) -> None:
        watch = RangeWatch(question.outputs, [output_range], may_be_yes_no=())
        Settling(policy(question, state, sampler), alpha, watch).settle()

    if not given.has_an_end and sampler.is_yes_no(0):
        with suppress(OutOfBounds):
            settle(YES_NO)
            state.measures.yes_no = frozenset([0])
            return state
    settle(given)
    return state
