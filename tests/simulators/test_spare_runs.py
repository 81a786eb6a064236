"""Idle workers make spare runs, which shorten the wait and change nothing else."""

import os
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rsel
from rsel.sampling.source import RunRequest
from rsel.simulators.running.spare_runs import in_order_of_need

DESIGNS = [{"x": x, "price": 3 - x} for x in (0.0, 0.4, 0.9, 3.0)]
QUESTIONS = {
    "best": {"output": "y", "goal": "min", "delta": 0.7},
    "common random numbers": {
        "output": "y",
        "goal": "min",
        "delta": 0.5,
        "common_random_numbers": True,
    },
    "cheapest within a limit": {
        "output": "price",
        "goal": "min",
        "constraints": {"y": {"max": 0.7, "tolerance": 0.5}},
    },
    "top 2": {"output": "y", "goal": "min", "delta": 0.8, "top": 2},
    "kn": {"output": "y", "goal": "min", "delta": 0.3, "procedure": "kn"},
    "envelope": {"output": "y", "goal": "min", "delta": 0.8, "procedure": "envelope"},
}
BEST = QUESTIONS["best"] | {"verify": False}


@pytest.fixture
def pool():
    with ThreadPoolExecutor(16) as executor:
        yield executor


def quick(design, rng):
    return {"y": design["x"] + rng.normal()}


def uneven(design, rng):
    """Good runs end first, so taking runs as they end would flatter every design."""
    outputs = quick(design, rng)
    time.sleep(0.012 if outputs["y"] < design["x"] else 0.03)
    return outputs


def recorded(log, model=uneven, **keys):
    """Return the result of a selection, and the output of each call."""

    def simulate(design, rng):
        outputs = model(design, rng)
        with log.open("a") as file:
            print(outputs["y"], file=file)
        return outputs

    result = rsel.select(simulate, DESIGNS, **BEST | keys)
    return result, list(map(float, log.read_text().split()))


def assert_same(result, expected):
    pd.testing.assert_frame_equal(result.table, expected.table, check_exact=True)
    assert (result.samples, result.guaranteed) == (expected.samples, expected.guaranteed)


@pytest.mark.parametrize("keys", QUESTIONS.values(), ids=QUESTIONS)
def test_the_result_is_that_of_one_worker(keys, pool):
    result = rsel.select(uneven, DESIGNS, executor=pool, **keys)
    assert_same(result, rsel.select(quick, DESIGNS, **keys))
    assert 0 < result.spare_runs <= max(0.4 * result.samples, 4 * 16)
    assert f"{result.spare_runs} spare run" in repr(result)


def test_every_call_is_a_sample_or_a_spare_run_and_is_made_once(pool, tmp_path):
    result, calls = recorded(tmp_path / "log", executor=pool)
    assert len(set(calls)) == len(calls) == result.samples + result.spare_runs > result.samples


def test_a_simulator_of_batches_gets_spare_runs_too(pool):
    def simulate(design, rng, n):
        time.sleep(0.012)
        return {"y": design["x"] + rng.normal(size=n)}

    result = rsel.select(simulate, DESIGNS, executor=pool, batch=4, **BEST)
    assert_same(result, rsel.select(simulate, DESIGNS, batch=4, **BEST))
    assert result.spare_runs > 0


@pytest.mark.parametrize("keys", [{"spare_runs": False}, {"budget": 70}, {"max_samples": 70}])
def test_the_key_and_a_limit_on_the_runs_leave_none(keys, pool, tmp_path):
    result, calls = recorded(tmp_path / "log", executor=pool, **keys)
    assert (result.spare_runs, len(calls)) == (0, result.samples)


def test_a_failure_counts_only_in_a_run_that_is_needed(pool, tmp_path):
    expected, needed = recorded(tmp_path / "log", quick)

    def failing_outside(allowed):
        def simulate(design, rng):
            outputs = uneven(design, rng)
            return outputs if outputs["y"] in allowed else 1 / 0

        return simulate

    result = rsel.select(failing_outside(set(needed)), DESIGNS, executor=pool, **BEST)
    assert_same(result, expected)
    assert result.spare_runs > 0
    with pytest.raises(rsel.RselError, match="ZeroDivisionError"):
        rsel.select(failing_outside(set(needed[:-1])), DESIGNS, executor=pool, **BEST)


@pytest.mark.parametrize("fault", ["never ends", "crashes its process"])
@pytest.mark.slow
def test_a_decision_does_not_wait_for_them_or_suffer_from_them(fault, tmp_path):
    keys = BEST | QUESTIONS["kn"]
    expected, needed = recorded(tmp_path / "log", quick, **keys)

    def simulate(design, rng):
        outputs = {"y": design["x"] + rng.normal()}
        # While the last needed run is made, idle workers are sure to start on ones that are not.
        time.sleep(1 if outputs["y"] == needed[-1] else 0.015)
        if outputs["y"] in needed:
            return outputs
        if fault == "never ends":
            threading.Event().wait()
        os._exit(1)

    result = rsel.select(simulate, DESIGNS, workers=3, **keys)
    assert_same(result, expected)
    assert result.spare_runs > 0


@pytest.mark.slow
def test_a_study_stores_them_unless_its_key_turns_them_off(folder):
    folder.counting_study(delta=0.4, procedures={"kn": {}}, spare_runs=False)
    folder.run("--cores", "3", PAUSE="0.012")
    assert folder.decision()["spare_runs"] == 0
    folder.counting_study(delta=0.2, procedures={"kn": {}}, spare_runs=True)
    assert "spare run" in folder.run("--cores", "3", PAUSE="0.012")
    folder.rsel("export", "study.yaml", "runs.csv")
    stored = pd.read_csv(folder.path / "runs.csv")
    decision = folder.decision()
    assert decision["samples"] < len(stored) <= decision["samples"] + decision["spare_runs"]


@pytest.mark.slow
def test_a_dask_cluster_makes_them():
    from distributed import Client

    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False},
    }
    with Client(n_workers=1, threads_per_worker=8, **options) as client:
        result = rsel.select(uneven, DESIGNS, executor=client.get_executor(), **BEST)
    assert_same(result, rsel.select(quick, DESIGNS, **BEST))
    assert result.spare_runs > 0


@given(st.lists(st.tuples(st.integers(0, 50), st.integers(1, 9)), min_size=1, max_size=6))
def test_they_follow_the_pace_of_the_latest_round(rounds):
    first, counts = np.array(rounds).T
    order = in_order_of_need(RunRequest(np.arange(len(rounds)), first, counts), runs_per_call=1)
    runs = list(islice(order, 7 * counts.sum()))
    made = Counter(design for design, _ in runs)
    for design, (start, count) in enumerate(rounds):
        assert abs(made[design] - 7 * count) <= 1
        assert [n for d, n in runs if d == design] == list(range(start, start + made[design]))
