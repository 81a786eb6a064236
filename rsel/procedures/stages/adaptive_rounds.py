"""`adaptive`'s rounds. docs/adaptive.md has the steps."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.procedures.budget.spending import best_guess, spend
from rsel.procedures.stages import envelope_rule as pace
from rsel.procedures.stages.adaptive_bounds import AdaptiveBounds, share_for_pairs
from rsel.procedures.stages.nominees import LEAST_DESIGNS
from rsel.procedures.stages.output_ends import Ends, are_both_known
from rsel.procedures.stages.question_rounds import QuestionRounds
from rsel.questions.intervals import Intervals
from rsel.questions.question import Question
from rsel.sampling.histories import Histories, keep_in
from rsel.sampling.sampler import Keep, OutOfSamples, Sampler
from rsel.sampling.state import State

N0 = 10
# A round adds a part of a design's forecast need, within two shares of the runs that it has.
_PACE, _PACE_OF_PAIRS = (0.3, 0.05, 0.35), (0.2, 0.04, 0.25)
_DESIGNS_A_SCOUT, _RUNS_OF_A_SCOUT = 200, 14


def asked_of(question: dict[str, Any], sampler: Sampler) -> Question:
    """The question with the goal's sign, which was not known when the stage was planned."""
    asked = Question.from_data(question)
    asked.objectives[0] = asked.objectives[0]._replace(sign=sampler.sign)
    return asked


def adapt(
    state: State,
    sampler: Sampler,
    *,
    question: dict[str, Any],
    alpha: float,
    n0: int,
    ends: Ends,
    budget: int | None = None,
) -> State:
    """Run rounds until the question is settled. If the `budget` ends first, give the best guess."""
    rounds = AdaptiveRounds(asked := asked_of(question, sampler), state, sampler, alpha, n0, ends)
    if budget:
        sampler.end_at(budget)
    rounds.settle()
    return (
        rounds.conclude(best_guess(asked, state, sampler)) if state.stopped == "budget" else state
    )


def adapt_to_a_budget(
    state: State,
    sampler: Sampler,
    *,
    question: dict[str, Any],
    alpha: float,
    ends: Ends,
    budget: int,
) -> State:
    """Spend a budget on a question that has no δ, or that so few runs cannot settle."""
    asked = asked_of(question, sampler)
    try:
        if not state.stopped:
            spend(asked, state, sampler, budget)
    except OutOfSamples:
        state.stopped = sampler.limit_reached
    except KeyboardInterrupt:
        state.stopped = "interrupted"
    return AdaptiveRounds(asked, state, sampler, alpha, N0, ends).conclude(
        best_guess(asked, state, sampler)
    )


