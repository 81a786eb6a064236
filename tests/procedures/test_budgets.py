import math
import re
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import rsel
from rsel.decision.record import record_of
from rsel.models.normal import Normal
from rsel.procedures.published.kg import log_gradients
from rsel.sampling.features import features_of
from rsel.stats.question_shares import constrained_shares, pareto_shares, top_shares
from tests.support import choice, run_model

BUDGETED = [
    ("adaptive", {}),
    ("adaptive", {"delta": 0.3}),
    ("search", {}),
    ("search", {"delta": 0.3}),
    ("guided", {}),
    ("guided", {"delta": 0.3}),
    ("halving", {"keep_runs": False}),
    ("fbkt", {}),
    ("fbkt", {"n0": 2, "phi": 2}),
    ("efg", {}),
    ("efg", {"plus": True}),
    ("kg", {}),
    ("kg", {"increment": 7}),
    ("bi_pass", {}),
    ("ocba", {}),
    ("equal", {}),
]


@pytest.mark.parametrize(("name", "options"), BUDGETED)
@settings(max_examples=25)
@given(st.integers(1, 40), st.integers(1, 400))
def test_a_budget_is_kept_or_refused_with_the_least_that_works(name, options, k, budget):
    model = Normal(means="monotone", designs=k, gap=0.1)
    try:
        state = run_model(model, name, budget=budget, **options)
    except rsel.RselError as error:
        least = int(re.search(r"at least (\d+)", str(error))[1])
        assert name in ("guided", "search") or "name no procedure" in str(error)
        assert least > budget
        with pytest.raises(rsel.RselError):
            run_model(model, name, budget=least - 1, **options)
        budget = least
        state = run_model(model, name, budget=budget, **options)
    assert state.samples <= budget
    assert state.selected >= 0
    assert state.samples > 0 or k == 1


@pytest.mark.parametrize(("name", "options"), BUDGETED)
@pytest.mark.parametrize("best", [1, 6, 12])
def test_a_budget_finds_a_design_that_is_clearly_best(name, options, best):
    model = Normal(means="slippage", designs=12, gap=3, best=best)
    assert choice(run_model(model, name, budget=600, **options)) == best - 1


@pytest.mark.parametrize("phi", [2, 3])
def test_fbkt_gives_each_round_its_published_share(phi):
    model = Normal(means="monotone", designs=8, gap=9)
    state = run_model(model, "fbkt", budget=1728, phi=phi)
    # Of φ = 2, rounds get 1/4, 1/4 and 3/16. Of φ = 3, they get 1/9, 4/27 and 4/27.
    first, second, third = {2: (54, 108, 162), 3: (24, 64, 128)}[phi]
    finalists = [first + second + third] * 2
    assert sorted(state.counts) == [first] * 4 + [first + second] * 2 + finalists


@pytest.mark.parametrize(("phi", "published"), [(3, 0.761), (2, 0.871)])
def test_fbkt_is_right_as_often_as_hong_jiang_and_zhong_report(phi, published):
    model = Normal(means="slippage", designs=100, gap=0.1)
    hits = sum(
        choice(run_model(model, "fbkt", r, budget=150_000, phi=phi)) == 99 for r in range(300)
    )
    count = round(1000 * published)
    assert stats.fisher_exact([[hits, 300 - hits], [count, 1000 - count]]).pvalue > 0.003


def test_greed_alone_finds_the_best_as_often_as_a_walk_stays_above_a_line():
    """Spitzer's formula; Li, Fan and Hong (2023) build on it. The rival never varies."""
    model, gap = Normal(means=[0, 0.5], sd=[0, 1]), 0.5
    steps = np.arange(1, 2000)
    stays = math.exp(-(stats.norm.cdf(-gap * np.sqrt(steps)) / steps).sum())
    hits = sum(choice(run_model(model, "efg", r, budget=100, greedy=0.98)) for r in range(600))
    assert stats.binomtest(hits, 600, stays).pvalue > 0.003


def test_efg_plus_gives_each_group_the_same_budget():
    model = Normal(means="monotone", designs=7, gap=9, goal="min", best=1)
    state = run_model(model, "efg", budget=1050, plus=True, groups=3, greedy=0)
    assert sorted(state.counts.tolist())[:-1] == [70] * 4 + [140] * 2
    assert state.samples == 1050


def test_the_knowledge_gradient_is_the_expected_gain_of_one_more_run():
    means, variances, noise = np.array([[3, 4, 5, 4.5], [64, 2, 0.5, 9], [1, 4, 1, 30]])

    def gain(i):
        spread, rival = variances[i] / math.sqrt(variances[i] + noise[i]), np.delete(means, i).min()
        kink = [(rival - means[i]) / spread]
        after = integrate.quad(
            lambda z: min(means[i] + spread * z, rival) * stats.norm.pdf(z), -12, 12, points=kink
        )
        return means.min() - after[0]

    values = np.exp(log_gradients(means, variances, noise))
    assert values == pytest.approx([gain(i) for i in range(4)], rel=1e-4, abs=1e-9)
    far = log_gradients(np.array([0, 1e3, 2e3, 1e9]), np.ones(4), np.ones(4))
    assert far[1] > far[2] > far[3] > -math.inf


