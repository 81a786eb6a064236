"""The law: on any outputs and any question, the default is no worse than equal shares."""

import math
from itertools import product

import numpy as np
import pytest
from scipy import stats

import rsel
from rsel.decision.record import record_of
from tests.support import benchmark_module

audit = benchmark_module("audit_budgets")
QUIET = {"verify": False, "log": False}

FALSE_ALARM = 0.002
MISSED_FAULT = 0.002
MOST_STUDIES = 90
# So few studies can show a poor default only in these cases. `make audit` has the others too.
CASES_WITH_POWER = [
    "normal",
    "normal, shared noise",
    "exponential",
    "counts near 5",
    "rounded to 1 deviation",
    "rounded to 3 deviations",
    "counts near 0.1",
    "a limit on a rare shortage",
    "yes or no, near 1",
    "top 3",
    "a limit on being late",
]


def plan_of_studies(sound, faulty):
    """Return the fewest studies, and the wins to ask for, that tell those two chances apart."""
    for studies in range(1, MOST_STUDIES + 1):
        fewest_wins = stats.binom.ppf(FALSE_ALARM, studies, sound)
        if stats.binom.sf(fewest_wins - 1, studies, faulty) < MISSED_FAULT:
            return studies, fewest_wins
    pytest.fail("A poor default could pass this case. Leave it to the audit.")


