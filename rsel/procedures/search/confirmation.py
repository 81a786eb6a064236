"""The fresh runs that end a search. docs/spaces.md has the proof.

The runs that picked the finalists flatter them (Boesel, Nelson and Kim 2003), so none counts here.
"""

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.procedures.budget.estimator import Estimator, guessed_ranges
from rsel.procedures.budget.spending import best_guess
from rsel.procedures.stages.adaptive_rounds import N0, AdaptiveRounds
from rsel.procedures.stages.output_ends import Ends
from rsel.questions.question import Question
from rsel.sampling.sampler import OutOfSamples, Sampler
from rsel.sampling.state import State

# Each attempt takes this share of the α that is left, so that all together take less than α.
_SHARE_OF_AN_ATTEMPT = 0.7
# Shares of the budget: for an estimate, to beat a baseline, and the least and most for a promise.
_FOR_AN_ESTIMATE, _FOR_A_BASELINE, _FOR_A_PROMISE = 0.05, 0.2, (0.15, 0.55)
# A promise that is out of reach gets this share, which shows the δ that can be certified.
_IF_OUT_OF_REACH, _OUT_OF_REACH = 0.25, 3
# About what a tied design takes, in units of (σ/δ)²; and how many designs lie near a limit.
_RUNS_IF_TIED, _NEAR_A_LIMIT = 16, 3


class Confirmation:
    """Makes fresh runs of the finalists, to estimate the choice or to promise something of it."""

    def __init__(
        self, question: Question, state: State, sampler: Sampler, alpha: float, ends: Ends
    ) -> None:
        self._question, self._state, self._sampler = question, state, sampler
        self._alpha, self._ends = alpha, ends
        self._space = sampler.space if question.top == 1 else None

    def reserve(self, budget: int, finalists: int, noise: Floats, level: float) -> int:
        """The runs to keep back. `noise` is by criterion, and `level` is about the best mean."""
        question = self._question
        if not question.has_slack:
            share = _FOR_AN_ESTIMATE if question.baseline is None else _FOR_A_BASELINE
            share *= 1 + bool(question.constraints)
            return min(max(int(share * budget), (N0 + 2) * finalists), budget // 3)
        region = self._space and self._space.region
        steps = 2 * len(region.ordered) + len(region.unordered) if region else 0
        need = 2.0 * N0 * (finalists + steps)
        for line, each in enumerate(question.criteria):
            slack = (each.slack or 0) * (abs(level) if each.is_share else 1)
            designs = _NEAR_A_LIMIT if line else finalists + steps
            need += designs * _RUNS_IF_TIED * (noise[line] / slack) ** 2 if slack else 0
        if need > _OUT_OF_REACH * budget > 2 * _OUT_OF_REACH * N0 * (finalists + steps):
            return int(_IF_OUT_OF_REACH * budget)
        return int(budget * np.clip(need / budget, *_FOR_A_PROMISE))

    def estimate(self, finalists: Ints, budget: int) -> None:
        """Equal runs of each. The choice is the first that looks to keep the limits."""
        state, question = self._state, self._begin(finalists, finalists[:0])
        self._first_runs(question, (budget - state.samples) // max(len(state.designs), 1))
        rows = np.arange(question.designs)
        guesses = guessed_ranges(
            question, *Estimator(question, state, self._sampler).estimates(rows)
        )
        is_fit = np.where(state.counts > 0, guesses.is_feasible, ~question.is_ruled_out)
        self._rounds(question).conclude(rows[is_fit][: question.top])

    def certify(self, finalists: Ints, budget: int) -> None:
        """Among the finalists and the first one's neighbours; and anew if another is chosen."""
        state, share, centre = self._state, _SHARE_OF_AN_ATTEMPT, int(finalists[0])
        state.measures.moves = 0
        while True:
            question = self._begin(finalists, self._neighbours(centre))
            question.incumbent = 0 if question.top == 1 else None
            state.measures.share_of_alpha = share if self._space else 1.0
            each = (budget - state.samples) // question.designs
            if not question.goes_in_order:
                self._first_runs(question, min(N0, each))
            rounds = self._rounds(question)
            rounds.settle()
            if state.stopped:
                is_blind = not state.counts[0]
                guess = best_guess(question, state, self._sampler)
                rounds.conclude(np.arange(question.top) if is_blind and not len(guess) else guess)
            state.measures.neighbours_are_the_choices = state.selected == 0
            if state.stopped or state.selected <= 0 or not self._space:
                return
            centre = int(state.designs[state.selected])
            finalists = np.append(centre, finalists[finalists != centre])
            if budget - state.samples < 2 * N0 * (len(finalists) + len(self._neighbours(centre))):
                state.stopped = "budget"
                return
            state.put_aside()
            share *= 1 - _SHARE_OF_AN_ATTEMPT
            state.measures.moves += 1

    def _neighbours(self, design: int) -> Ints:
        if not self._space:
            return np.empty(0, np.int64)
        point = self._sampler.points(self._state)[design]
        return self._sampler.designs_at(self._state, self._space.region.neighbours(point))

    def _begin(self, finalists: Ints, neighbours: Ints) -> Question:
        """Start afresh with those designs and the baseline, and put the question to them."""
        state, question = self._state, self._question
        baseline = [] if question.baseline is None else [question.baseline]
        designs = dict.fromkeys([*finalists.tolist(), *baseline, *neighbours.tolist()])
        state.start_afresh(np.array(list(designs), np.int64))
        state.measures.finalists = len(designs) - len(np.setdiff1d(neighbours, finalists))
        state.measures.neighbours = len(designs) - state.measures.finalists
        if question.is_unlisted and self._sampler.space:
            question = question.listed(self._sampler.space.region, self._sampler.points(state))
        return question.among(state.designs)

    def _first_runs(self, question: Question, runs: int) -> None:
        state, rows = self._state, np.flatnonzero(~question.is_ruled_out)
        try:
            if not state.stopped:
                self._sampler.take(state, rows, runs)
        except OutOfSamples:
            state.stopped = self._sampler.limit_reached
        except KeyboardInterrupt:
            state.stopped = "interrupted"

    def _rounds(self, question: Question) -> AdaptiveRounds:
        alpha = self._alpha * (self._state.measures.share_of_alpha or 1)
        return AdaptiveRounds(question, self._state, self._sampler, alpha, N0, self._ends)