def test_bi_pass_drops_few_of_the_best_and_all_of_the_poor():
    """Pei, Nelson and Hunter (2022) give c = 8.6 for a share of 0.05 at n0 = 10."""
    state = run_model(Normal(means=[1] * 2000 + [0] * 2000), "bi_pass", budget=3_000_000)
    assert (state.designs[state.active] < 2000).all()
    assert 0.005 < 1 - len(state.active) / 2000 < 0.06


def test_ocba_for_the_top_puts_its_line_between_the_last_in_and_the_first_out():
    shares = top_shares(np.array([[1, 2, 4, 7.0]]), np.array([[1, 4, 4, 9.0]]), np.full(4, 9), 2)
    assert shares == pytest.approx([1 / 4, 4, 4, 9 / 16])


def test_ocba_under_constraints_is_near_the_shares_that_make_errors_fall_fastest():
    """The large-deviations rates of Hunter and Pasupathy (2013), maximised by a solver."""
    sizes = np.array([1, 50, 5])  # The best; rivals that are worse; rivals that break the limit.

    def slowest_rate(n):
        return min(4 / (1 / n[0] + 1 / n[1]), 0.25 * n[2], 16 * n[0]) / (sizes @ n)

    best = optimize.differential_evolution(lambda n: -slowest_rate(n), [(0.01, 1)] * 3, seed=1)
    means = np.array([[0, 2, -3], [-4, -5, 0.5]]).repeat(sizes, axis=1)
    shares = constrained_shares(means, np.ones((2, 56)), np.full(56, 10.0), np.zeros(1))
    assert slowest_rate(shares[[0, 1, -1]]) > 0.85 * -best.fun > 2 * slowest_rate(np.ones(3))


def test_ocba_for_objectives_is_chens_rule_where_one_objective_decides():
    means, variances = np.array([[0, 1, 2.0], [0, 50, 45]]), np.array([[4, 1, 9.0], [1, 1, 1]])
    shares = pareto_shares(means, variances, np.full(3, 10.0))
    assert shares == pytest.approx([2 * math.sqrt(1 + 2.25**2 / 9), 1, 2.25])


@pytest.mark.parametrize(
    ("question", "chosen"),
    [
        ({"output": "cost", "goal": "min", "top": 2}, [0, 1]),
        ({"output": "cost", "goal": "min", "constraints": {"wait": {"max": 2.5}}}, [2]),
        ({"output": "cost", "goal": "min", "constraints": {"wait": {"max": -9}}}, []),
        ({"objectives": {"cost": {"goal": "min"}, "wait": {"goal": "min"}}}, [0, 1, 2, 3]),
    ],
)
def test_ocba_answers_a_question_and_promises_nothing(question, chosen):
    def shop(x, rng):
        return {"cost": rng.normal(x), "wait": rng.normal([4, 3, 2, 1, 3][x])}

    result = rsel.select(shop, range(5), procedure="ocba", budget=1500, **question)
    assert (result.chosen, result.samples) == (chosen, 1500)
    assert "ocba" in str(result)
    assert not result.guaranteed


def bowl(design, rng):
    penalty = {"red": 1, "green": 0, "blue": 2}[design["paint"]]
    return ((design["x"] - 13) / 6) ** 2 + ((design["y"] - 25) / 6) ** 2 + penalty + rng.normal()


GRID = [
    {"x": x, "y": y, "paint": paint}
    for x, y, paint in product(range(40), range(40), ("red", "green", "blue"))
]


@pytest.mark.parametrize("common", [False, True])
def test_guided_finds_the_bottom_with_fewer_runs_than_designs(common, tmp_path):
    """One design in 130 is so near it."""
    result = rsel.select(
        bowl, GRID, goal="min", procedure="guided", budget=800, common_random_numbers=common
    )
    assert (result.best["paint"], result.guaranteed) == ("green", False)
    assert math.dist((result.best["x"], result.best["y"]), (13, 25)) < 3.5
    assert result.samples <= 800
    assert "No guarantee" in result.report(tmp_path / "report.html").read_text()
    assert record_of(result._decision)["leaders"][1]["samples"] > 4  # Not one with a lucky run.


def test_guided_promises_of_its_finalists_from_fresh_runs_only():
    seen = []

    def noted(design, rng):
        seen.append((design, value := bowl(design, rng)))
        return value

    result = rsel.select(
        noted, GRID, goal="min", procedure="guided", budget=3000, delta=0.6, verify=False
    )
    assert result.guaranteed
    assert "of the finalists" in result.guarantee
    assert result.samples == len(seen) <= 3000
    last = seen[-int(result.table["samples"].sum()) :]
    fresh = [value for design, value in last if design == result.best]
    assert result.table["mean"].min() == pytest.approx(np.mean(fresh))
    assert len(result.table) <= 10


def test_columns_become_numbers_and_names_are_left_out():
    rows = [{"id": f"d{i}", "kind": "ab"[i % 2], "at": [i, 7], "rate": 10**i} for i in range(6)]
    kind_a, kind_b, at, rate = features_of(rows).T
    assert (kind_a + kind_b == 1).all()
    assert at.tolist() == list(range(6))
    assert np.diff(rate) == pytest.approx(math.log(10))
