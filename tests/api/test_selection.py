import gc
import math
import pickle
import random
import subprocess
import sys
import threading

import pytest

import rsel
from tests.support import wait_until

DESIGNS = [{"tills": tills, "rent": 10 * tills} for tills in (1, 2, 3, 4)]
ASKED = {"goal": "min", "output": "wait", "delta": 0.5}


def shop(tills, rent, seed):
    dice = random.Random(seed)
    return {"wait": dice.gauss(6 / tills, 1), "late": dice.random() < 0.5 / tills}


def finish(selection, shuffle=lambda runs: None):
    told = 0
    while runs := selection.ask():
        shuffle(runs)
        for run in runs:
            selection.tell(run, shop(**run.design, seed=run.seed))
        told += len(runs)
    return told


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"procedure": "kn"},
        {"procedure": "ocba", "budget": 200},
        {"common_random_numbers": True},
        {"top": 2},
        {"output": "rent", "constraints": {"late": {"max": 0.4, "tolerance": 0.1}}},
    ],
    ids=str,
)
def test_it_decides_as_select_does_in_whatever_order_it_is_told(keys):
    selection = rsel.Selection(DESIGNS, **ASKED | keys)
    told = finish(selection, random.Random(1).shuffle)
    expected = rsel.select(shop, DESIGNS, **ASKED | keys)
    assert selection.result.table.equals(expected.table)
    assert (told, selection.result.guarantee) == (expected.samples, expected.guarantee)


def test_a_mistake_gets_an_error_and_loses_nothing():
    selection = rsel.Selection(DESIGNS, **ASKED)
    first, second, *rest = selection.ask()
    selection.tell(pickle.loads(pickle.dumps(first)), shop(**first.design, seed=first.seed))
    foreign = rsel.Selection(DESIGNS, **ASKED, seed=2).ask()[5]
    for run, outputs, message in [
        (first.id, {"wait": 99}, "run 1 of design 1 was told already"),
        (foreign, {"wait": 1}, "no run that this selection has asked for"),
        (first.design, {"wait": 1}, "takes a run from ask"),
        (second, {"wait": math.nan}, "NaN.*still open"),
        (second, {"queue": 1}, "no 'wait'"),
        (second, "3.2", "not a number"),
    ]:
        with pytest.raises(rsel.RselError, match=message):
            selection.tell(run, outputs)
    with pytest.raises(rsel.RselError, match="39 runs are still to be told"):
        selection.result  # noqa: B018
    assert selection.ask() == [second, *rest]
    finish(selection)
    assert selection.result.table.equals(rsel.select(shop, DESIGNS, **ASKED).table)


def test_a_new_process_goes_on_from_the_cache(tmp_path):
    script = (
        "import os, rsel\nfrom tests.api.test_selection import *\n"
        f"selection = rsel.Selection(DESIGNS, **ASKED, cache={str(tmp_path)!r})\n"
        "*runs, last = selection.ask()[::-2]\n"
        "for run in runs: selection.tell(run, shop(**run.design, seed=run.seed))\n"
        "print(last.id, last.seed, flush=True)\nos._exit(0)"
    )
    name, seed = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    selection = rsel.Selection(DESIGNS, **ASKED, cache=tmp_path)
    selection.tell(name, shop(**DESIGNS[0], seed=int(seed)))
    expected = rsel.select(shop, DESIGNS, **ASKED)
    assert finish(selection) == expected.samples - 20
    assert selection.result.table.equals(expected.table)
    assert "19 runs came from the cache" in repr(selection.result)


def test_runs_that_ignore_their_seed_earn_no_promise():
    selection = rsel.Selection([1, 2], goal="min", delta=0.5)
    while runs := selection.ask():
        for run in runs:
            selection.tell(run, random.Random(0).gauss(run.design, 1))
    with pytest.warns(rsel.RselWarning, match="same seed"):
        assert not selection.result.guaranteed


def test_an_abandoned_selection_leaves_no_thread():
    before = set(threading.enumerate())
    rsel.Selection(DESIGNS, **ASKED).ask()
    gc.collect()
    wait_until(lambda: set(threading.enumerate()) <= before, 10)


def test_a_time_limit_that_is_far_off_changes_nothing():
    def samples(**keys):
        selection = rsel.Selection([0, 0.2, 0.4], goal="min", budget=200, **keys)
        while runs := selection.ask():
            for run in runs:
                selection.tell(run, random.Random(run.seed).gauss(run.design, 1))
        return selection.result.table["samples"].tolist()

    assert samples(max_time="1h") == samples()
