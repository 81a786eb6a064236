"""An outcome carries the bounds that settled the question, and the loop stops as it says."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rsel.engine.loop import Round, run_rounds
from rsel.models.normal import Normal
from rsel.models.streams import Stream
from rsel.questions.catalog import rule_of
from rsel.sampling.measures import Measures
from rsel.sampling.sampler import Sampler
from rsel.sampling.source import ModelSource
from rsel.sampling.state import State
from tests.pinned.selections import SELECTIONS, select

CERTIFYING = [name for name in SELECTIONS if name.startswith(("adaptive", "envelope", "race"))]


@pytest.mark.parametrize("name", [name for name in CERTIFYING if "budget" not in name][::2])
def test_the_outcomes_intervals_certify_what_the_rounds_did(name):
    outcome = select(name, seed=3)._decision.outcome
    gap = rule_of(outcome.question).gap(outcome.intervals, outcome.chosen)
    assert gap == pytest.approx(outcome.certified_delta)
    delta = outcome.question.delta
    is_settled = gap < math.inf if delta is None else gap <= delta
    assert is_settled == (outcome.stopped is None)


def three_rounds(then=None):
    for _ in range(3):
        yield Round(np.arange(2), np.array([5, 5]))
        if then:
            raise then


@pytest.mark.parametrize(
    ("max_samples", "then", "samples", "stopped"),
    [
        (None, None, 30, ""),
        (24, None, 24, "max_samples"),
        (None, KeyboardInterrupt, 10, "interrupted"),
    ],
)
def test_the_loop_keeps_the_runs_made_and_says_why_it_stopped(max_samples, then, samples, stopped):
    state = State()
    state.admit(np.arange(2))
    sampler = Sampler(ModelSource(Normal(means=[0, 1])), Stream(1, 0), "min", max_samples)
    run_rounds(three_rounds(then), state, sampler)
    assert (state.samples, state.counts.sum(), state.stopped) == (samples, samples, stopped)

    run_rounds(three_rounds(), state, sampler)
    assert state.samples == (samples if stopped else 60)


NOTES = {
    "rounds": st.integers(0, 10**9),
    "certified_delta": st.floats(0, math.inf),
    "yes_no": st.frozensets(st.integers(0, 20)),
    "neighbours_are_the_choices": st.booleans(),
    "samples_finish": st.integers(0, 10**12),
}


@given(st.fixed_dictionaries({}, optional=NOTES))
def test_measures_come_back_from_their_columns_with_their_types_and_order(notes):
    measures = Measures()
    for name, value in notes.items():
        setattr(measures, name, value)
    read = vars(Measures.from_columns(measures.as_columns()))
    assert list(read.items()) == list(notes.items())
    assert list(map(type, read.values())) == list(map(type, notes.values()))
