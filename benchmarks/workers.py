"""How much sooner 32 workers decide than one, when runs take uneven times.

The runs sleep, so that two cores can stand in for 32. Their lengths are lognormal with σ = 0.7,
and one worker's time is the sum of the lengths of the runs that the decision used.
"""

import time
from collections.abc import Iterator
from concurrent.futures import Executor
from typing import Any

import loky
import numpy as np
from distributed import Client
from measure import Figure

import rsel

WORKERS, SEEDS, MEDIAN_SECONDS = 32, (4, 5, 6), 0.2
SIX = [{"mean": mean, "price": 6 - mean} for mean in (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)]
BEST = {"output": "y", "goal": "min", "delta": 0.2}
CHEAPEST = {"output": "price", "goal": "min", "constraints": {"y": {"max": 0.5, "tolerance": 0.2}}}


def awake(mean: float, rng: np.random.Generator) -> dict[str, float]:
    return {"y": rng.normal(mean), "seconds": MEDIAN_SECONDS * rng.lognormal(0, 0.7)}


def sleeping(mean: float, rng: np.random.Generator) -> dict[str, float]:
    outputs = awake(mean, rng)
    time.sleep(outputs["seconds"])
    return outputs


def seconds_of_one_worker(keys: dict[str, Any]) -> float:
    lengths = []

    def noting(mean: float, rng: np.random.Generator) -> dict[str, float]:
        lengths.append((outputs := awake(mean, rng))["seconds"])
        return outputs

    rsel.select(noting, SIX, verify=False, ignore=["price"], **keys)
    return sum(lengths)


def speed_up(executor: Executor, question: dict[str, Any], **more: Any) -> tuple[float, float]:
    """Over all seeds: how many times as fast as one worker, and spare runs over those used."""
    alone = together = used = spare = 0.0
    for keys in (question | {"seed": seed, "log": False} for seed in SEEDS):
        started = time.perf_counter()
        result = rsel.select(sleeping, SIX, executor=executor, ignore=["price"], **keys, **more)
        together += time.perf_counter() - started
        alone += seconds_of_one_worker(keys)
        used, spare = used + result.samples, spare + result.spare_runs
    return alone / together, spare / used


def warm_up(executor: Executor) -> None:
    """Let every worker start and import, which 32 of them on two cores take long to do."""
    rsel.select(sleeping, SIX, executor=executor, budget=600, ignore=["price"], log=False, **BEST)


def compared(
    what: str, executor: Executor, question: dict[str, Any], target: float | None = None
) -> Iterator[Figure]:
    (without, _), (ratio, spare) = (
        speed_up(executor, question, spare_runs=are_on) for are_on in (False, True)
    )
    detail = f"{without:.1f} without spare runs"
    yield Figure(f"32 workers over one, {what}", ratio, detail, at_least=target)
    yield Figure("… spare runs, as a % of those used", 100 * spare, "", at_most=40)


def figures() -> Iterator[Figure]:
    with loky.ProcessPoolExecutor(WORKERS) as processes:
        warm_up(processes)
        yield from compared("the best of six", processes, BEST, target=18)
        yield from compared("the cheapest of six within a limit", processes, CHEAPEST)
    cluster = {"n_workers": 2, "threads_per_worker": WORKERS // 2, "host": "127.0.0.1"}
    with Client(dashboard_address=None, **cluster) as client:
        warm_up(client.get_executor())
        yield from compared("the best of six, on a Dask cluster", client.get_executor(), BEST)
