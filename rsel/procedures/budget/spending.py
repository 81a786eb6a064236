"""Spending a budget on a list of designs, for any question. docs/budgets.md has the steps."""

import math
from functools import partial

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.procedures.budget.estimator import (
    LAST_FIELD_A_CHOICE,
    Estimator,
    guessed_ranges,
    shared_out,
)
from rsel.procedures.stages.rounds import first_then
from rsel.questions.catalog import rule_of
from rsel.questions.question import Question
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State

_LEAST_ROUNDS = 8
# Runs that all agree say nothing of a rare event. Up to this share of the designs, such designs get
# a full equal share of the runs.
_MOST_FLAT = 0.35
# Where outputs have rare jumps, a design that is behind may only be waiting for one, so more stay.
_LAST_FIELD_WITH_TAILS = 12
# If the budget cannot run every design, a random sample gets so many runs each, on average.
_RUNS_IN_A_SAMPLE = 3


def even_share(budget: int, designs: int) -> int:
    """The runs that every design gets, whatever they show: up to half of an equal share."""
    each = budget / max(designs, 1)
    share = min(0.5, 1.6 / math.log2(max(designs, 2)))
    return max(int(share * each), (each >= 1) + (each >= 4))


def spend(question: Question, state: State, sampler: Sampler, budget: int) -> None:
    """Spend the budget in rounds, on the designs that are nearest to changing the answer."""
    rows, dice = np.flatnonzero(~question.is_ruled_out), sampler.rng()
    if not (len(rows) and question.outputs):
        return
    if budget < len(rows):
        size = max(budget // _RUNS_IN_A_SAMPLE, min(budget, question.top + 1))
        rows = dice.permutation(rows)
        rows = np.sort(rows[np.argsort(rows != question.baseline, kind="stable")[:size]])
    sampler.top_up(state, rows, np.full(len(rows), max(even_share(budget, len(rows)), 1.0)))
    estimator, own = Estimator(question, state, sampler), question.among(rows)
    if len(flat := estimator.never_varied(rows)) <= _MOST_FLAT * len(rows):
        sampler.top_up(state, flat, np.full(len(flat), float(budget // len(rows))))
    rule, rounds = rule_of(own), max(_LEAST_ROUNDS, math.ceil(1.5 * math.log2(len(rows))))
    for done in range(rounds):
        ranges = guessed_ranges(own, *estimator.estimates(rows))
        margins, leaders = rule.margins(ranges), rule.favourites(ranges)
        if len(leaders):
            state.note_progress(ranges.estimates[0, leaders].min())
        sampler.show_standing(state, partial(_nearest, rows, leaders, margins))
        last = LAST_FIELD_A_CHOICE * max(len(leaders), question.top)
        if estimator.has_tails(rows):
            last = max(last, _LAST_FIELD_WITH_TAILS)
        size = len(rows) * min(last / len(rows), 1) ** min((done + 1) / (rounds - 2), 1)
        field = dice.permutation(np.argsort(margins, kind="stable")[: round(size)])
        runs = -((state.samples - budget) // (rounds - done))
        sampler.take(
            state, rows[field], shared_out(runs, margins[field], state.counts[rows[field]])
        )


def _nearest(rows: Ints, leaders: Ints, margins: Floats) -> Ints:
    return rows[first_then(leaders, margins)]


def best_guess(question: Question, state: State, sampler: Sampler) -> Ints:
    """The rows that the means would choose, among those that were run; the best first."""
    rows = np.flatnonzero(~question.is_ruled_out & ((state.counts > 0) | (not question.outputs)))
    if not len(rows):
        return rows
    own = question.among(rows)
    ranges = guessed_ranges(own, *Estimator(question, state, sampler).estimates(rows))
    leaders = rule_of(own).favourites(ranges)
    return rows[leaders[np.argsort(ranges.estimates[0, leaders], kind="stable")]]
