import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rsel
from rsel.models.inventory import Inventory
from rsel.models.normal import Normal
from rsel.models.streams import Stream
from rsel.sampling.histories import Histories
from tests.support import choice, observe, run_model


def slippage(designs, correlation):
    return Normal(means="slippage", designs=designs, gap=0.3165, correlation=correlation)


def samples(model, name, delta=0.3162, runs=60):
    states = [run_model(model, name, run, common=True, delta=delta) for run in range(runs)]
    return np.mean([state.samples for state in states])


@pytest.mark.parametrize("correlation", [0, 0.5, 0.9])
def test_the_normal_model_has_the_correlation_that_it_is_given(correlation):
    model, common = slippage(2, correlation), Stream(1, 0, common=True)
    one, two = (observe(model, design, 20_000, stream=common) for design in (0, 1))
    assert np.corrcoef(one, two)[0, 1] == pytest.approx(correlation, abs=0.02)
    assert one.std() == pytest.approx(1, abs=0.02)


def test_common_numbers_pay_and_cost_little_where_they_do_not_help():
    assert samples(slippage(10, 0.9), "race") < 240 < samples(slippage(10, 0.5), "race") < 470
    assert samples(Inventory(), "race", delta=1) < 120
    for designs in (10, 20, 100):
        model = slippage(designs, 0)
        assert samples(model, "race") < 1.25 * samples(model, "envelope")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow
def test_a_difference_that_is_constant_but_for_rare_runs_does_not_fool_it():
    def cost(capacity, rng, n):
        demand = rng.normal(100, 10, n)
        return 5 * demand + capacity + 60 * np.maximum(demand - capacity, 0)

    # The true means, less 500, are 132.6, 125.1, 126.2 and 130.2.
    asked = {"goal": "min", "delta": 2, "common_random_numbers": True, "procedure": "race"}
    asked |= {"batch": 200, "verify": False}
    choices = [rsel.select(cost, [115, 120, 125, 130], seed=s, **asked).best for s in range(60)]
    assert np.isin(choices, [120, 125]).mean() > 0.9


def test_stopped_early_it_certifies_what_is_true():
    model = Normal(means="monotone", designs=20, gap=0.05, correlation=0.7)
    states = [run_model(model, "race", r, common=True, max_samples=900) for r in range(60)]
    certified = np.array([state.measures.certified_delta for state in states])
    assert (certified < 1).all()
    assert np.mean([0.05 * (19 - choice(state)) for state in states] <= certified) >= 0.95


@given(st.lists(st.dictionaries(st.integers(0, 4), st.integers(1, 9), min_size=1), max_size=12))
def test_histories_keep_every_observation_in_order(batches):
    histories, expected, numbers = Histories(5), [[] for _ in range(5)], iter(range(10**6))
    for batch in batches:
        values = [[next(numbers) for _ in range(count)] for count in batch.values()]
        histories.append(*np.array(list(batch.items())).T, np.concatenate(values))
        for row, new in zip(batch, values, strict=True):
            expected[row] += new
    for start, count, own in zip(histories.starts, histories.counts, expected, strict=True):
        assert histories.values[start : start + count].tolist() == own
