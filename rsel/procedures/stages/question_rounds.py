"""Answering any question in rounds: bounds on every output in use, read by the question's rule."""

import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.base.errors import RselError
from rsel.procedures.forecast import rehearse
from rsel.procedures.stages import envelope_rule as pace
from rsel.procedures.stages.first_stage import simulate
from rsel.procedures.stages.output_ends import Ends, OutOfBounds, check_ends, with_yes_no
from rsel.procedures.stages.rounds import certified, first_then, in_rounds
from rsel.procedures.stages.sample import sample
from rsel.procedures.stages.stage import Stage
from rsel.questions.catalog import rule_of
from rsel.questions.intervals import Intervals
from rsel.questions.question import Question
from rsel.sampling.recorded_source import MoreRunsNeeded
from rsel.sampling.sampler import Keep, Sampler
from rsel.sampling.state import State
from rsel.stats.moments import COUNT, HIGH, LOW, M2, MEAN
from rsel.stats.sequences import Bound, optimistic_share, radii

_C2 = 3.0
# A round adds this part of a design's forecast need, up to the same part of what it holds.
_STEP, _LEAST_GROWTH = 0.2, 0.04
_RUNS_TO_SHOW_A_SIGN = 100_000
_MOST_GROWTH_OF_A_TABLE = 4


def opening_for(question: Question, n0: int, *, is_lazy: bool) -> tuple[list[Stage], int]:
    """The stages up to the first runs, unless those are made as needed; and their number."""
    ruled_out = np.flatnonzero(question.is_ruled_out).tolist()
    runs = (question.designs - len(ruled_out)) * n0 * bool(question.outputs)
    stages = [Stage("sample", sample, {"size": question.designs})]
    if runs and not is_lazy:
        options = {"n0": n0, "ruled_out": ruled_out}
        stages.append(Stage("simulate", simulate_the_rest, options, runs, one_batch=True))
    return stages, runs


def simulate_the_rest(state: State, sampler: Sampler, *, n0: int, ruled_out: list[int]) -> State:
    """The first stage, without the designs that their columns rule out."""
    state.active = np.setdiff1d(state.active, ruled_out)
    return simulate(state, sampler, n0=n0)


def answer(
    state: State, sampler: Sampler, *, question: dict[str, Any], alpha: float, n0: int, ends: Ends
) -> State:
    """`envelope`'s last stage, for all but the plain question."""
    return QuestionRounds(Question.from_data(question), state, sampler, alpha, n0, ends).settle()


def share_for_hopes(question: Question, designs: int) -> float:
    """The part of α that goes to the optimistic bounds."""
    if question.is_pareto:
        return 0.5
    return 0.6 if question.top > 1 else optimistic_share(designs)


class CriterionBounds:
    """Both bounds on each criterion of each design. `sign` is that of the state's moments."""

    def __init__(self, question: Question, sign: float, alpha: float, ends: Ends) -> None:
        self._question, self._sign = question, sign
        designs = max(1, int((~question.is_ruled_out).sum()))
        share = share_for_hopes(question, designs)
        self._lines = np.zeros((4, len(question.criteria), question.designs))
        self._sampled: list[tuple[int, int, Bound, Bound]] = []
        each = alpha / max(1, sum(c.name not in question.columns for c in question.criteria))
        hope, fear = (
            each * share / max(1, rule_of(question).witnesses),
            each * (1 - share) / designs,
        )
        for line, criterion in enumerate(question.criteria):
            if criterion.name in question.columns:
                self._lines[0, line] = criterion.sign * np.array(question.columns[criterion.name])
                continue
            place = question.outputs.index(criterion.name)
            width = given[1] - given[0] if (given := ends[place]) else math.inf
            self._sampled.append((line, place, Bound(hope, _C2, width), Bound(fear, _C2, width)))

    def renewed(self, state: State, rows: Ints) -> Intervals:
        for line, place, optimistic, pessimistic in self._sampled:
            moments = state.moments_of(place)[rows]
            self._lines[:, line, rows] = (
                self._question.criteria[line].sign * self._sign * moments[:, MEAN],
                np.sqrt(moments[:, M2]) / np.maximum(moments[:, COUNT], 1),
                radii(moments, optimistic),
                radii(moments, pessimistic),
            )
        return Intervals(self._question, state.counts, *self._lines)


