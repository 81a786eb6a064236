"""Each rule against its promise, written out design by design."""

import itertools

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from rsel.models.normal import Normal
from rsel.models.streams import Stream
from rsel.procedures.adaptive.procedure import Adaptive
from rsel.procedures.envelope.procedure import Envelope
from rsel.procedures.running import run_procedure
from rsel.questions.building import build_question
from rsel.questions.catalog import rule_of
from rsel.questions.intervals import Intervals
from rsel.questions.keys import QuestionKeys
from rsel.sampling.source import ModelSource
from rsel.study.loading import load
from tests.support import ROOT

LIMIT = {"constraints": {"b": {"min": 3, "tolerance": 1}}}
PARETO = {"objectives": {"value": {"goal": "min", "delta": 1}, "b": {"goal": "max", "delta": 1}}}
KINDS = [{"delta": 1, "top": 2}, {"delta": 1, "baseline": 0}, {"delta": "25%"}, PARETO]
KINDS += [kind | LIMIT for kind in [{"delta": 1}, *KINDS]]
KINDS += [{"delta": "25%", "top": 2}, {"delta": "25%", "baseline": 0}]
each_kind = pytest.mark.parametrize("keys", KINDS, ids=lambda keys: "+".join(keys))
designs = st.lists(st.tuples(st.integers(2, 12), st.integers(2, 12)), min_size=3, max_size=6)


def question_of(keys, count, columns=None):
    asked = QuestionKeys.parse(keys)
    return build_question(
        asked, "min", "value", count, columns or {}, baseline=asked.baseline, has_limit=False
    )


def keeps_the_promise(keys, a, b, chosen):
    """`a` are the true means of the output "value", to be small, and `b` of one to be large."""
    rivals = [i for i in range(len(a)) if "constraints" not in keys or b[i] >= 4]
    if "constraints" in keys and any(b[c] < 3 for c in chosen):
        return False
    if "objectives" in keys:
        return all(
            any(a[c] <= a[i] + 1 and b[c] >= b[i] - 1 for c in chosen)
            and not any(a[i] < a[c] - 1 and b[i] > b[c] + 1 for c in chosen)
            for i in rivals
        )
    left = [i for i in rivals if i not in chosen]
    if len(chosen) < keys.get("top", 1):
        return not left
    if "baseline" in keys and 0 in left and not a[chosen[0]] < a[0]:
        return False
    return all(a[c] <= a[i] + (1 if keys["delta"] == 1 else a[i] / 4) for c in chosen for i in left)


def signed(question, a, b):
    return np.array([c.sign * (a if c.name == "value" else b) for c in question.criteria])


@each_kind
@given(designs)
def test_on_exact_means_a_choice_is_settled_just_if_it_keeps_the_promise(keys, means):
    a, b = np.array(means).T / 2
    question = question_of(keys, len(a))
    rule = rule_of(question)
    exact = Intervals.exact(question, signed(question, a, b))
    for size in range(4 if question.is_pareto else question.top + 1):
        for chosen in itertools.combinations(range(len(a)), size):
            is_settled = rule.gap(exact, np.array(chosen, int)) <= question.delta
            assert is_settled == keeps_the_promise(keys, a, b, chosen)


@each_kind
@settings(max_examples=60)
@given(designs, st.integers(0, 999))
def test_bounds_that_hold_never_settle_on_a_wrong_answer(keys, means, seed):
    a, b = np.array(means).T / 2
    question = question_of(keys, len(a))
    rng = np.random.default_rng(seed)
    truth = signed(question, a, b)
    lower_radii, upper_radii = rng.choice([0, 0.25, 0.5, 1], (2, *truth.shape))
    estimates = truth + np.where(rng.random(truth.shape) < 0.5, lower_radii, -upper_radii)
    intervals = Intervals(
        question, np.full(len(a), 10), estimates, lower_radii, lower_radii, upper_radii
    )
    chosen, gap = rule_of(question).choose(intervals)
    assert gap > question.delta or keeps_the_promise(keys, a, b, chosen.tolist())


@each_kind
@pytest.mark.parametrize("kind", [Adaptive, Envelope])
@settings(max_examples=8)
@example([(2, 2), (2, 6), (2, 6)], 0.3, "b")
@given(designs, st.sampled_from([0, 0.3]), st.sampled_from([None, "value", "b"]))
def test_every_run_ends_with_a_right_answer_ties_and_columns_included(
    keys, kind, means, sd, column
):
    a, b = np.array(means).T / 2
    columns = {column: (a if column == "value" else b).tolist()} if column else {}
    question = question_of(keys, len(a), columns)
    given = {"means": a.tolist(), "sd": sd, "outputs": {"b": {"means": b.tolist(), "sd": sd}}}
    first, *further = [Normal(**given, output=name) for name in question.outputs or ["value"]]
    stages = kind(alpha=1e-4, max_samples=10**5).stages(question)
    state = run_procedure(stages, ModelSource(first, 1, further), Stream(1, 0), "min")
    assert not state.stopped
    assert keeps_the_promise(keys, a, b, state.chosen.tolist())


def test_the_samples_stay_below_those_of_plain_code():
    (study,) = load([ROOT / "config" / "large" / "questions.yaml"]).studies
    most = {"hardest, 10": 1320, "t, in steps, 10": 720, "ahead, 10": 1530, "Pareto, 20": 3430}
    for case, target in most.items():
        variant = next(each for each in study.variants if each.swept["case"].endswith(case))
        first, *further = map(variant.problem.new_model, range(len(variant.problem.outputs)))
        source = ModelSource(first, 1, further)
        states = [run_procedure(variant.stages, source, Stream(1, r), "max") for r in range(30)]
        assert np.mean([state.samples for state in states]) < target
