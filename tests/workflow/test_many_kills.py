"""A hundred kills at random moments, over the questions and procedures. `make test-release`."""

import os
import random
import signal
import time

import psutil
import pytest

from tests.support import COUNTING_PROBLEM, Folder, all_ended, wait_until

pytestmark = pytest.mark.release
UNAIMED = {key: COUNTING_PROBLEM[key] for key in ("python", "designs")}
AIMS = {"cost": {"goal": "min", "delta": 0.3}, "gain": {"goal": "max", "delta": 0.3}}
MANY = COUNTING_PROBLEM | {"designs": {"x": [x / 50 for x in range(300)]}}
RANGE = COUNTING_PROBLEM | {"designs": {"x": {"min": 0.0, "max": 6.0}}}
STUDIES = {
    "constraint": {"delta": 0.2, "constraints": {"gain": {"max": -0.2, "tolerance": 0.15}}},
    "top": {"delta": 0.05, "top": 2},
    "baseline": {"delta": 0.05, "baseline": {"x": 0.5}},
    "objectives": {"problem": UNAIMED, "objectives": AIMS},
    "race": {"delta": 0.05, "procedures": {"race": {"n0": 80}}, "common_random_numbers": True},
    "search of a list": {"problem": MANY, "budget": 400},
    "search of a space, to a promise": {"problem": RANGE, "budget": 600, "delta": 0.5},
    "the procedures for a budget, and kt": {
        "budget": 300,
        "procedures": {"fbkt": {"n0": 2}, "efg": {"plus": True}, "kg": {}, "bi_pass": {}}
        | {"kt": {"delta": 0.2, "group_size": 2}},
    },
    "spare runs": {"delta": 0.05, "top": 2, "spare_runs": True},
    "a budget for the top": {"budget": 400, "top": 2},
}


def stored(folder):
    return set(map(repr, folder.stored_runs()))


@pytest.mark.parametrize("name", STUDIES)
def test_ten_kills_lose_no_run_and_change_no_result(tmp_path, name):
    whole = Folder(tmp_path / "whole")
    killed = Folder(tmp_path / "killed", forks_workers=False)
    whole.counting_study(**STUDIES[name] | {"spare_runs": False})
    killed.counting_study(**STUDIES[name])
    has_spares = "spare_runs" in STUDIES[name]
    options, pause = (("--cores", "4"), "0.012") if has_spares else ((), "0.002")
    whole.run()
    moments, kept, runs = random.Random(name), set(), len(stored(whole))
    for turn, target in enumerate([*sorted(moments.sample(range(runs - 10), 9)), runs]):
        process = killed.start("run", "study.yaml", *options, PAUSE=pause)
        wait_until(lambda target=target: len(stored(killed)) >= target)
        time.sleep(moments.uniform(0, 0.01))
        family = psutil.Process(process.pid).children(recursive=True)
        assert process.is_alive()
        has_group = os.getpgid(process.pid) == process.pid
        (os.killpg if turn % 2 and has_group else os.kill)(process.pid, signal.SIGKILL)
        process.join()
        wait_until(lambda family=family: all_ended(family), seconds=20)
        assert kept <= (kept := stored(killed))
    killed.run()
    assert stored(killed) > stored(whole) if has_spares else stored(killed) == stored(whole)
    assert killed.result("designs.csv").read_text() == whole.result("designs.csv").read_text()
