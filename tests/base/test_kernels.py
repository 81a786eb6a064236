"""Kernels give the same bits compiled or not, and are compiled only when that pays."""

import ast
import math
import os
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rsel
from rsel.base.kernels import Eventual
from rsel.stats.same_bits import power
from tests.support import ROOT


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "options",
    [
        {"delta": 0.5},
        {"delta": 2, "bounds": (-9, 9)},
        {"delta": 0.5, "common_random_numbers": True},
        {"delta": 0.5, "max_samples": 137},
        {"delta": 0.7, "procedure": "kn"},
        {"delta": 0.7, "procedure": "nsgs"},
        {"budget": 400, "procedure": "ocba"},
    ],
    ids=str,
)
@settings(max_examples=6)
@given(st.integers(0, 999), st.lists(st.sampled_from([0, 0.3, 1]), min_size=2, max_size=12))
def test_a_decision_has_the_same_bits_compiled_and_not(options, seed, deviations):
    def simulate(design, rng):
        noise = rng.normal(size=len(deviations))
        return design / 7 + deviations[design] * (noise[0] + noise[design]) / 2

    def decide(seconds):
        Eventual.seconds_left = seconds
        result = rsel.select(simulate, range(len(deviations)), goal="min", seed=seed, **options)
        return result.table.to_csv(), result.certified_delta, result.switches

    assert decide(0) == decide(math.inf)
    assert Eventual.seconds_left == math.inf
    Eventual.seconds_left = 0


def test_powers_are_those_of_compiled_code():
    import numba

    compiled = numba.njit(lambda exponent: 1.05**exponent)
    assert all(power(1.05, exponent) == compiled(exponent) for exponent in range(600))


def test_a_small_decision_does_without_numba():
    code = """
import sys, rsel
print(rsel.select(lambda mean, rng: rng.normal(mean), [3, 1, 2], goal="min", delta=0.5))
assert not {"numba", "snakemake", "sklearn"} & set(sys.modules)
"""
    assert b"Choose" in subprocess.check_output([sys.executable, "-c", code])


@pytest.mark.slow
def test_each_kind_of_processor_keeps_its_own_compiled_code(tmp_path):
    code = """
import numpy as np
from rsel.stats.rounding import apportion
print(apportion.compiled(np.ones(3), 7), len(apportion.compiled.stats.cache_hits))
"""

    def run(**processor):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)} | processor
        return subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)

    assert run() == run(NUMBA_CPU_NAME="generic") == "[2 3 2] 0\n"
    assert run() == "[2 3 2] 1\n"
    assert len(list(tmp_path.rglob("*.nbi"))) == 2


def test_no_kernel_sorts():
    """Loaded from the cache, numba's sort can be linked to its argsort, and then sorts nothing."""
    compilers = {"kernel", "eventual_kernel", "inline", "eventual_inline", "inline_borrowing"}
    kernels = [
        node
        for path in (ROOT / "rsel").rglob("*.py")
        for node in ast.parse(path.read_text()).body
        if compilers & set(map(ast.unparse, getattr(node, "decorator_list", ())))
    ]
    assert len(kernels) > 50
    for kernel in kernels:
        called = [ast.unparse(node.func) for node in ast.walk(kernel) if isinstance(node, ast.Call)]
        assert not [
            name for name in called if name.endswith(("sort", "sorted")) and "search" not in name
        ]
