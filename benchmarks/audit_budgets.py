"""Is the default for a `budget` right at least as often as equal shares of it?"""

import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from audit_adaptive import CASES as OUTPUTS
from audit_adaptive import Rng, mean_waits
from measure import publish
from scipy import stats

import rsel

STUDIES, FIRST_SEED, _LEVEL = 100, 30_000, 0.01 / 40


class Case(NamedTuple):
    draw: Callable[[Any, Rng, int], Any]
    designs: list[Any]
    keys: dict[str, Any]
    good: set[tuple[int, ...]]
    """The right answers, each as its designs' places in order."""
    runs_each: int = 40
    is_quick: bool = True


def normal(mean: float, rng: Rng, n: int) -> Any:
    return rng.normal(mean, 1, n)


def lottery(mean: float, rng: Rng, n: int) -> Any:
    return 100.0 * (rng.random(n) < mean / 100) if mean > 1 else rng.normal(mean, 1, n)


def _of_adaptives_audit(name: str) -> Case:
    case = OUTPUTS[name]
    keys = {key: value for key, value in case.keys.items() if key != "delta"}
    if "constraints" in keys:
        keys["constraints"] = {"y": {"max": keys["constraints"]["y"]["max"]}}
    is_quick = len(case.designs) < 100 and case.draw is not mean_waits and "outbreak" not in name
    runs = 150 if "penalty" in name else 40
    return Case(case.draw, case.designs, keys, {(each,) for each in case.good}, runs, is_quick)


_LATE = [0.6, 0.3, 0.15, 0.09, 0.02, 0.005, 0.001]
_STAFF = [{"n": n, "d": d, "cost": n + d} for n, d in product(range(1, 5), repeat=2)]
_GRID = [{"x": x, "y": y} for x, y in product(range(20), repeat=2)]
CASES = {name: _of_adaptives_audit(name) for name in OUTPUTS} | {
    "three tied for best": Case(normal, [0, 0, 0, *[0.3] * 7], {}, {(0,), (1,), (2,)}),
    "yes or no, near 1": Case(
        lambda p, rng, n: rng.random(n) < p,
        [0.98, 0.95, 0.92, 0.9, 0.85],
        {"goal": "max"},
        {(0,)},
        150,
    ),
    "a rare prize": Case(lottery, [2, 1, 1, 1, 1], {"goal": "max"}, {(0,)}, 200),
    "a lone peak": Case(
        lambda d, rng, n: rng.normal((d["x"] + d["y"]) / 20 - 3 * (d == _GRID[333]), 1, n),
        _GRID,
        {},
        {(333,)},
        3,
        is_quick=False,
    ),
    "top 3": Case(normal, [0, 0.1, 0.2, 0.5, 0.6, 1, 2, 3], {"top": 3}, {(0, 1, 2)}),
    "a limit on being late": Case(
        lambda d, rng, n: {"late": rng.random(n) < _LATE[d["cost"]]},
        [{"cost": cost} for cost in range(7)],
        {"output": "cost", "constraints": {"late": {"max": 0.05}}},
        {(4,)},
        100,
    ),
    "trade-offs with tied costs": Case(
        lambda d, rng, n: {"wait": rng.normal(6 / d["n"] + 5 / d["d"], 2, n)},
        _STAFF,
        {"objectives": {"cost": {"goal": "min"}, "wait": {"goal": "min"}}, "goal": None},
        {(0, 4, 5, 9, 10, 14, 15)},
        200,
    ),
}


def default_is_right(name: str, studies: int) -> list[bool]:
    case = CASES[name]
    keys = {"goal": "min", "verify": False, "log": False} | case.keys
    keys |= {"budget": case.runs_each * len(case.designs), "batch": case.runs_each}
    with warnings.catch_warnings(action="ignore"):
        seeds = range(FIRST_SEED, FIRST_SEED + studies)
        tables = (rsel.select(case.draw, case.designs, seed=seed, **keys).table for seed in seeds)
        return [tuple(table["number"][table["selected"]] - 1) in case.good for table in tables]


@cache
def equal_shares_are_right(name: str, studies: int) -> float:
    """By plain code, which shares nothing with rsel's."""
    case, right = CASES[name], 0
    for study in range(studies):
        rows = []
        for place, design in enumerate(case.designs):
            rng = np.random.default_rng(
                [study, 0 if case.keys.get("common_random_numbers") else place]
            )
            runs = case.draw(design, rng, case.runs_each)
            runs = runs if isinstance(runs, dict) else {"value": runs}
            columns = design if isinstance(design, dict) else {}
            rows.append(columns | {key: np.mean(own) for key, own in runs.items()})
        right += _answer(rows, case.keys, np.random.default_rng(study)) in case.good
    return right / studies


def _answer(rows: list[dict[str, Any]], keys: dict[str, Any], dice: Rng) -> tuple[int, ...]:
    if "objectives" in keys:
        means = np.array([[row[name] for name in keys["objectives"]] for row in rows])
        beaten = [((means <= own).all(1) & (means < own).any(1)).any() for own in means]
        return tuple(np.flatnonzero(np.logical_not(beaten)).tolist())
    limits, sign = keys.get("constraints", {}).items(), -1 if keys.get("goal") == "max" else 1
    fit = [
        i
        for i in dice.permutation(len(rows)).tolist()
        if all(rows[i][n] <= c["max"] for n, c in limits)
    ]
    fit.sort(key=lambda i: sign * rows[i][keys.get("output", "value")])
    return tuple(sorted(fit[: keys.get("top", 1)]))


def measured(name: str) -> tuple[int, int, float]:
    studies = STUDIES // 4 if name in OUTPUTS and not CASES[name].is_quick else STUDIES
    return sum(default_is_right(name, studies)), studies, equal_shares_are_right(name, 5 * studies)


if __name__ == "__main__":
    lines, is_refuted = ["| outputs | the default | equal shares |", "|---|--:|--:|"], False
    with ProcessPoolExecutor() as pool:
        for name, (right, studies, equal) in zip(CASES, pool.map(measured, CASES), strict=True):
            is_worse = stats.binom.cdf(right, studies, min(equal, 0.995)) < _LEVEL
            is_refuted |= is_worse
            cell = f"**{right / studies:.2f}**" if is_worse else f"{right / studies:.2f}"
            lines.append(f"| {name.removeprefix('new: ')} | {cell} | {equal:.2f} |")
    publish("<!-- budgets -->", lines)
    sys.exit(bool(is_refuted))
