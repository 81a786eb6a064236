"""A result never contradicts itself, whatever the study, the question and the procedure."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rsel
from rsel.decision.figure_data import figure_data
from rsel.decision.record import record_of

pytestmark = pytest.mark.filterwarnings("ignore::rsel.RselWarning")
QUIET = {"verify": False, "batch": 20, "log": False}
LIMIT = {"constraints": {"wait": {"max": 6, "tolerance": 1}}}
QUESTIONS = [{}, {"delta": "20%"}, {"top": 2}, {"baseline": 1}, LIMIT, LIMIT | {"baseline": 0}]
ASKED = [{"procedure": name} | keys for name in ("adaptive", "envelope") for keys in QUESTIONS]
ASKED += [{"procedure": name} for name in ("race", "kn", "nsgs", "rinott", "subset")]
ASKED += [{"procedure": name, "budget": 200} for name in ("equal", "ocba", "halving")]
ASKED += [{"procedure": name, "budget": 200} | LIMIT for name in ("ocba", "adaptive")]
ASKED += [{"procedure": "adaptive", "budget": 50} | keys for keys in ({}, {"baseline": 1})]
designs = st.lists(
    st.tuples(st.sampled_from([5, 5.1, 5.6, 7, 12]), st.sampled_from([0.1, 1, 2.5])),
    min_size=3,
    max_size=6,
)


@pytest.mark.parametrize("keys", ASKED, ids=lambda keys: "+".join([keys["procedure"], *keys][::2]))
@settings(max_examples=10)
@given(designs, st.integers(0, 999), st.booleans(), st.sampled_from([1, -1]), st.booleans())
def test_all_figures_agree(keys, laws, seed, common, sign, is_cut_short):
    def simulate(design, rng, n):
        (mean, sd), noise = laws[design], rng.normal(size=(len(laws) + 1, n))
        return {"cost": mean + sd * noise[design] + noise[-1], "wait": 11 - mean + noise[design]}

    keys = {"delta": 1, "max_samples": 70 if is_cut_short else 3000} | keys
    goal = {"goal": "min" if sign > 0 else "max", "common_random_numbers": common, "seed": seed}
    result = rsel.select(simulate, range(len(laws)), output="cost", **goal, **keys, **QUIET)
    table, record, text = result.table, record_of(result._decision), repr(result)
    shown = {each["number"]: each for each in record["question"]["designs"]}

    assert record["rivals"] == (table["may_be_best"] & ~table["selected"]).sum()
    for each in figure_data(result._decision)["means"]:
        assert each["mean"] == shown[each["number"]]["outputs"]["cost"]
    if "rank_best" in table:
        assert (table["may_be_best"] == (table["rank_best"] == 1)).all()
        assert (table["may_be_best"] | (table["behind_low"] == 0)).all()
        assert (table["rank_best"] <= table["rank_worst"]).all()
        ends = sign * np.array([shown[n]["outputs"]["cost"][1:] for n in table["number"]], float)
        lows, highs = ends.T[::sign]
        is_clear_of_one = lows > np.nan_to_num(highs, nan=np.inf).min()
        assert not (table["may_be_best"] & is_clear_of_one).any()

    if not (gain := record["gain"]) or gain["gain"] is None:
        return
    choice, other = table.iloc[result.index], table.iloc[gain["over"]["number"] - 1]
    low, high = (-np.inf if gain["low"] is None else gain["low"]), gain["high"] or np.inf
    assert low <= gain["gain"] <= high
    assert not (low > 0 and other["may_be_best"] and choice["may_be_best"] and "rank_best" in table)
    if "rank_best" in table:
        assert low >= 0 or record["rivals"]
        assert low >= -(result.certified_delta or np.inf) - 1e-9 or isinstance(keys["delta"], str)
        assert low <= 0 or other["rank_best"] > 1
    if "gain" in table and gain["role"] == "baseline":
        assert (gain["gain"], low) == (choice["gain"], choice["gain_low"])
    if sign * other["mean"] < sign * choice["mean"] and gain["role"] == "runner-up":
        assert "Gain:" not in text
        assert "Why:" in text or len(result.subset or ()) > 1


@pytest.mark.parametrize("procedure", ["adaptive", "envelope", "nsgs", "subset"])
@pytest.mark.parametrize(
    ("means", "sds"),
    [([0, 0.3], [1, 1]), ([0, 0.1, 0.2, 0.3], [1] * 4), ([0, 1, 5, 5, 5, 5], [1, 1, 9, 9, 9, 9])],
)
@pytest.mark.slow
def test_the_gain_has_the_interval_of_the_design_that_it_names(procedure, means, sds):
    def simulate(design, rng, n):
        return rng.normal(means[design], sds[design], n)

    missed, asked = 0, {"goal": "min", "delta": 1, "procedure": procedure} | QUIET
    for seed in range(60):
        result = rsel.select(simulate, range(len(means)), seed=seed, **asked)
        gain = record_of(result._decision)["gain"]
        missed += (
            not gain["low"]
            <= means[gain["over"]["number"] - 1] - means[result.index]
            <= gain["high"]
        )
    assert missed <= 7  # A chance of 0.05 gives more in 1 of 100 tries.


def test_a_wild_third_design_leaves_the_gain_alone():
    laws = {"lean": (100, 0.5), "steady": (105, 0.5), "wild": (160, 90)}
    result = rsel.select(
        lambda law, rng: rng.normal(*law), laws, goal="min", procedure="subset", n0=5
    )
    gain = record_of(result._decision)["gain"]
    assert gain["over"]["name"] == "steady"
    assert 3 < gain["low"] < 5 < gain["high"] < 7


def test_a_design_with_too_few_runs_blanks_no_other_interval():
    result = rsel.select(
        lambda mean, rng: rng.normal(mean), [0, 3, 6], goal="min", delta=1, n0=2, max_samples=40
    )
    result._decision.state.moments[2] = [1, 6, 0, 0, 6, 6]
    decision = replace(result._decision, outcome=replace(result._decision.outcome))
    record = record_of(decision)
    *others, last = (each["outputs"]["value"] for each in record["question"]["designs"])
    assert last[1:] == [None, None]
    assert None not in (*others[0], *others[1], record["gain"]["low"])
