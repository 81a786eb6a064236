"""`guaranteed` is false where the outputs contradict the promise's assumptions, and only there."""

from functools import partial

import numpy as np
import pytest
from scipy.special import ndtri

import rsel

pytestmark = pytest.mark.filterwarnings("ignore::rsel.RselWarning")
select = partial(rsel.select, goal="min", batch=100, procedure="envelope")


def many(simulate, designs, runs=40, **options):
    return [select(simulate, designs, seed=seed, **options) for seed in range(runs)]


def test_booleans_get_their_bounds():
    run = partial(select, designs=[0.1, 0.04, 0.11], delta=0.05)
    result = run(
        lambda p, rng, n: {"late": rng.random(n) < p, "wait": rng.random(n)}, output="late"
    )
    given = run(lambda p, rng, n: (rng.random(n) < p) * 1.0, bounds=[0, 1])
    assert (result.best, result.guaranteed, result.warnings) == (0.04, True, [])
    assert "outputs in [0, 1]" in result.guarantee
    assert result.table.equals(given.table)


def test_a_boolean_that_is_now_and_then_a_number_gets_no_bounds():
    result = rsel.select(lambda m, rng: rng.random() < 0.1 and m + 9.5, [1, 2], goal="min", delta=1)
    assert "[0, 1]" not in result.guarantee


@pytest.mark.parametrize(("scale", "procedure"), [(1.0, "envelope"), (100, "kn"), (True, "rinott")])
def test_other_yes_no_outputs_get_no_promise(scale, procedure):
    def late(p, rng, n):
        return (rng.random(n) < p) * scale

    result = select(late, [0.2, 0.5], delta=0.2 * scale, procedure=procedure)
    assert not result.guaranteed
    assert result.certified_delta is None
    assert "Use adaptive" in result.warnings[0]


@pytest.mark.parametrize("noise", [0, 1])
def test_a_rare_penalty_is_seldom_both_missed_and_promised(noise):
    def cost(design, rng, n):
        return design[0] + rng.normal(0, noise, n) + 100 * (rng.random(n) < design[1])

    results = many(cost, [(0, 0.04), (0.5, 0.04), (1, 0.04), (1.5, 0.04), (2, 0.0)], delta=0.5)
    assert sum(result.index != 4 for result in results) > 10
    assert sum(result.index != 4 and result.guaranteed for result in results) <= 4


def test_more_runs_earn_the_promise_for_rare_penalties():
    def cost(mean, rng, n):
        return rng.normal(mean, 0.1, n) + 10 * (rng.random(n) < 0.05)

    assert select(cost, [0, 1], delta=0.5, n0=1000).guaranteed


@pytest.mark.parametrize(
    "draw",
    [
        lambda m, rng, n: rng.normal(m, 1 + m, n),
        lambda m, rng, n: rng.poisson(5 + m, n),
        lambda m, rng, n: rng.normal(m, 2, n).round(),
        lambda m, rng, n: m + rng.exponential(1, n),
    ],
)
def test_ordinary_outputs_keep_their_promise(draw):
    assert sum(result.guaranteed for result in many(draw, [0, 0.5, 1, 2], delta=0.5)) >= 39


def capacity(size, rng, n):
    """The true costs of 115, 120 and 130 are 632.7, 625.2 and 630.3."""
    demand = rng.normal(100, 10, n)
    return 5 * demand + size + 60 * np.maximum(demand - size, 0)


def each_normal(which, rng, n):
    uniform = rng.random(n)
    return -ndtri(uniform) - 0.05 if which == "best" else -ndtri((uniform + 0.03) % 1)


@pytest.mark.parametrize("procedure", ["kn", "kt"])
@pytest.mark.parametrize(
    ("simulate", "designs", "delta"),
    [(capacity, [120, 115, 130], 2), (each_normal, ["best", "other"], 0.05)],
)
@pytest.mark.slow
def test_pairs_that_are_not_jointly_normal_get_no_promise(procedure, simulate, designs, delta):
    results = many(simulate, designs, delta=delta, procedure=procedure, common_random_numbers=True)
    assert sum(result.index != 0 for result in results) > 5
    assert sum(result.index != 0 and result.guaranteed for result in results) <= 2


def test_jointly_normal_pairs_keep_it():
    def simulate(design, rng, n):
        shared, own = rng.normal(size=n), rng.normal(size=(5, n))
        return 0.1 * design + 5 * shared + 0.3 * own[design]

    results = many(simulate, range(5), delta=0.1, procedure="kn", common_random_numbers=True)
    assert sum(result.guaranteed for result in results) >= 39
    assert "jointly normal" in results[0].guarantee


def test_kn_plus_plus_promises_nothing_from_too_few_batches():
    run = partial(select, lambda m, rng, n: rng.normal(m, size=n), range(10), delta=1)
    assert run(procedure="kn_plus_plus").guaranteed
    assert run(procedure="kn_plus_plus", batch_size=20).guaranteed
    assert "10 batches" in run(procedure="kn_plus_plus", batch_size=100).guarantee
