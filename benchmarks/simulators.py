"""What rsel adds to the cost of a user's simulator, its store included."""

import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from measure import Figure, race, seconds

import rsel

RUNS = 4000


def slow(mean: float, rng: np.random.Generator) -> float:
    end = time.thread_time() + 0.005
    while time.thread_time() < end:
        pass
    return mean + rng.random()


def trivial(mean: float, rng: np.random.Generator) -> float:
    return mean + rng.random()


def select(simulate: Callable[..., float], runs: int, workers: int | None) -> None:
    with tempfile.TemporaryDirectory() as cache:
        options = {"procedure": "equal", "budget": runs, "workers": workers, "cache": cache}
        rsel.select(simulate, range(20), goal="min", **options)


def figures() -> Iterator[Figure]:
    (spent,) = race(partial(select, trivial, 100_000, None), rounds=3)
    yield Figure("µs per run of a trivial function, stored", spent * 10, "")

    rng = np.random.default_rng(1)
    bare = seconds(lambda: [slow(0, rng) for _ in range(RUNS)])
    one, two = (seconds(partial(select, slow, RUNS, workers)) for workers in (1, 2))
    detail = f"{one:.1f} against {two:.1f} s, with the workers' start"
    yield Figure("two workers over one, 5 ms simulator", one / two, detail, at_least=1.8)
    detail = f"{one:.2f} against {bare:.2f} s in a bare loop"
    yield Figure("% overhead on a 5 ms simulator", 100 * (one / bare - 1), detail, at_most=5)
    yield searchs_own_work()


def searchs_own_work() -> Figure:
    space = rsel.Space({f"x{place}": rsel.Range(-30, 50) for place in range(20)})

    def bowl(design: dict[str, int], rng: np.random.Generator) -> float:
        return rng.normal(sum(value**2 for value in design.values()), 100)

    spent = seconds(partial(rsel.select, bowl, space, goal="min", budget=10_000))
    return Figure(
        "ms that `search` adds to a run, at 20 columns and 10,000 runs", spent / 10, "", at_most=10
    )