class AdaptiveRounds(QuestionRounds):
    """The rounds of `QuestionRounds`, with `adaptive`'s bounds and its choice of the next runs."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        k = self._question.designs
        self._histories = [Histories(k) for _ in self._question.outputs]
        self._pairing: float | None = None
        question, sampler = self._question, self.sampler
        is_one = question.top == 1 and not (question.is_pareto or question.goes_in_order)
        # Under common random numbers, other designs' runs tell of those that are still to come.
        are_fresh = sampler.recorded is None and not sampler.stream.common
        self._nominates = is_one and are_fresh and k >= LEAST_DESIGNS

    def certify(self) -> tuple[int, float]:
        row, gap = super().certify()
        self._note_choice(row)
        if row >= 0 and not len(self.state.explored):
            self.state.note_progress(self._ranges.estimates[0, row])
        return row, gap

    def conclude(self, guess: Ints) -> State:
        """End with the rows that the means favour, and with what the bounds certify of them."""
        state, question = self.state, self._question
        state.active = np.flatnonzero(~question.is_ruled_out)
        self.renew(np.arange(question.designs))
        state.chosen = self._rule.defensible(self._ranges, guess)
        state.selected = int(state.chosen[0]) if len(state.chosen) else -1
        self._note_choice(state.selected)
        if question.has_slack:
            gap = state.measures.certified_delta = self._rule.gap(self._ranges, state.chosen)
            state.stopped = "" if gap <= (question.delta or 0) else state.stopped or "budget"
        return state

    def _note_choice(self, row: int) -> None:
        if self._nominates:  # Its fresh runs cannot be told from the moments alone.
            self.state.measures.radius_of_choice = self._ranges.upper_radii[0, row]

    def next_round(self, delta: float) -> tuple[Ints, Ints, float]:
        if nominees := self._bounds.nominees:
            for row in self._rule.favourites(self._ranges, self._doubt()).tolist():
                nominees.nominate(row, self.state.moments[row])
        rows, batches, if_tied = super().next_round(delta)
        counts, scouts = self._ranges.counts, self._question.designs // _DESIGNS_A_SCOUT
        if len(rows) < scouts and 0 < counts[rows].max() < N0 and self.sampler.recorded is None:
            # The leader is lucky, and so is the next. Try many at once, not one in each round.
            means = np.where(
                self._ranges.looks_feasible & (counts > 0), self._ranges.estimates[0], np.inf
            )
            best = np.argpartition(np.where(counts < N0, means, np.inf), scouts)[:scouts]
            rows = np.union1d(rows, best[np.isfinite(means[best]) & (counts[best] < N0)])
            batches = _RUNS_OF_A_SCOUT - counts[rows]
        return rows, batches, if_tied

    def _history_recorder(self) -> Keep | None:
        return partial(keep_in, self._histories) if self._pairing else None

    def _start_bounds(self, ends: Ends) -> None:
        question, sampler = self._question, self.sampler
        if self._pairing is None:
            names = {each.name for each in question.objectives} - set(question.columns)
            self._pairing = (
                sampler.can_pair
                * bool(names)
                * share_for_pairs(
                    max(1, len(self.state.active)),
                    common=sampler.stream.common,
                    is_bounded=all(are_both_known(ends[question.outputs.index(n)]) for n in names),
                    is_recorded=sampler.recorded is not None,
                )
            )
            self.state.measures.share_for_pairs = self._pairing
        self._bounds = AdaptiveBounds(
            question,
            sampler.sign,
            self._alpha,
            ends,
            self._pairing,
            common=sampler.stream.common,
            histories=self._histories,
            nominates=self._nominates,
        )

    def _renewed(self, rows: Ints) -> Intervals:
        if self._pairing:
            self.sampler.catch_up(self.state, rows, self._histories)
        return self._bounds.ranges(self.state, self.sampler.trusts_constants)

    def _doubt(self) -> float:
        return 1.0 if self._goes_by_pairs else super()._doubt()

    def _batches(self, have: Ints, needs: Floats) -> Floats:
        step, least, most = _PACE_OF_PAIRS if self._goes_by_pairs else _PACE
        steps = np.ceil(np.clip(step * (needs - have), least * have, most * have))
        if not self._goes_by_pairs:
            return pace.enlarged(steps, have, self.state.samples)
        return _abreast(have, steps)

    def _batches_of_a_table(self, have: Ints, needs: Floats) -> Floats:
        """At most as many again, since a forecast from few runs is often too high."""
        steps = np.ceil(np.clip(needs - have, 0.1 * have, np.maximum(have, N0 - have)))
        return _abreast(have, steps) if self._goes_by_pairs else steps

    def _stage(self) -> tuple[Callable[..., State], dict[str, Any]]:
        return adapt, super()._stage()[1]

    def _may_be_yes_no(self, place: int) -> bool:
        return place not in self._not_yes_no

    @property
    def _goes_by_pairs(self) -> bool:
        return bool(self._ranges.pairs and self._ranges.pairs.are_cheaper)


def _abreast(have: Ints, steps: Floats) -> Floats:
    """A pair uses only the runs that both have, so no design need run ahead of all others."""
    targets = have + steps
    if len(have) > 1 and have.min() > 0:
        targets = np.minimum(targets, np.partition(targets, -2)[-2])
    return np.maximum(targets - have, 0)
