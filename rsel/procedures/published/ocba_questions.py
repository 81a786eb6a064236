"""`ocba` for a question."""

from typing import Any

import numpy as np

from rsel.base.arrays import Floats
from rsel.questions.catalog import rule_of
from rsel.questions.intervals import Intervals
from rsel.questions.question import Question
from rsel.sampling.sampler import OutOfSamples, Sampler
from rsel.sampling.state import State
from rsel.stats import moments
from rsel.stats.question_shares import constrained_shares, pareto_shares, top_shares
from rsel.stats.rounding import apportion


def allocate_for(
    state: State, sampler: Sampler, *, question: dict[str, Any], budget: int, increment: int
) -> State:
    """Spend the budget in rounds, by the OCBA shares that suit the question."""
    asked = Question.from_data(question)
    rows = state.active = np.flatnonzero(~asked.is_ruled_out)
    is_open = asked.outputs and len(rows) > (0 if _limits(asked) else asked.top)
    try:
        while (
            is_open and not state.stopped and (runs := min(increment, budget - state.samples)) > 0
        ):
            counts = state.counts[rows].astype(float)
            means, variances = _estimates(asked, state, sampler.sign)[..., rows]
            shares = _shares(asked, means, variances, counts)
            shares = shares / shares.sum() if shares.any() else np.full(len(rows), 1 / len(rows))
            lacking = np.maximum(shares * (counts.sum() + runs) - counts, 0)
            sampler.take(state, rows, apportion(lacking, runs))
    except OutOfSamples:
        state.stopped = sampler.limit_reached
    means = _estimates(asked, state, sampler.sign)[0]
    ranges = Intervals(asked, state.counts, means, *[0 * means] * 3)
    chosen = rule_of(asked).favourites(ranges)
    state.chosen = chosen[np.argsort(means[0, chosen], kind="stable")]
    state.selected = int(state.chosen[0]) if len(chosen) else -1
    return state


def _limits(question: Question) -> list[int]:
    """The lines of the constraints that take runs."""
    lines = list(enumerate(question.criteria))[len(question.objectives) :]
    return [line for line, each in lines if each.name not in question.columns]


def _estimates(question: Question, state: State, sign: float) -> Floats:
    """The means and the variances, by criterion and design."""
    lines = np.zeros((2, len(question.criteria), question.designs))
    for line, each in enumerate(question.criteria):
        if each.name in question.columns:
            lines[0, line] = each.sign * np.array(question.columns[each.name])
        else:
            own = state.moments_of(question.outputs.index(each.name))
            lines[:, line] = each.sign * sign * own[:, moments.MEAN], moments.variances(own)
    return lines


def _shares(question: Question, means: Floats, variances: Floats, counts: Floats) -> Floats:
    if question.is_pareto:
        used = len(question.objectives)
        return pareto_shares(means[:used], variances[:used], counts)
    if lines := _limits(question):
        limits = np.array([question.criteria[line].limit for line in lines])
        return constrained_shares(means[[0, *lines]], variances[[0, *lines]], counts, limits)
    return top_shares(means, variances, counts, question.top)
