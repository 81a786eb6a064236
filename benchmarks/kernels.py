"""The SIMD kernels against plain versions of the same models, on one core."""

from collections.abc import Callable, Iterator
from functools import partial

import numba
import numpy as np
from measure import Figure, race

from rsel.base.intrinsics import prefer_wide_vectors
from rsel.models.base import Model
from rsel.models.lines import FlowLine
from rsel.models.mm1 import MM1
from rsel.models.streams import LANES, Stream
from rsel.models.variates import exponential, fill_words
from rsel.sampling.source import ModelSource, RunRequest

QUEUES = MM1(designs=3000, service_rate=(7, 8))


def observe(model: Model, designs: int, each: int, threads: int = 1) -> Callable[[], object]:
    chosen = np.linspace(0, model.size - 1, designs).astype(np.int64)
    request = RunRequest(chosen, np.zeros_like(chosen), np.full(designs, each))
    return lambda: list(ModelSource(model, threads).deliver(Stream(1, 0), request))


def numpy_queues(observations: int, customers: int) -> np.ndarray:
    rng, service = np.random.default_rng(1), 1 / np.linspace(7, 8, observations)
    sojourn, total = np.zeros(observations), np.zeros(observations)
    for _ in range(customers):
        spacing, work = rng.standard_exponential((2, observations))
        sojourn = np.maximum(sojourn - spacing, 0) + work * service
        total += sojourn
    return total / customers


@numba.njit
def scalar_lines(rng: np.random.Generator, rates: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    result, left = np.empty(len(rates)), np.zeros((3, 128 + 2050))
    for i in range(len(rates)):
        one, two, three = 1 / rates[i]
        b2, b3 = sizes[i]
        for job in range(128, 128 + 2050):
            served = left[0, job - 1] + one * rng.standard_exponential()
            left[0, job] = max(served, left[1, job - b2])
            served = max(left[0, job], left[1, job - 1]) + two * rng.standard_exponential()
            left[1, job] = max(served, left[2, job - b3])
            left[2, job] = max(left[1, job], left[2, job - 1]) + three * rng.standard_exponential()
        result[i] = 50 / (left[2, -1] - left[2, -51])
    return result


@numba.njit
def draws_alone(observations: int, customers: int) -> float:
    """The queue kernel's random numbers, one exponential variate per customer, and no queue."""
    prefer_wide_vectors()
    words, draws = np.empty(32 * LANES, np.uint32), np.empty(32 * LANES, np.float32)
    total = 0.0
    for start in range(0, observations, LANES):
        numbers = np.arange(start, start + LANES).astype(np.uint32)
        for served in range(0, customers, 32):
            fill_words(words, served // 4, numbers, numbers, 0, 1)
            for i in range(len(words)):
                draws[i] = exponential(words[i])
            total += draws[served % len(draws)]
    return total


def figures() -> Iterator[Figure]:
    plain, *ours = race(
        partial(numpy_queues, 2000, 10_000), observe(QUEUES, 1, 2000), observe(QUEUES, 200, 10)
    )
    for shape, time in zip(("2,000 of one design", "10 each of 200 designs"), ours, strict=True):
        detail = f"{time * 50:.2f} against {plain * 50:.1f} ns per customer"
        yield Figure(f"M/M/1 kernel over NumPy, {shape}", plain / time, detail, at_least=8)

    alone, time = race(partial(draws_alone, 2048, 10_000), observe(QUEUES, 1, 2048), rounds=9)
    detail = f"{time / 0.02048:.2f} against {alone / 0.02048:.2f} ns per customer"
    yield Figure("M/M/1 kernel over its random numbers alone", time / alone, detail, at_most=1.5)

    one, two = race(observe(QUEUES, 200, 200), observe(QUEUES, 200, 200, threads=2))
    detail = f"{one:.2f} against {two:.2f} s"
    yield Figure("two cores over one, the main job's simulation", one / two, detail, at_least=1.7)

    line = FlowLine(total_rate=50, total_buffer=50)
    columns = line.describe(np.linspace(0, line.size - 1, 1000).astype(int).repeat(10))
    rates, sizes = np.hsplit(np.column_stack(list(columns.values())), [3])
    scalar = partial(scalar_lines, np.random.default_rng(1), rates, sizes)
    plain, time = race(scalar, observe(line, 1000, 10), rounds=9)
    detail = f"{time * 100:.1f} against {plain * 100:.1f} µs per run"
    yield Figure("flow-line kernel over a scalar numba loop", plain / time, detail, at_least=3)
