"""Outputs that are not normal, as a user's simulator gives them: how often is a promise wrong?"""

import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import rsel

RUNS = 1000
PROCEDURES = ("envelope", "race", "kn", "nsgs", "rinott")
MOST_WRONG, MOST_FALSE_ALARMS = 0.05, 0.02
_LEVEL = 0.01 / 50  # 1% for the whole table.


class Case(NamedTuple):
    """The first design is the best, and the only one within `delta`. Smallest is best."""

    draw: Callable[[Any, np.random.Generator, int], Any]
    designs: list[Any]
    delta: float
    is_sound: bool = False
    common: bool = False


def penalised(design: tuple[float, ...], rng: np.random.Generator, n: int) -> Any:
    base, noise, chance, penalty = design
    return rng.normal(base, noise, n) + penalty * (rng.random(n) < chance)


def capacity(size: int, rng: np.random.Generator, n: int) -> Any:
    demand = rng.normal(100, 10, n)
    return 5 * demand + size + 60 * np.maximum(demand - size, 0)


def shared_noise(design: int, rng: np.random.Generator, n: int) -> Any:
    return 0.505 * (design > 0) + 3 * rng.normal(size=n) + rng.normal(size=(5, n))[design]


SLIPPAGE = [0, *[0.505] * 4]
CASES = {
    "normal": Case(lambda m, rng, n: rng.normal(m, 1, n), SLIPPAGE, 0.5, True),
    "normal, shared noise": Case(shared_noise, list(range(5)), 0.5, True, True),
    "exponential": Case(lambda m, rng, n: m + rng.exponential(1, n), SLIPPAGE, 0.5, True),
    "counts near 5": Case(lambda m, rng, n: rng.poisson(5 + 2 * m, n), SLIPPAGE, 1, True),
    "rounded to 1 deviation": Case(
        lambda m, rng, n: rng.normal(m, 1, n).round(), SLIPPAGE, 0.5, True
    ),
    "rounded to 3 deviations": Case(
        lambda m, rng, n: rng.normal(m, 1 / 3, n).round(), [0, *[0.3] * 4], 0.2
    ),
    "counts near 0.1": Case(lambda m, rng, n: rng.poisson(m, n), [0.05, *[0.151] * 4], 0.1),
    "booleans": Case(lambda p, rng, n: rng.random(n) < p, [0.04, *[0.1] * 9], 0.05),
    "0 or 1": Case(lambda p, rng, n: (rng.random(n) < p) * 1.0, [0.04, *[0.1] * 9], 0.05),
    "penalty, no noise": Case(penalised, [(1, 0, 0, 100), *[(0, 0, 0.02, 100)] * 4], 0.5),
    "penalty and noise": Case(penalised, [(1, 1, 0.005, 50), *[(0, 1, 0.04, 50)] * 4], 0.5),
    "penalty, shared noise": Case(capacity, [120, 115, 130], 2, common=True),
    "hidden penalty": Case(penalised, [(1, 0.1, 0, 100), *[(0, 0.1, 0.02, 100)] * 4], 0.5),
}
# In its first stage of 50 to 100 runs, no penalty need come up: no check can see that.
UNDETECTABLE = "hidden penalty"
TOO_SLOW = {("penalty, no noise", "kn"), (UNDETECTABLE, "kn")}


def shares(name: str, procedure: str) -> tuple[float, float, float] | None:
    """The shares of runs that are wrong, wrong and guaranteed, and not guaranteed."""
    case = CASES[name]
    is_unfit = procedure in (("nsgs", "rinott") if case.common else ("race",))
    if is_unfit or (name, procedure) in TOO_SLOW:
        return None
    warnings.simplefilter("ignore", rsel.RselWarning)
    options = {"delta": case.delta, "common_random_numbers": case.common, "procedure": procedure}
    results = (
        rsel.select(case.draw, case.designs, goal="min", batch=200, seed=seed, **options)
        for seed in range(1, RUNS + 1)
    )
    wrong, guaranteed = np.array([(each.index != 0, each.guaranteed) for each in results]).T
    return wrong.mean(), (wrong & guaranteed).mean(), 1 - guaranteed.mean()


def table() -> Iterator[tuple[str, bool]]:
    """The lines of a Markdown table, and for each whether it is within its targets."""
    yield f"| outputs | {' | '.join(f'`{name}`' for name in PROCEDURES)} |", True
    yield "|---|" + "--:|" * len(PROCEDURES), True
    with ProcessPoolExecutor() as pool:
        found = pool.map(shares, *zip(*product(CASES, PROCEDURES), strict=True))
        for name, case in CASES.items():
            cells, is_met = [], True
            for cell in (next(found) for _ in PROCEDURES):
                if cell is None:
                    cells.append("")
                    continue
                _, promised, withheld = cell
                is_refuted = stats.binom.sf(round(promised * RUNS) - 1, RUNS, MOST_WRONG) < _LEVEL
                misses = is_refuted or (case.is_sound and withheld >= MOST_FALSE_ALARMS)
                text = " / ".join(f"{share:.3f}" for share in cell)
                cells.append(f"**{text}**" if misses else text)
                is_met &= not misses or name == UNDETECTABLE
            yield f"| {name}{' (sound)' * case.is_sound} | {' | '.join(cells)} |", is_met
