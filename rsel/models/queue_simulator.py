"""Kernels that simulate an M/M/1 queue: many short runs side by side, or one long run.

Both follow Lindley's recursion. A customer's wait is max(0, W + S − A), where W and S are the
wait and the service time of the customer before, and A is the time between their arrivals.
The arrival rate is λ, and the service rate μ.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32, uint32

from rsel.base.arrays import Floats, Singles, Words
from rsel.base.intrinsics import (
    VECTOR,
    add,
    broadcast,
    fma,
    if_below,
    load,
    maximum,
    prefer_wide_vectors,
    store,
)
from rsel.base.kernels import inline, inline_borrowing, kernel
from rsel.models.streams import LANES, philox
from rsel.models.tuning import CUSTOMERS_PER_BATCH
from rsel.models.variates import WORDS_PER_BLOCK, exponential, fill_words, gamma, log

# A run's gamma variate is drawn from this block on, far past the blocks of its customers.
_GAMMA_BLOCK = 2**31


class _StepLaw(NamedTuple):
    """The distribution of the step X = S − A in each lane, as a recipe to draw it from one word.

    X is positive with chance λ/(λ + μ), and exponential on either side of 0. A word below the
    threshold gives a rise, and any other a fall. The step is then scale · E + shift, where E is
    `exponential` of the word for a rise, and of its complement for a fall.
    """

    thresholds: Words
    """Flat, with a row of LANES for each customer of a batch. All rows are the same."""
    rise_scales: Singles
    """With shape (LANES,), like the three below."""
    rise_shifts: Singles
    fall_scales: Singles
    fall_shifts: Singles


@kernel
def mean_times(
    service_rates: Floats,
    arrival_rate: float,
    customers: int,
    with_service: bool,
    run_words: Words,
    design_words: Words,
    seed: int,
    macroreplication: int,
) -> Floats:
    """Return each run's mean time in system, or its mean wait if not `with_service`.

    The arrays and the result have shape (runs,), a multiple of LANES. Each run starts empty.

    A wait depends only on the steps X = S − A, which take one random word each. The service
    time is S = max(X, 0) + min(S, A). The last term is exponential at rate λ + μ and independent
    of X, so its sum over all the customers is one gamma variate.
    """
    prefer_wide_vectors()
    result = np.empty(len(service_rates))
    words = np.empty(CUSTOMERS_PER_BATCH * LANES, uint32)
    draws = np.empty(len(words), float32)
    law = _empty_step_law()
    batch_totals = np.empty(LANES, float32)
    for start in range(0, len(result), LANES):
        rates = service_rates[start : start + LANES]
        runs = run_words[start : start + LANES]
        designs = design_words[start : start + LANES]
        _set_step_law(law, rates, arrival_rate)
        waits = np.zeros(LANES, float32)
        totals = np.zeros(LANES)
        for served in range(0, customers, CUSTOMERS_PER_BATCH):
            fill_words(words, served // WORDS_PER_BLOCK, runs, designs, macroreplication, seed)
            _draw_exponentials(draws, words, law.thresholds)
            batch_size = min(CUSTOMERS_PER_BATCH, customers - served)
            _serve_batch(batch_size, words, draws, law, with_service, waits, batch_totals)
            for lane in range(LANES):
                totals[lane] += batch_totals[lane]
        if with_service:
            for lane in range(LANES):
                run = runs[lane]
                design = designs[lane]
                unit_sum = gamma(customers, _GAMMA_BLOCK, run, design, macroreplication, seed)
                totals[lane] += unit_sum / (arrival_rate + rates[lane])
        for lane in range(LANES):
            result[start + lane] = totals[lane] / customers
    return result


@inline
def _empty_step_law() -> _StepLaw:
    return _StepLaw(
        np.empty(CUSTOMERS_PER_BATCH * LANES, uint32),
        np.empty(LANES, float32),
        np.empty(LANES, float32),
        np.empty(LANES, float32),
        np.empty(LANES, float32),
    )


@inline_borrowing
def _set_step_law(law: _StepLaw, service_rates: Floats, arrival_rate: float) -> None:
    """Fill in `law` for queues with these service rates, which have shape (LANES,)."""
    for lane in range(LANES):
        service_rate = service_rates[lane]
        rise_chance = arrival_rate / (arrival_rate + service_rate)
        law.thresholds[lane::LANES] = rise_chance * 2.0**32
        law.rise_scales[lane] = 1 / service_rate
        law.rise_shifts[lane] = log(rise_chance) / service_rate
        law.fall_scales[lane] = -1 / arrival_rate
        law.fall_shifts[lane] = -log(1 - rise_chance) / arrival_rate


@inline_borrowing
def _draw_exponentials(draws: Singles, words: Words, thresholds: Words) -> None:
    """Fill `draws` with the E of `_StepLaw` for each word. The three arrays have one shape."""
    for i in range(len(words)):
        word = words[i]
        if word >= thresholds[i]:
            word = uint32(~word)
        draws[i] = exponential(word)


@inline_borrowing
def _serve_batch(
    customers: int,
    words: Words,
    draws: Singles,
    law: _StepLaw,
    with_service: bool,
    waits: Singles,
    totals: Singles,
) -> None:
    """Take `customers` more customers through the queue of every lane.

    `words` and `draws` are flat, with a row of LANES for each customer. `waits`, with shape
    (LANES,), holds the wait of each lane's next customer, and is brought up to date. `totals`,
    of that shape too, is set to the batch's sum of the waits, plus max(X, 0) if `with_service`.
    """
    zero = broadcast(float32(0))
    service_weight = broadcast(float32(with_service))
    for lane in range(0, LANES, VECTOR):
        threshold = load(law.thresholds, lane)
        rise_scale = load(law.rise_scales, lane)
        rise_shift = load(law.rise_shifts, lane)
        fall_scale = load(law.fall_scales, lane)
        fall_shift = load(law.fall_shifts, lane)
        wait = load(waits, lane)
        total = zero
        for position in range(lane, customers * LANES, LANES):
            draw = load(draws, position)
            rise = fma(draw, rise_scale, rise_shift)
            fall = fma(draw, fall_scale, fall_shift)
            step = if_below(load(words, position), threshold, rise, fall)
            time = fma(maximum(step, zero), service_weight, wait)
            total = add(total, time)
            wait = maximum(add(wait, step), zero)
        store(waits, lane, wait)
        store(totals, lane, total)


@kernel
def long_run_observations(
    service_rate: float,
    arrival_rate: float,
    customers: int,
    resume_at: int,
    sojourn: float,
    first: int,
    count: int,
    design_word: int,
    seed: int,
    macroreplication: int,
) -> tuple[Floats, float]:
    """Return `count` observations of one stationary run, from number `first` on.

    An observation is the mean sojourn, or time in system, of `customers` successive customers.
    The run is resumed at observation `resume_at`, before which the last customer had `sojourn`.
    The second result is that time for observation `first`, so that a later call can resume there.
    """
    totals = np.zeros(count)
    sojourn_before_first = sojourn
    for customer in range(resume_at * customers, (first + count) * customers):
        # The customer's number takes up both the block and the run in the counter.
        words = philox(customer >> 32, uint32(customer), design_word, macroreplication, seed)
        if customer == 0:
            # The stationary time in system is exponential, at rate μ − λ.
            sojourn = exponential(words[0]) / (service_rate - arrival_rate)
        else:
            time_between_arrivals = exponential(words[0]) / arrival_rate
            wait = max(sojourn - time_between_arrivals, 0.0)
            sojourn = wait + exponential(words[1]) / service_rate
        if customer < first * customers:
            sojourn_before_first = sojourn
        else:
            totals[customer // customers - first] += sojourn
    return totals / customers, sojourn_before_first