@pytest.mark.parametrize("name", CASES_WITH_POWER)
@pytest.mark.slow
def test_the_default_is_right_as_often_as_equal_shares(name):
    """A case has enough studies to fail a blind guess, and a default that wastes 3 runs in 4."""
    case = audit.CASES[name]
    equal_shares = audit.chance_with_equal_shares(case, 1000)
    wasteful = audit.chance_with_equal_shares(case._replace(runs_each=case.runs_each // 4), 1000)
    blind = len(case.good) / math.comb(len(case.designs), case.keys.get("top", 1))
    studies, fewest_wins = plan_of_studies(min(equal_shares, 0.99), max(wasteful, blind))
    assert audit.default_wins(case, studies) >= fewest_wins


@pytest.mark.parametrize(("runs_each", "lead"), [(3, 1.5), (8, 0.8)])
@pytest.mark.slow
def test_a_lone_peak_anywhere_on_a_slope_is_found_as_often_as_by_equal_shares(runs_each, lead):
    designs = [{"x": x, "y": y} for x, y in product(range(15), repeat=2)]
    rng = np.random.default_rng(1)
    found = 0
    by_equal_shares = 0
    for seed in range(20):
        means = np.array([(each["x"] + each["y"]) / 10 for each in designs])
        peak = rng.integers(len(designs))
        means[peak] = -lead
        result = rsel.select(
            lambda d, rng, n, means=means: rng.normal(means[15 * d["x"] + d["y"]], 1, n),
            designs,
            **{"goal": "min", "budget": runs_each * len(designs), "seed": seed, "batch": 8} | QUIET,
        )
        found += result.index == peak
        averages = rng.normal(means, runs_each**-0.5, (200, len(designs)))
        by_equal_shares += np.mean(averages.argmin(1) == peak)
    assert found >= by_equal_shares


def test_a_design_that_waits_for_a_rare_prize_gets_nearly_its_share_to_the_end():
    for seed in range(30):
        keys = {"goal": "max", "budget": 1000, "seed": seed, "batch": 200}
        table = rsel.select(audit.lottery, [2, 1, 1, 1, 1], **keys, **QUIET).table
        assert table["samples"].iloc[0] >= 160


def test_a_design_whose_first_runs_agree_is_not_starved():
    rates = [0.92, 0.85, 0.9, 0.98, 0.95]
    for seed in range(8):
        keys = {"goal": "max", "budget": 3000, "seed": seed, "batch": 256}
        result = rsel.select(lambda p, rng, n: rng.random(n) < p, rates, **keys, **QUIET)
        assert result.best == 0.98
        assert result.table["samples"].min() >= 300


@pytest.mark.parametrize(
    ("k", "budget"), [*product((6, 40), (1, 5, 39, 40, 47, 60, 200)), (300, 90)]
)
def test_every_design_gets_a_run_or_the_result_says_how_many_got_none(k, budget):
    seen = set()

    def run(design, rng):
        seen.add(design)
        return rng.normal(50.0 * (design != "3"))

    result = rsel.select(run, list(map(str, range(k))), goal="min", budget=budget, **QUIET)
    assert result.samples <= budget
    assert record_of(result._decision)["never_run"] == k - len(seen)
    assert ("never run" in str(result)) == (len(seen) < k) == (budget < k)
    assert result.best == "3" or budget < k


def test_common_random_numbers_are_used():
    def run(x, rng, n):
        return 100 * rng.normal(size=n) + abs(x - 3) + rng.normal(size=(8, n))[x]

    for seed in range(8):
        keys = {"common_random_numbers": True, "batch": 100, "seed": seed}
        assert rsel.select(run, range(8), goal="min", budget=400, **keys, **QUIET).best == 3


@pytest.mark.parametrize(
    ("question", "chosen", "is_promised"),
    [
        ({"top": 2}, [0, 1], False),
        ({"top": 2, "delta": 0.5}, [0, 1], True),
        ({"baseline": 2}, [0], False),
        ({"baseline": 2, "delta": "9%", "bounds": [0, None]}, [0], True),
        ({"constraints": {"wait": {"max": 2.5}}}, [2], False),
        ({"constraints": {"wait": {"max": 2.5}}, "top": 2}, [2, 3], False),
        ({"constraints": {"wait": {"max": 2.5, "tolerance": 0.3}}, "delta": 0.5}, [2], True),
        ({"constraints": {"wait": {"max": -9}}}, [], False),
        ({"objectives": {"cost": {"goal": "min"}, "wait": {"goal": "min"}}}, [0, 1, 2, 3], False),
    ],
)
@pytest.mark.parametrize("common", [False, True])
def test_a_budget_goes_with_every_question(question, chosen, is_promised, common):
    def shop(x, rng, n):
        return {"cost": rng.normal(10 + x, 1, n), "wait": rng.gamma(4, [4, 3, 2, 1, 3][x] / 4, n)}

    aim = {} if "objectives" in question else {"output": "cost", "goal": "min"}
    keys = {"budget": 1500, "batch": 100, "common_random_numbers": common}
    result = rsel.select(shop, range(5), **aim, **question, **keys, **QUIET)
    assert (result.chosen, result.guaranteed) == (chosen, is_promised)
    assert (result.samples == 1500) != is_promised
    assert len(result.table) == 5


def test_a_baseline_stays_unless_the_budget_shows_it_beaten():
    keys = {"goal": "min", "baseline": 0.01, "budget": 200, "batch": 100}
    for seed in range(5):
        result = rsel.select(
            lambda m, rng, n: rng.normal(m, 1, n), [0, 0.01, 0.02], seed=seed, **keys
        )
        assert result.best == 0.01


GRID = [{"x": x, "y": y, "cost": x + y} for x, y in product(range(20), range(20))]


@pytest.mark.parametrize(
    ("question", "check"),
    [
        ({"top": 3}, lambda d: abs(d["x"] - 7) + abs(d["y"] - 12) <= 2),
        (
            {"delta": 1, "common_random_numbers": True},
            lambda d: abs(d["x"] - 7) + abs(d["y"] - 12) <= 1,
        ),
        ({"baseline": GRID[0], "delta": 1}, lambda d: abs(d["x"] - 7) + abs(d["y"] - 12) <= 1),
        ({"constraints": {"cost": {"max": 15}}}, lambda d: (d["x"], d["y"]) == (5, 10)),
        ({"output": "cost", "constraints": {"loss": {"max": 9}}}, lambda d: d["cost"] in (15, 16)),
    ],
)
@pytest.mark.parametrize("budget", [300, 900])
def test_a_long_list_is_searched_for_each_question(question, check, budget):
    def bowl(x, y, rng):
        return {"loss": rng.normal((x - 7) ** 2 + (y - 12) ** 2, 0.5)}

    keys = {"goal": "min", "output": "loss", "budget": budget, "ignore": ["cost"]} | question
    result = rsel.select(bowl, GRID, **keys, **QUIET)
    assert "procedure search" in str(result)
    assert len(result.chosen) == question.get("top", 1)
    assert all(map(check, result.chosen))
    assert result.table["samples"].sum() == result.samples <= budget
    assert result.table["may_be_best"].mean() < 0.2
    assert np.isfinite(result.table["mean"][result.table["samples"] > 0]).all()


def test_keys_of_an_earlier_default_keep_that_procedure():
    keys = {"goal": "min", "budget": 200, "increment": 20}
    assert "ocba" in str(rsel.select(lambda m, rng: rng.normal(m), [0, 1], **keys))
