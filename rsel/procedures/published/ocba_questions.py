"""`ocba` for the top few designs, for constraints, or for several objectives."""

from typing import Any, NamedTuple

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.questions.catalog import rule_of
from rsel.questions.intervals import Intervals
from rsel.questions.question import Question
from rsel.sampling.sampler import OutOfSamples, Sampler
from rsel.sampling.state import State
from rsel.stats import moments
from rsel.stats.question_shares import constrained_shares, pareto_shares, top_shares
from rsel.stats.rounding import apportion


class _Estimates(NamedTuple):
    """Sample means and variances, each of shape (criteria, designs). Smallest is best in each."""

    means: Floats
    variances: Floats


def allocate_for(
    state: State, sampler: Sampler, *, question: dict[str, Any], budget: int, increment: int
) -> State:
    """Spend the budget in rounds, by the OCBA shares that suit the question, and answer it."""
    asked = Question.from_data(question)
    state.active = np.flatnonzero(~asked.is_ruled_out)
    if not state.stopped and _runs_can_matter(asked, len(state.active)):
        try:
            while state.samples < budget:
                runs = min(increment, budget - state.samples)
                sampler.take(state, state.active, _next_round(asked, state, sampler.sign, runs))
        except OutOfSamples:
            state.stopped = sampler.limit_reached
    _answer_by_sample_means(asked, state, sampler.sign)
    return state


def _runs_can_matter(question: Question, candidates: int) -> bool:
    """Return whether runs could change the answer, among so many designs not ruled out."""
    if not question.outputs:
        return False
    if _limits_on_outputs(question):  # Even a lone design may break one.
        return candidates > 0
    return candidates > question.top


def _next_round(question: Question, state: State, sign: float, runs: int) -> Ints:
    """Split `runs` among the active rows, in proportion to how far each is below its share."""
    rows = state.active
    counts = state.counts[rows].astype(float)
    means, variances = _estimates(question, state, sign)
    weights = _ocba_weights(question, means[:, rows], variances[:, rows], counts)
    if not weights.any():
        weights = np.ones(len(rows))
    shares = weights / weights.sum()
    lacking = np.maximum(shares * (counts.sum() + runs) - counts, 0)
    return apportion(lacking, runs)


def _answer_by_sample_means(question: Question, state: State, sign: float) -> None:
    """Set the state's choice to the answer that would be right if the sample means were true."""
    means = _estimates(question, state, sign).means
    zeros = np.zeros_like(means)
    without_doubt = Intervals(question, state.counts, means, zeros, zeros, zeros)
    chosen = rule_of(question).favourites(without_doubt)
    state.chosen = chosen[np.argsort(means[0, chosen], kind="stable")]
    state.selected = int(state.chosen[0]) if len(chosen) else -1


def _limits_on_outputs(question: Question) -> list[int]:
    """Return the indices, among the criteria, of the constraints that take runs to check."""
    indices = []
    for index, constraint in enumerate(question.constraints, start=len(question.objectives)):
        if constraint.name not in question.columns:
            indices.append(index)
    return indices


def _estimates(question: Question, state: State, sign: float) -> _Estimates:
    """Return the estimates for all designs. `sign` is the one that the state's moments have."""
    shape = (len(question.criteria), question.designs)
    means = np.zeros(shape)
    variances = np.zeros(shape)
    for index, criterion in enumerate(question.criteria):
        if criterion.name in question.columns:
            means[index] = criterion.sign * np.array(question.columns[criterion.name])
        else:
            output_moments = state.moments_of(question.outputs.index(criterion.name))
            means[index] = criterion.sign * sign * output_moments[:, moments.MEAN]
            variances[index] = moments.variances(output_moments)
    return _Estimates(means, variances)


def _ocba_weights(question: Question, means: Floats, variances: Floats, counts: Floats) -> Floats:
    """Return each design's due, up to a factor, by the OCBA rule for this kind of question.

    `means` and `variances` have the shape (criteria, designs); `counts` and the result (designs,).
    """
    if question.is_pareto:
        objectives = len(question.objectives)
        return pareto_shares(means[:objectives], variances[:objectives], counts)
    constraints = _limits_on_outputs(question)
    if constraints:
        limits = np.array([question.criteria[index].limit for index in constraints])
        criteria = [0, *constraints]
        return constrained_shares(means[criteria], variances[criteria], counts, limits)
    return top_shares(means, variances, counts, question.top)
