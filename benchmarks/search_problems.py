"""The problems on which `search` is compared with its peers. Smallest is best in all."""

import os
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from rsel.base.arrays import Floats
from rsel.models.inventory import Inventory
from rsel.models.streams import Stream

os.environ.setdefault("MRG32K3A_BACKEND", "rust")
_JUDGES_STREAM, _RUNS_STREAM = 0, 1


class Problem(NamedTuple):
    ends: list[tuple[float, float]]
    """Whole ends give whole numbers."""
    run: Callable[[Floats, int], float]
    """One run of a design, from a seed."""
    mean: Callable[[Floats], float]
    optimum: float | None
    """If it is not known, the best answer of any solver stands in."""
    budget: int = 1000
    where: str | None = None
    is_simopts: bool = False

    @property
    def is_whole(self) -> bool:
        return isinstance(self.ends[0][0], int)


def _noisy(
    ends: list[Any], mean: Callable[[Floats], float], optimum: float, sd: Callable[[float], float]
) -> Problem:
    def run(x: Floats, seed: int) -> float:
        return (exact := mean(x)) + sd(exact) * np.random.default_rng(seed).normal()

    return Problem(ends, run, mean, optimum)


# These three follow Xu, Nelson and Hong (2010).
def _multimodal(x: Floats) -> float:
    return -(np.sin(0.05 * np.pi * x) ** 6 / 2 ** (2 * ((x - 10) / 80) ** 2)).sum()


def _singular(x: Floats) -> float:
    a, b, c, d = x
    return (a + 10 * b) ** 2 + 5 * (c - d) ** 2 + (b - 2 * c) ** 4 + 10 * (a - d) ** 4 + 1


def _well(x: Floats) -> float:
    return -1e4 * np.exp(-0.001 * x @ x)


def _inventory() -> Problem:
    policies = [(low, high) for high in range(101) for low in range(high)]
    model, numbers = Inventory(policies=policies), {each: i for i, each in enumerate(policies)}
    means = model.means(np.arange(model.size))

    def number(x: Floats) -> int:
        """A peer knows no `where`, so its designs are mended."""
        high = max(int(x[1]), 1)
        return numbers[min(int(x[0]), high - 1), high]

    def run(x: Floats, seed: int) -> float:
        return model.simulate(Stream(seed, 0), *np.array([[number(x)], [0], [1]]))[0]

    return Problem([(0, 100)] * 2, run, lambda x: means[number(x)], means.min(), where="x0 < x1")


def simopts(name: str) -> Any:
    """SimOpt's problem, within the ends that all solvers get."""
    from simopt.directory import problem_directory

    low, high = zip(*_SIMOPTS[name][0], strict=True)
    kind = problem_directory[name]
    ends = {"lower_bounds": property(lambda _: low), "upper_bounds": property(lambda _: high)}
    return type(kind.__name__, (kind,), ends)()


def _of_simopt(name: str) -> Problem:
    from mrg32k3a.mrg32k3a import MRG32k3a
    from simopt.base import Solution

    problem, (ends, runs_to_judge) = simopts(name), _SIMOPTS[name]

    def mean_of(x: Floats, stream: int, first: int, runs: int) -> float:
        solution = Solution(tuple(map(type(ends[0][0]), x)), problem)
        indices = ([stream, each, first] for each in range(problem.model.n_rngs))
        solution.attach_rngs([MRG32k3a(s_ss_sss_index=each) for each in indices], copy=False)
        problem.simulate(solution, runs)
        return -problem.minmax[0] * float(solution.objectives_mean[0])

    return Problem(
        ends,
        lambda x, seed: mean_of(x, _RUNS_STREAM, seed, 1),
        lambda x: mean_of(x, _JUDGES_STREAM, 0, runs_to_judge),
        None,
        problem.factors["budget"],
        is_simopts=True,
    )


# The ends, and the runs, on common random numbers, that judge an answer.
_SIMOPTS: dict[str, tuple[list[Any], int]] = {
    "CNTNEWS-1": ([(0.0, 1.0)], 20_000),
    "SSCONT-1": ([(0.0, 2000.0)] * 2, 3000),
    "SAN-1": ([(0.01, 10.0)] * 13, 5000),
    "AMBULANCE-1": ([(0.0, 20.0)] * 4, 150),
    "DYNAMNEWS-1": ([(0.01, 20.0)] * 10, 500),
    "IRONORECONT-1": ([(0.0, 200.0)] * 3, 400),
    "MM1-1": ([(1.0, 10.0)], 100),
    "PARAMESTI-1": ([(0.1, 10.0)] * 2, 20_000),
    "DUALSOURCING-1": ([(0, 200)] * 2, 200),
}
_OWN: dict[str, Callable[[], Problem]] = {
    "multimodal": lambda: _noisy([(0, 100)] * 2, _multimodal, -2, lambda _: 0.3),
    "singular": lambda: _noisy([(-100, 100)] * 4, _singular, 1, lambda _: 30),
    "10 columns": lambda: _noisy([(-50, 49)] * 10, _well, -1e4, lambda mean: -0.3 * mean),
    "20 columns": lambda: _noisy([(-5, 4)] * 20, _well, -1e4, lambda mean: -0.3 * mean),
    "inventory": _inventory,
}
TUNED_ON = ("multimodal", "singular", "10 columns", "inventory", "CNTNEWS-1", "SSCONT-1", "SAN-1")
HELD_OUT = tuple(name for name in (*_OWN, *_SIMOPTS) if name not in TUNED_ON)


@cache
def problem_named(name: str) -> Problem:
    return _OWN[name]() if name in _OWN else _of_simopt(name)
