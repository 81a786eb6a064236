"""A run is a function of its address: its streams, its design, its folder and its worker."""

import copy
import os
import pickle
import random
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import rsel

pytestmark = pytest.mark.filterwarnings("ignore::rsel.RselWarning")
select = partial(rsel.select, goal="min", procedure="subset")
GLOBAL = np.random.mtrand


def test_jumped_streams_and_the_seed_sequence_belong_to_one_run():
    firsts = []

    def simulate(design, rng):
        bits = rng.bit_generator
        assert bits.jumped().jumped().random_raw() == bits.jumped(2).random_raw()
        assert copy.deepcopy(bits).jumped().random_raw() == bits.jumped().random_raw()
        assert pickle.loads(pickle.dumps(rng)).random() == copy.deepcopy(rng).random()
        seeds = bits.seed_seq
        sources = bits.jumped(), bits.jumped(2), seeds, *seeds.spawn(1), *rng.spawn(1), rng
        firsts.extend(np.random.default_rng(source).random() for source in sources)
        return firsts[-1]

    select(simulate, [0, 1], n0=100, verify=False)
    assert len(set(firsts)) == len(firsts) == 6 * 200
    select(simulate, [0, 1], n0=100, verify=False)
    assert firsts[1200:] == firsts[:1200]


def from_globals(design, rng):
    return design + random.gauss(0, 1) + GLOBAL.normal() + stats.norm.rvs()


def rarely_from_globals(design, rng):
    return design + (GLOBAL.normal() + random.random() if rng.random() < 0.1 else rng.normal())


@pytest.mark.parametrize("simulate", [from_globals, rarely_from_globals])
@pytest.mark.usefixtures("preloaded_workers")
def test_the_global_generators_are_seeded_for_each_run_and_then_put_back(simulate):
    tables = []
    with ThreadPoolExecutor(3) as threads:
        for seed, options in enumerate([{}, {}, {"workers": 2}, {"executor": threads}]):
            random.seed(seed)
            GLOBAL.seed(seed)
            GLOBAL.normal()  # It leaves a second one waiting.
            result = select(simulate, [0, 1], n0=60, **options)
            assert (result.guaranteed, result.warnings) == (True, [])
            assert random.random() == random.Random(seed).random()
            assert GLOBAL.normal() == np.random.RandomState(seed).normal(size=2)[1]
            tables.append(result.table)
    assert all(table.equals(tables[0]) for table in tables)


def test_the_two_global_generators_differ_and_common_numbers_reach_them():
    result = select(
        lambda d, rng: random.random() - GLOBAL.random(), [0, 1], common_random_numbers=True
    )
    assert result.table["sd"].min() > 0.2
    assert result.table["mean"].nunique() == 1


@pytest.mark.parametrize("workers", [None, 2])
@pytest.mark.usefixtures("preloaded_workers")
def test_distributions_as_designs_draw_from_the_seeded_global_generator(workers):
    result = select(
        lambda design, rng: design.rvs(), [stats.norm(0), stats.norm(3)], workers=workers
    )
    assert result.table["sd"].min() > 0.5
    assert result.warnings == []


@dataclass
class Book:
    orders: list
    lock: object = None


@pytest.mark.parametrize(
    "make", [lambda orders: {"orders": orders}, lambda orders: Book(orders, threading.Lock())]
)
def test_each_run_gets_its_own_copy_of_the_design(make):
    def simulate(design, rng):
        orders = design["orders"] if isinstance(design, dict) else design.orders
        return rng.normal(sum(orders.pop() for _ in list(orders)), 0.1)

    lists = [[4, 4], [5]]
    result = select(simulate, [make(orders) for orders in lists])
    assert result.table["mean"].tolist() == pytest.approx([8, 5], abs=0.2)
    assert lists == [[4, 4], [5]]


def test_a_design_that_the_simulator_knows_keeps_its_identity_and_may_not_be_altered():
    class Policy:
        uses = 0

    today = Policy()
    lean = Policy()
    means = {today: 5, lean: 1}
    assert select(lambda design, rng: rng.normal(means[design]), [today, lean]).best is lean

    def wearing(design, rng):
        design.uses += 1
        return rng.normal(means[design] + design.uses)

    with pytest.raises(rsel.SimulatorError, match="altered its design"):
        select(wearing, [today, lean])


@pytest.mark.usefixtures("preloaded_workers")
def test_a_generator_inside_a_design_goes_on_from_run_to_run():
    designs = [{"mean": mean, "own": np.random.default_rng(mean)} for mean in (1, 4)]
    run = partial(select, lambda design, rng: design["own"].normal(design["mean"]), designs)
    assert run().guaranteed
    assert "Repeated runs" in run(workers=2).warnings[-1]


def test_each_run_starts_in_the_same_folder(here):
    here.write("work/keep", "")

    def simulate(design, rng):
        os.chdir("work")
        return rng.normal(design)

    assert select(simulate, [0, 3]).best == 0
    assert Path.cwd() == here.path


MODEL = """
import functools
RATES = {"slope": 1.0}
class g:
    slope = 1.0
def turn(x):
    return x
@functools.cache
def remembered():
    return RATES["slope"]
def run(d, rng):
    return rng.normal(turn(g.slope * remembered() * d), 0.01)
"""


@pytest.mark.parametrize(
    "change",
    [
        lambda model, here: setattr(model.g, "slope", -1.0),
        lambda model, here: model.RATES.update(slope=-1.0),
        lambda model, here: setattr(model, "turn", lambda x: -x),
        lambda model, here: here.write("model.py", MODEL.replace("return x", "return -x")),
    ],
    ids=["a class attribute", "a mapping", "a function replaced", "an edit that is not loaded"],
)
def test_workers_run_the_model_as_this_process_has_it(here, change):
    model = here.module("model", MODEL)
    change(model, here)
    there, local = (select(model.run, [1, 2], workers=workers) for workers in (2, None))
    assert there.table.equals(local.table)


def test_workers_that_lack_a_setting_inside_a_library_are_refused(here, monkeypatch):
    monkeypatch.setattr("colorsys.ONE_THIRD", 0.5)

    def simulate(design, rng):
        import colorsys

        return rng.normal(design) + colorsys.hls_to_rgb(0.1, 0.5, 1)[0]

    with pytest.raises(rsel.RselError, match="do not have the model as it is here"):
        select(simulate, [1, 2], workers=2, cache="runs")
    cached = select(simulate, [1, 2], cache="runs", verify=False)
    assert cached.table.equals(select(simulate, [1, 2]).table)
