"""How far each design's mean may be off before the answer is a wrong one. Smallest is best."""

import math

import numpy as np

from rsel.base.arrays import Floats
from rsel.engine.outcome import Outcome


def room_for_error(outcome: Outcome, criterion: int) -> Floats:
    """Return that distance in one criterion, for each row. It is infinite where nothing matters."""
    if criterion < len(outcome.question.objectives):
        return _room_in_an_objective(outcome, criterion)
    return _room_in_a_limit(outcome, criterion)


def _room_in_an_objective(outcome: Outcome, criterion: int) -> Floats:
    """A rival has δ and its distance behind the choice; a choice has δ and its lead."""
    intervals = outcome.intervals
    chosen = outcome.chosen
    means = intervals.estimates[criterion]
    if not len(chosen):
        return np.full(len(means), math.inf)

    worst_chosen = means[chosen].max()
    is_rival = intervals.may_be_clearly_feasible & intervals.is_estimated
    is_rival[chosen] = False
    distances = np.where(is_rival, means - worst_chosen, math.inf)
    distances[chosen] = distances.min() + worst_chosen - means[chosen]

    objective = outcome.question.criteria[criterion]
    delta = objective.tolerance
    if delta is None:
        delta = outcome.certified_delta or 0
    scale = np.abs(means) if objective.is_share else 1.0
    return delta * scale + np.maximum(distances, 0)


def _room_in_a_limit(outcome: Outcome, criterion: int) -> Floats:
    """It matters for the choice, and for the designs that only this limit keeps from winning."""
    question = outcome.question
    intervals = outcome.intervals
    chosen = outcome.chosen
    constraint = question.criteria[criterion]
    means = intervals.estimates[criterion]

    inner_limit = constraint.limit - (constraint.tolerance or 0)
    is_kept_out = intervals.lower_bounds[criterion] > inner_limit
    if len(chosen) >= question.top and not question.is_pareto:
        is_kept_out &= intervals.estimates[0] < intervals.estimates[0, chosen].max()
    room = np.where(is_kept_out, means - inner_limit, math.inf)
    room[chosen] = np.maximum(constraint.limit - means[chosen], 0)
    return room
