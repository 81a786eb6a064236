"""M/M/1 queues that differ in their service rate."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy import float32, uint32
from pydantic import Field, PrivateAttr, model_validator

from rsel.base import limits
from rsel.base.arrays import Floats, Ints, Words
from rsel.base.intrinsics import (
    VECTOR,
    added,
    fma,
    if_below,
    larger,
    load,
    prefer_wide_vectors,
    store,
)
from rsel.base.kernels import kernel
from rsel.base.settings import Count, Goal, Positive, Word
from rsel.models.base import Model
from rsel.models.streams import LANES, Stream, philox, spread
from rsel.models.variates import exponential, fill_words, gamma, log

_CUSTOMERS_A_FILL = 32


class MM1(Model):
    """M/M/1 queues; the output is the mean time in system."""

    goal: Goal = "min"
    """Whether the smallest or the largest mean is best."""
    designs: Annotated[Count, Field(le=limits.DESIGNS)]
    """The number of queues, n."""
    arrival_rate: Positive = 1.0
    """λ, the same for all."""
    service_rate: tuple[Positive, Positive]
    """[a, b]: design i has μ = a + i(b − a)/n."""
    customers: Annotated[Count, Field(le=10**9)] = 10_000
    """Customers averaged in an observation; in `long_run` mode the default is 1."""
    mode: Annotated[Literal["replications", "long_run"], Word] = "replications"
    """Start each observation empty, or cut them from one stationary run of the design."""

    _runs: dict[Stream, dict[int, tuple[int, float]]] = PrivateAttr(default_factory=dict)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self._rates(np.array([0, self.designs - 1])).min() <= self.arrival_rate:
            raise ValueError(
                "every service_rate must exceed arrival_rate, or a queue never settles"
            )
        if self.autocorrelated and "customers" not in self.model_fields_set:
            object.__setattr__(self, "customers", 1)
        return self

    @property
    def size(self) -> int:
        return self.designs

    @property
    def seconds(self) -> float:
        return self.customers * (4e-8 if self.autocorrelated else 2e-9)

    @property
    def autocorrelated(self) -> bool:
        return self.mode == "long_run"

    def means(self, designs: Ints) -> Floats:
        rates = self._rates(designs)
        return 1 / (rates - self.arrival_rate) - (self.output == "wait") / rates

    @property
    def output_names(self) -> list[str]:
        return ["time"] if self.autocorrelated else ["time", "wait"]

    def describe(self, designs: Ints) -> dict[str, Any]:
        return {"service_rate": self._rates(designs)}

    def simulate(self, stream: Stream, designs: Ints, first: Ints, counts: Ints) -> Floats:
        if self.autocorrelated:
            requests = zip(designs.tolist(), first.tolist(), counts.tolist(), strict=True)
            return np.concatenate([self._continue_run(stream, *request) for request in requests])
        runs, streams = spread(stream, designs, first, counts)
        rates = np.resize(self._rates(designs).repeat(counts), len(streams))
        times = _replicate(
            rates,
            self.arrival_rate,
            self.customers,
            self.output != "wait",
            runs,
            streams,
            *stream[:2],
        )
        return times[: counts.sum()]

    def _rates(self, designs: Ints) -> Floats:
        low, high = self.service_rate
        return low + (designs + 1) * (high - low) / self.designs

    def _continue_run(self, stream: Stream, design: int, first: int, count: int) -> Floats:
        """Resume from where the design's last request began, else replay its run."""
        if stream not in self._runs:
            self._runs = {stream: {}}
        bookmarks = self._runs[stream]
        done, sojourn = bookmarks.get(design, (0, 0.0))
        if done > first:
            done = 0
        one = np.array([design])
        word = spread(stream, one, one * 0, one * 0 + 1)[1][0]
        values, sojourn = _long_run(
            (self._rates(one)[0], self.arrival_rate, self.customers),
            (done, sojourn),
            first,
            count,
            word,
            *stream[:2],
        )
        bookmarks[design] = (first, sojourn)
        return values


