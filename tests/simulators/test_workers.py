"""Workers are used as they join, share the threads fairly, and keep to a timeout."""

import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import rsel
from rsel.simulators.patches.time_limit import TimedOut, call_with_timeout
from rsel.simulators.running.workers import Workers
from tests.support import wait_until

cluster = SimpleNamespace(size=1, everyone=threading.Barrier(6, timeout=60), has_met=False, runs=[])


def simulate_in_company(design, rng):
    cluster.runs.append(design)
    if len(cluster.runs) > 4 and not cluster.has_met:  # The trial's come first.
        cluster.size = 6
        cluster.everyone.wait()  # Only six runs at once get past.
        cluster.has_met = True
    return rng.normal(design)


def test_workers_that_join_late_are_used_at_once():
    with ThreadPoolExecutor(6) as executor:
        executor._client = SimpleNamespace(nthreads=lambda: dict.fromkeys(range(cluster.size), 1))
        result = rsel.select(
            simulate_in_company, [0, 9], goal="min", budget=40, executor=executor, verify=False
        )
    assert result.best == 0


@pytest.mark.parametrize(("given", "expected"), [({}, "4"), ({"OMP_NUM_THREADS": "3"}, "3")])
def test_each_worker_gets_its_share_of_threads_unless_the_user_has_said(
    given, expected, monkeypatch
):
    for name in [name for name in os.environ if name.endswith("_THREADS")]:
        monkeypatch.delenv(name)
    for name, value in given.items():
        monkeypatch.setenv(name, value)
    workers = Workers(2, cores=9)
    try:
        assert workers.submit(os.getenv, "OPENBLAS_NUM_THREADS").result() == expected
    finally:
        workers.stop()


def test_the_check_of_a_worker_uses_as_many_threads_as_the_worker():
    def simulate(design, rng):
        return max(each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas")

    keys = {"goal": "min", "budget": 8, "workers": 2, "allow": "deterministic"}
    with threadpool_limits(2):  # `make test` gives every process one, and they must differ.
        result = rsel.select(simulate, [0, 1], **keys)
    assert "of the workers made again here" in repr(result)


def test_a_timeout_holds_in_any_thread_and_ends_the_run():
    ended = threading.Event()

    def for_ever():
        try:
            while True:
                time.sleep(0.001)
        finally:
            ended.set()

    with ThreadPoolExecutor(1) as pool:
        helpers = {
            pool.submit(call_with_timeout, 60, threading.get_ident).result() for _ in range(3)
        }
        assert len(helpers) == 1
        assert isinstance(pool.submit(call_with_timeout, 0.05, for_ever).exception(), TimedOut)
        wait_until(ended.is_set)
        assert isinstance(
            pool.submit(call_with_timeout, 60, lambda: 1 / 0).exception(), ZeroDivisionError
        )


def test_kt_asks_for_all_matches_at_once_and_its_result_is_the_same():
    def decide(**limit):
        options = {"procedure": "kt", "delta": 0.5, "group_size": 3, "n0": 5}
        selection = rsel.Selection(range(30), goal="min", **options | limit)
        sizes = []
        while runs := selection.ask():
            sizes.append(len(runs))
            for run in runs:
                selection.tell(run, run.design / 10 + run.seed % 1000 / 300)
        return selection.result, sizes

    together, large = decide()
    in_turn, small = decide(max_samples=10**6)
    pd.testing.assert_frame_equal(together.table, in_turn.table, check_exact=True)
    assert together.switches == in_turn.switches
    assert (large[0], small[0]) == (150, 15)
    assert large[1] > 20 > max(small)
