"""`adaptive`: its bounds cover, its safeguard only widens them, and it earns its promise."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rsel
from rsel.engine.statistics.nominees import Nominees
from rsel.models.normal import Normal
from rsel.stats import moments
from rsel.stats.mixtures import binomial_upper_bound, normal_factors
from rsel.stats.reach import reaches
from rsel.stats.sequences import normal_radius
from tests.support import choice, run_model

pytestmark = pytest.mark.filterwarnings("ignore:delta = ")
QUIET = {"verify": False, "batch": 50, "log": False}
MIXTURE = ((0.02, 0.3), (4.0, 0.4), (500.0, 0.3))


def many(simulate, designs, runs=20, **keys):
    asked = {"goal": "min"} | QUIET | keys
    return [rsel.select(simulate, designs, seed=seed, **asked) for seed in range(runs)]


def moments_of(*runs):
    found, counts = moments.empty(len(runs)), np.array([len(own) for own in runs])
    moments.add_batches(found, np.arange(len(runs)), counts, np.concatenate(runs).astype(float))
    return found


@given(st.integers(2, 10**7), st.sampled_from([0.05, 1e-8]), st.sampled_from([0.02, 4.0, 900.0]))
def test_a_mixture_of_one_is_the_known_sequence_or_a_little_wider(n, alpha, c2):
    (factor,), known = (
        normal_factors(np.array([n]), alpha, ((c2, 1.0),)),
        normal_radius(n, 1, alpha, c2),
    )
    assert factor >= known * (1 - 1e-6) or known > 1e4
    assert factor <= known * 1.1 or known > 1


def test_the_normal_bound_holds_at_all_sizes_at_once():
    runs, n = np.random.default_rng(1).normal(size=(2000, 600)), np.arange(1, 601)
    means = runs.cumsum(1) / n
    deviations = np.sqrt(np.maximum((runs**2).cumsum(1) / n - means**2, 0))
    missed = (means > normal_factors(n, 0.1, MIXTURE) * (deviations + 1e-300)).any(1).mean()
    assert 0.03 < missed < 0.1 + 2 * math.sqrt(0.09 / 2000)


@pytest.mark.parametrize("chance", [0.005, 0.2, 0.5, 0.97])
def test_the_binomial_bound_holds_at_all_sizes_at_once(chance):
    hits = (np.random.default_rng(2).random((400, 300)) < chance).cumsum(1)
    n = np.broadcast_to(np.arange(1, 301), hits.shape)
    most = binomial_upper_bound(hits.ravel(), n.ravel(), 0.1).reshape(hits.shape)
    assert (most < chance).any(1).mean() <= 0.1
    assert np.median(most[:, -1]) < chance + 0.1


@given(st.lists(st.lists(st.integers(-3, 30), min_size=2, max_size=12), min_size=1, max_size=5))
def test_reach_is_never_negative_and_turns_with_the_outputs(runs):
    found = reaches(moments_of(*runs), is_strict=False, unit=1)
    turned = reaches(moments_of(*(-np.array(own) for own in runs)), is_strict=False, unit=1)
    assert (found >= 0).all()
    assert np.allclose(found, turned[::-1])


def test_a_design_of_zeros_reaches_as_far_as_a_rival_has_jumped():
    found = reaches(moments_of([0] * 10, [0] * 9 + [40], [90, 91, 92]), is_strict=False, unit=1)
    assert found[1].tolist() == [40, 36, 0]


def test_a_nominee_is_judged_by_its_later_runs_alone():
    runs = np.random.default_rng(3).normal(size=900) - 5 * (np.arange(900) < 300)
    nominees = Nominees(0.01)
    nominees.nominate(0, moments_of(runs[:300])[0])
    nominees.nominate(0, moments_of(runs[:500])[0])
    ((_, mean, variance, _),) = nominees.later_runs(moments_of(runs))
    assert (mean, variance) == pytest.approx((runs[300:].mean(), runs[300:].var()))


@pytest.mark.parametrize(
    ("means", "most"), [([1.001, 0], 98), ([0, 0], 153), ([1.001, *[0] * 4], 378)], ids=str
)
def test_among_few_designs_it_takes_about_the_runs_of_race(means, most):
    model = Normal(means=[0.3162 * mean for mean in means])
    keys = {"delta": 0.3162, "rarest": 0.3}  # `race` makes no runs for a mishap either.
    samples = [run_model(model, "adaptive", run, **keys).samples for run in range(100)]
    assert np.mean(samples) - 2 * np.std(samples) / 10 < most


def test_in_a_crowd_the_hopeless_get_three_runs():
    model = Normal(means="monotone", designs=7000, gap=0.05)
    state = run_model(model, "adaptive", delta=0.1)
    assert choice(state) >= 6997
    assert (state.counts == 3).mean() > 0.6


def test_a_skewed_crowd_starts_from_more_runs():
    (result,) = many(lambda m, rng, n: m * rng.lognormal(0, 1, n), [1, *[3] * 300], 1, delta=1)
    assert (result.best, result.table["samples"].min() >= 10) == (1, True)


def test_the_table_of_a_crowd_agrees_with_what_is_certified():
    means = [0.002 * i + 5 * (i > 9) for i in range(1000)]
    (result,) = many(lambda m, rng, n: rng.normal(m, 1, n), means, 1, delta=0.1)
    assert result.table["behind_high"][result.index] == pytest.approx(result.certified_delta)


@pytest.mark.parametrize(
    "keys",
    [
        {"delta": "1%"},
        {"baseline": 1},
        {"top": 2},
        {"constraints": {"b": {"max": 9, "tolerance": 1}}},
    ],
    ids=str,
)
def test_every_question_gains_from_common_random_numbers(keys):
    def simulate(design, rng, n):
        noise = rng.normal(size=(6, n))
        return {"a": 10 + 0.3 * design + 0.95 * noise[5] + 0.31 * noise[design], "b": noise[5]}

    asked = {"output": "a", "delta": 0.1, "common_random_numbers": True} | keys
    ours, theirs = (
        sum(each.samples for each in many(simulate, range(5), 6, procedure=name, **asked))
        for name in ("adaptive", "envelope")
    )
    assert ours < theirs / 3


@pytest.mark.parametrize(
    ("simulate", "designs", "keys"),
    [
        (
            lambda m, rng, n: (rng.random(n) < 0.3) * rng.exponential(m / 0.3, n),
            [2, 1.4, 1.3, 1],
            {"goal": "max"},
        ),
        (lambda m, rng, n: m * rng.lognormal(0, 1, n), [1, 1.4, 1.4], {}),
        (lambda p, rng, n: 1.0 * (rng.random(n) < p), [0.04, 0.2, 0.2], {"delta": 0.1}),
        (lambda d, rng, n: d[0] + 100 * (rng.random(n) < d[1]), [(2, 0), (0, 0.04), (1, 0.04)], {}),
    ],
    ids=["rare sales", "lognormal", "0 or 1", "rare penalty"],
)
@pytest.mark.slow
def test_lumpy_outputs_earn_the_promise(simulate, designs, keys):
    results = many(simulate, designs, 25, **{"delta": 0.5} | keys)
    assert all(each.guaranteed and not each.warnings for each in results)
    assert sum(each.index != 0 for each in results) <= 1
    assert "rests on a safeguard" in results[0].guarantee


@pytest.mark.parametrize(("rare", "usual"), [(1, 0), (0, 1), (103, 100)])
def test_no_output_is_exact_for_not_having_varied(rare, usual):
    def simulate(design, rng, n):
        return {"short": np.where(rng.random(n) < design["chance"], rare, usual)}

    designs = [{"price": i, "chance": chance} for i, chance in enumerate([1, 0.04, 0])]
    limit = {"max" if rare > usual else "min": usual + 0.01 * (rare - usual)}
    limit["tolerance"] = 0.005 * abs(rare - usual)
    results = many(simulate, designs, 10, output="price", constraints={"short": limit})
    assert all(each.index == 2 and each.guaranteed for each in results)


def test_one_known_end_saves_runs_and_is_checked():
    def wait(mean, rng, n):
        return mean * rng.lognormal(0, 1.5, n)

    free, floored = (
        sum(each.samples for each in many(wait, [0.001, 0.5, 1], 5, delta=0.3, **keys))
        for keys in ({}, {"bounds": [0, None]})
    )
    assert floored < free
    with pytest.raises(rsel.RselError, match=r"outside \[-inf, 0.5\]"):
        many(wait, [1, 2], 1, delta=0.3, bounds=[None, 0.5])


def test_booleans_get_a_proved_promise():
    (result,) = many(lambda p, rng, n: rng.random(n) < p, [0.1, 0.3], 1, delta=0.1)
    assert "proved for independent outputs in [0, 1]" in result.guarantee


@settings(max_examples=25)
@given(st.lists(st.tuples(*[st.sampled_from([0, 0.1, 3, 10, 30])] * 2), min_size=2, max_size=6))
def test_a_pareto_set_has_no_member_that_another_matches_and_clearly_beats(means):
    def simulate(design, rng, n):
        return dict(zip("ab", rng.normal(np.array(means[design])[:, None], 1, (2, n)), strict=True))

    aims = {name: {"goal": "min", "delta": 1} for name in "ab"}
    result = rsel.select(simulate, range(len(means)), objectives=aims, **QUIET)
    chosen = np.array(means)[result.chosen]
    behind = chosen[:, None] - chosen
    assert not ((behind <= 0.5).all(2) & (behind < -5).any(2)).any()


@pytest.mark.parametrize("procedure", ["adaptive", "envelope"])
def test_a_share_is_never_certified_at_100_percent(procedure):
    keys = {"delta": "5%", "max_samples": 24, "procedure": procedure}
    results = many(lambda law, rng, n: rng.normal(*law, n), [(1.0, 0.1), (3, 6.0)], **keys)
    assert all((each.certified_delta or 0) < 1 for each in results)


def test_a_small_positive_mean_takes_a_share():
    (result,) = many(lambda p, rng, n: rng.random(n) < p, [0.005, 0.0055, 0.05], 1, delta="30%")
    assert result.guaranteed
    assert result.best < 0.05