class QuestionRounds:
    """The rounds of one selection, with `envelope`'s bounds. `adaptive` overrides those."""

    def __init__(
        self, question: Question, state: State, sampler: Sampler, alpha: float, n0: int, ends: Ends
    ) -> None:
        self.state, self.sampler, self._question = state, sampler, question
        self._rule, self._alpha, self._n0, self._given = rule_of(question), alpha, n0, ends
        self._ends: Ends | None = None
        self._not_yes_no: set[int] = set()

    def settle(self) -> State:
        state, sampler, question = self.state, self.sampler, self._question
        state.active = np.flatnonzero(~question.is_ruled_out)
        if sampler.recorded is not None and question.outputs and not state.stopped:
            recorded = sampler.recorded[state.designs[state.active]]
            sampler.top_up(state, state.active, recorded.astype(float))
        try:
            in_rounds(self, question.delta)
        except MoreRunsNeeded:  # Without a δ, the table's end is the limit.
            delta = sys.float_info.max if question.delta is None else question.delta
            if (state.measures.certified_delta or 0) > delta:
                raise
        return state

    def renew(self, rows: Ints) -> None:
        if (ends := self._checked_ends(rows)) != self._ends:
            self._start_bounds(ends)
            self._ends, rows = ends, np.arange(self._question.designs)
        self._ranges = self._renewed(rows)

    def certify(self) -> tuple[int, float]:
        self.state.chosen, gap = self._rule.choose(self._ranges)
        self._require_positive(is_settled=gap <= (self._question.delta or 0))
        return int(self.state.chosen[0]) if len(self.state.chosen) else -1, gap

    def is_final(self) -> bool:
        return self._rule.is_final(self._ranges, self.state.chosen)

    def show_standing(self, gap: float) -> None:
        question, ranges = self._question, self._ranges

        def leaders() -> Ints:
            is_in_play = ranges.is_estimated & ranges.looks_feasible
            rows = first_then(
                self.state.chosen,
                np.where(is_in_play, 0.0, 1.0),
                ranges.upper_bounds[0],
                ranges.estimates[0],
            )
            return rows[is_in_play[rows]]

        words = certified(gap, "{:g} times each δ" if question.is_pareto else "δ = {:g}")
        words = (
            certified(100 * gap, "δ = {:g}%")
            if question.objectives[0].is_share and not question.is_pareto
            else words
        )
        self.sampler.show_standing(self.state, leaders, words)

    def next_round(self, delta: float) -> tuple[Ints, Ints, float]:
        ranges, counts = self._ranges, self._ranges.counts
        needs = self._rule.runs_needed(ranges, delta, self._doubt())
        if not (is_short := needs > counts).any():  # The forecast is met to the last digit.
            is_short = (needs > 0) if needs.any() else ranges.may_be_feasible | ranges.is_feasible
        rows = np.flatnonzero(is_short)
        have, needs = counts[rows], needs[rows]
        is_simulated = self.sampler.recorded is None
        batches = (self._batches if is_simulated else self._batches_of_a_table)(have, needs)
        if self._question.goes_in_order and self.sampler.wants_forecast:
            self._forecast()
        whole = np.where(have == 0, self._n0, batches).astype(np.int64)
        most = float(needs[np.isfinite(needs)].max(initial=0))
        if self.sampler.is_excessive(
            most
        ):  # A rival that leads by about δ will soon be the leader.
            most = min(most, ranges.runs_if_tied(rows))
        return rows[whole > 0], whole[whole > 0], most

    def take(self, rows: Ints, batches: Ints) -> None:
        if self.sampler.makes_spare_runs:
            later = np.setdiff1d(self._rule.next_in_line(self._ranges), rows)
            pace = np.append(batches, np.full(len(later), self._n0))
            self.sampler.expect_more(self.state, np.append(rows, later), pace)
        self.sampler.take(self.state, rows, batches, self._history_recorder())

    def _history_recorder(self) -> Keep | None:
        """What is to hear of the runs themselves, if moments are not enough."""
        return None

    def _start_bounds(self, ends: Ends) -> None:
        self._bounding = CriterionBounds(self._question, self.sampler.sign, self._alpha, ends)

    def _renewed(self, rows: Ints) -> Intervals:
        return self._bounding.renewed(self.state, rows)

    def _doubt(self) -> float:
        return pace.doubt(self.state.measures.rounds or 0, self._question.designs)

    def _batches(self, have: Ints, needs: Floats) -> Floats:
        steps = np.clip(_STEP * (needs - have), _LEAST_GROWTH * have, _STEP * have)
        return pace.enlarged(np.ceil(steps), have, self.state.samples)

    def _batches_of_a_table(self, have: Ints, needs: Floats) -> Floats:
        """Each round is a trip to the user's own tool, so ask for all that looks needed."""
        return np.ceil(np.clip(1.2 * needs - have, 1, _MOST_GROWTH_OF_A_TABLE * have))

    def _stage(self) -> tuple[Callable[..., State], dict[str, Any]]:
        """This stage's function and options, for a rehearsal."""
        options = {"question": self._question.as_data(), "alpha": self._alpha, "n0": self._n0}
        return answer, options | {"ends": self._given}

    def _forecast(self) -> None:
        """There is no first stage to go by, so wait until enough designs look fit to choose."""
        favourites = self._rule.favourites(self._ranges)
        are_enough = len(favourites) == self._question.top
        if are_enough and self.state.counts[favourites].max() > 3 * self._n0:
            rehearse(*self._stage(), self.state, self.sampler)

    def _checked_ends(self, rows: Ints) -> Ends:
        yes_no = set()
        for place, (name, given) in enumerate(
            zip(self._question.outputs, self._given, strict=True)
        ):
            if given:
                self._check(rows, place, given, name)
            if self._may_be_yes_no(place) and self.sampler.is_yes_no(place):
                try:
                    self._check(rows, place, [0, 1], name)
                    yes_no.add(place)
                except OutOfBounds:  # Some runs give other numbers after all.
                    self._not_yes_no.add(place)
        if yes_no or self.state.measures.yes_no is not None:
            self.state.measures.yes_no = frozenset(yes_no)
        return with_yes_no(self._given, self.state)

    def _may_be_yes_no(self, place: int) -> bool:
        return not self._given[place] and place not in self._not_yes_no

    def _check(self, rows: Ints, place: int, ends: list[float], name: str | None) -> None:
        if self.sampler.is_rehearsal:
            return
        moments = self.state.moments_of(place)
        rows = rows[moments[rows, COUNT] > 0]
        extremes: Floats = self.sampler.sign * moments[rows][:, [LOW, HIGH]]
        check_ends(self.state.designs[rows], extremes, ends, name if len(self._given) > 1 else None)

    def _require_positive(self, *, is_settled: bool) -> None:
        """A share of nothing is nothing, and no number of runs could certify it."""
        ranges = self._ranges
        for line, criterion in enumerate(self._question.objectives):
            for row in self.state.chosen.tolist() if criterion.is_share else ():
                mean, radius = (
                    criterion.sign * ranges.estimates[line, row],
                    ranges.upper_radii[line, row],
                )
                is_lost = ranges.counts[row] >= _RUNS_TO_SHOW_A_SIGN and mean <= radius
                if mean + radius <= 0 or (is_settled and mean <= 0) or is_lost:
                    found = "cannot be told from 0" if mean > 0 else f"is about {mean:.3g}"
                    raise RselError(
                        f"delta: a share needs a positive mean, but that of "
                        f"{criterion.name or 'the output'} {found} for design {row + 1}; give "
                        "delta in the output's units"
                    )
