"""The trial's verdict does not depend on which worker gets the run that it plays back."""

import multiprocessing
import pickle
import random
import time
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import rsel
from rsel.simulators.tuning import MOST_EXTRA_RUNS
from tests.support import benchmark_module

pytestmark = pytest.mark.filterwarnings("ignore::rsel.RselWarning")
models = benchmark_module("generated_models")

WORKERS = ("began with design 1", "began with design 2", "new")


class ScriptedPool(Executor):
    """Three processes, of which a script and not chance says which gets each task.

    The procedure's runs of design 2 have a worker to themselves. The tasks with a tape go to the
    workers named in `replayers`, in turn. The first worker gets everything else.
    """

    _max_workers = len(WORKERS)

    def __init__(self, replayers):
        self.replayers = list(replayers)
        context = multiprocessing.get_context("forkserver")
        self._processes = {name: ProcessPoolExecutor(1, context) for name in WORKERS}

    def submit(self, function, payload, pickled_runs, options):
        worker = "began with design 1"
        if options.probe is None:
            if pickle.loads(pickled_runs)[0].design == 1:
                worker = "began with design 2"
        elif options.probe.tape and self.replayers:
            worker = self.replayers.pop(0)
        return self._processes[worker].submit(function, payload, pickled_runs, options)

    def shutdown(self, wait=True, *, cancel_futures=False):
        for process in self._processes.values():
            process.shutdown(wait, cancel_futures=cancel_futures)


def select_in_scripted_pool(model, replayers):
    with ScriptedPool(replayers) as pool:
        result = models.select_with(model, executor=pool, max_samples=60)
    assert result.checks <= MOST_EXTRA_RUNS
    return result


@pytest.mark.parametrize("replayer", WORKERS)
def test_a_model_that_is_built_once_is_found_whichever_worker_gets_the_replay(replayer):
    result = select_in_scripted_pool(models.Model("built once", "Random()"), [replayer])
    assert "depend on earlier runs" in result.warnings[0]
    assert not models.is_promised(result)


def test_a_mean_over_equal_runs_is_found_by_a_worker_that_has_met_only_one_design():
    model = models.Model("a list never emptied", "a fixed thread")
    result = select_in_scripted_pool(model, ["began with design 2"])
    assert "depend on earlier runs" in result.warnings[0]
    assert not models.is_promised(result)


@pytest.mark.parametrize("replayers", [["began with design 2"], ["new"] * 10], ids=["old", "new"])
def test_a_sound_model_keeps_its_promise_also_if_only_new_workers_get_the_replay(replayers):
    result = select_in_scripted_pool(models.Model("data read once", "Random()"), replayers)
    assert models.is_promised(result)


def test_a_model_that_is_built_once_is_found_if_a_later_thread_overtakes_the_first():
    built = {}

    def simulate(x):
        if x == 0 and not built:
            time.sleep(0.2)  # Time for a run of the other design to build the model.
        return built.setdefault("x", x) + random.Random().gauss(0, 1)

    with ThreadPoolExecutor(2) as threads:
        result = rsel.select(simulate, [0, 4], goal="min", delta=2, seed=1, executor=threads)
    assert "depend on earlier runs" in result.warnings[0]
    assert not models.is_promised(result)