@kernel
def _replicate(
    service_rates: Floats,
    arrival_rate: float,
    customers: int,
    with_service: bool,
    runs: Words,
    designs: Words,
    seed: int,
    macroreplication: int,
) -> Floats:
    """Lindley's recursion, with LANES runs of any designs side by side.

    A wait depends only on the steps X = S − A, service less the next spacing,
    which take one uniform each. And S = max(X, 0) + min(S, A), whose last term is
    exponential at rate λ + μ and independent of X, so its sum is one gamma variate.
    """
    prefer_wide_vectors()
    result, recent = np.empty(len(service_rates)), np.zeros(LANES, float32)
    zero = load(recent, 0)
    recent[:] = with_service
    served_share = load(recent, 0)
    words = np.empty(_CUSTOMERS_A_FILL * LANES, uint32)
    draws = np.empty(len(words), float32)
    # X is positive for words below their split; each side is an exponential tail.
    splits, tails = np.empty_like(words), np.empty(4 * LANES, float32)
    for start in range(0, len(result), LANES):
        lanes = slice(start, start + LANES)
        rate, run, design = service_rates[lanes], runs[lanes], designs[lanes]
        for lane in range(LANES):
            rises = arrival_rate / (arrival_rate + rate[lane])
            splits[lane::LANES] = rises * 2.0**32
            tails[lane], tails[LANES + lane] = 1 / rate[lane], log(rises) / rate[lane]
            tails[2 * LANES + lane] = -1 / arrival_rate
            tails[3 * LANES + lane] = -log(1 - rises) / arrival_rate
        wait, total = np.zeros(LANES, float32), np.zeros(LANES)
        for served in range(0, customers, _CUSTOMERS_A_FILL):
            fill_words(words, served // 4, run, design, macroreplication, seed)
            for i in range(len(words)):
                draws[i] = exponential(words[i] if words[i] < splits[i] else uint32(~words[i]))
            for lane in range(0, LANES, VECTOR):
                waiting, summed = load(wait, lane), zero
                up = load(tails, lane), load(tails, LANES + lane)
                down = load(tails, 2 * LANES + lane), load(tails, 3 * LANES + lane)
                for i in range(lane, min(_CUSTOMERS_A_FILL, customers - served) * LANES, LANES):
                    draw = load(draws, i)
                    rise, fall = fma(draw, up[0], up[1]), fma(draw, down[0], down[1])
                    step = if_below(load(words, i), load(splits, lane), rise, fall)
                    summed = added(summed, fma(larger(step, zero), served_share, waiting))
                    waiting = larger(added(waiting, step), zero)
                store(wait, lane, waiting)
                store(recent, lane, summed)
            for lane in range(LANES):
                total[lane] += recent[lane]
        for lane in range(LANES):
            rest = gamma(customers, 2**31, run[lane], design[lane], macroreplication, seed)
            rest *= with_service
            result[start + lane] = (total[lane] + rest / (arrival_rate + rate[lane])) / customers
    return result


@kernel
def _long_run(
    queue: tuple[float, float, int],
    bookmark: tuple[int, float],
    first: int,
    count: int,
    design: int,
    seed: int,
    macroreplication: int,
) -> tuple[Floats, float]:
    """Observations of one run, and the time in system of the customer before them."""
    service_rate, arrival_rate, customers = queue
    done, sojourn = bookmark
    values = np.zeros(count)
    before = sojourn
    for customer in range(done * customers, (first + count) * customers):
        a, b, _, _ = philox(customer >> 32, uint32(customer), design, macroreplication, seed)
        if customer == 0:  # The stationary time in system is exponential.
            sojourn = exponential(a) / (service_rate - arrival_rate)
        else:
            wait = max(sojourn - exponential(a) / arrival_rate, 0.0)
            sojourn = wait + exponential(b) / service_rate
        if customer < first * customers:
            before = sojourn
        else:
            values[customer // customers - first] += sojourn
    return values / customers, before
