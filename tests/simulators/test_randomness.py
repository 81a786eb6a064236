"""Fixed seeds and copied runs earn no promise; sound models hear nothing of them."""

import random
import time
from functools import partial
from itertools import count
from random import seed as reseed

import numpy as np
import pytest
from numpy.random import default_rng
from scipy import stats

import rsel
from tests.support import meet_another_process

pytestmark = pytest.mark.filterwarnings("ignore::rsel.RselWarning")
select = partial(rsel.select, designs=[0, 1], goal="min", delta=0.5)
GLOBAL = np.random.mtrand


def library(seed=42):
    return default_rng(seed).normal()


FIXED = {
    "random.Random(42)": lambda: random.Random(42).gauss(0, 1),
    "random.seed(7)": lambda: random.seed(7) or random.random(),
    "reseed('a')": lambda: reseed("a") or random.random(),
    "GLOBAL.seed(42)": lambda: GLOBAL.seed(42) or GLOBAL.normal(),
    "RandomState(1)": lambda: np.random.RandomState(1).normal(),
    "PCG64([1, 2])": lambda: np.random.Generator(np.random.PCG64([1, 2])).normal(),
    "random_state=3": lambda: stats.norm.rvs(random_state=3),
    "default_rng(seed)": library,
}


@pytest.mark.parametrize("is_half", [False, True])
@pytest.mark.parametrize("line", FIXED)
def test_a_fixed_seed_is_named_by_its_line(line, is_half):
    draw = FIXED[line]
    result = select(lambda design, rng: design + draw() + (rng.normal() if is_half else 0))
    assert not result.guaranteed
    (warning,) = result.warnings
    assert warning.startswith("Fixed seed")
    assert "test_randomness.py, line" in warning
    assert line in warning
    assert ("never drew from rng" in warning) != is_half


@pytest.mark.usefixtures("preloaded_workers")
def test_a_fixed_seed_is_remembered_by_the_cache_and_found_in_workers(here):
    # A simulator that used a global of this file would have each worker import it, and SciPy.
    make_generator = default_rng

    def simulate(design, rng):
        return rng.normal() + make_generator(design).normal()

    for options in ({"workers": 2}, {}, {"verify": False}):
        assert "Fixed seed" in select(simulate, cache="runs", **options).warnings[0]


def test_a_seed_from_the_clock_gives_no_promise():
    assert not select(lambda d, rng: random.Random(int(time.time()) // 3600).gauss(d, 1)).guaranteed


def test_a_seed_for_another_librarys_generator_is_found_in_the_source():
    def manual_seed(seed):
        return seed * 0.37

    def simulate(design, rng):
        return design + manual_seed(3)

    assert "manual_seed(3)" in select(simulate).warnings[0]


def seeded_twice(design, rng):
    own = default_rng(42)
    own = default_rng(rng.integers(2**31))
    return own.normal(design)


@pytest.mark.parametrize(
    "simulate",
    [
        seeded_twice,
        lambda design, rng: design + library(rng.integers(2**31)),
        lambda design, rng: random.seed(int(rng.integers(2**31))) or random.gauss(design, 1),
        lambda design, rng: design + rng.choice(np.sqrt([2, 3, 5, 7, 11, 13])),
        lambda design, rng: design + np.log1p(rng.poisson(3)),
        lambda design, rng: min(rng.normal(design), 1.2345678),
    ],
)
def test_sound_randomness_keeps_its_promise(simulate):
    result = select(simulate, n0=40)
    assert (result.guaranteed, result.warnings) == (True, [])


@pytest.mark.parametrize(
    "simulate",
    [lambda d, rng: d, lambda d, rng: d * 0.3, lambda d, rng: random.seed(0) or d + 0.3],
)
def test_a_deterministic_model_gets_its_answer(simulate):
    result = select(simulate)
    assert (result.best, result.guaranteed, result.warnings) == (0, True, [])
    assert "No output varied" in repr(result)
    allowed = select(simulate, allow="deterministic")
    assert "taken to be deterministic" in allowed.guarantee
    assert allowed.samples < result.samples / 5


@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.usefixtures("preloaded_workers")
def test_a_generator_made_once_is_sound_in_one_process_and_repeats_in_several(noise, tmp_path):
    stream = default_rng(1)

    def simulate(design, rng):
        return stream.normal(design) + noise * rng.normal()

    assert select(simulate).guaranteed
    wait_for_both_workers = partial(meet_another_process, tmp_path)
    result = select(lambda d, rng: wait_for_both_workers() or simulate(d, rng), workers=2)
    assert not result.guaranteed
    assert "the generator `stream` is made once" in result.warnings[-1]


def test_a_deterministic_model_of_many_designs_keeps_its_promise():
    result = select(lambda design, rng: -0.1 * design, designs=range(1100), procedure="nsgs", n0=2)
    assert (result.best, result.guaranteed) == (1099, True)


def test_copies_are_found_in_the_outputs_alone():
    calls = count()
    values = np.sqrt(np.arange(2, 30)) % 1
    result = select(
        lambda design, rng: design + values[next(calls) % 17], n0=40, allow="unrepeatable"
    )
    assert not result.guaranteed
    assert "runs are exact copies of others" in result.warnings[0]
