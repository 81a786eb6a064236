"""A kernel that simulates exponential machines in series, LANES runs side by side.

A job starts on a machine once it has left the machine before, and the job before it has left this
one. When it is done, it stays and blocks the machine until the next machine has room: that is,
until the job that is one capacity ahead of it has left the next machine. A machine's
*capacity* is its buffer's places plus 1, so job j waits for job j − capacity.

A *lane* holds one run. The LANES runs of a block are worked on in SIMD registers of VECTOR floats
each, so LANES must be a multiple of VECTOR, and also a power of two.

So all that a run needs to remember is each machine's recent departure times. They are kept in
`departures`, with shape (machines, ring_size + LANES). A machine's row is a ring buffer with a
*slot* of LANES times for each job, and then padding for vectors that are loaded near its end.
"""

import numpy as np
from numpy import float32, uint32, uint64

from rsel.base.arrays import Floats, Ints, Singles, Words
from rsel.base.intrinsics import VECTOR, fma, load, maximum, prefer_wide_vectors, store
from rsel.base.kernels import inline, inline_borrowing, kernel
from rsel.models.streams import LANES
from rsel.models.tuning import JOBS_PER_BATCH, JOBS_PER_CLOCK_RESET
from rsel.models.variates import WORDS_PER_BLOCK, exponential, fill_words

# The length of a row of `room_times`, in which a whole vector can be stored at any lane.
_PADDED_LANES = LANES + VECTOR


@kernel
def throughputs(
    rates: Floats,
    capacities: Ints,
    line_of_run: Ints,
    warmup: int,
    jobs: int,
    run_words: Words,
    design_words: Words,
    seed: int,
    macroreplication: int,
) -> Floats:
    """Return, for each run, `jobs` over the time that they take to leave after `warmup` jobs.

    `rates` has shape (lines, machines), and `capacities` (lines, machines − 1). Run i simulates
    the line in row `line_of_run[i]`. `run_words` and `design_words` are each run's counters for
    the random generator. Those three and the result have shape (runs,), a multiple of LANES.
    """
    prefer_wide_vectors()
    machines = rates.shape[1]
    result = np.empty(len(line_of_run))
    random_bits = np.empty(JOBS_PER_BATCH * machines * LANES, uint32)
    draws = np.empty(len(random_bits), float32)
    room_times = np.empty((machines, _PADDED_LANES), float32)
    exit_times = np.empty(LANES, float32)  # When the latest job left the line.
    elapsed = np.empty(LANES)  # The time from the end of the warm-up to the latest reset.
    for start in range(0, len(line_of_run), LANES):
        lines = line_of_run[start : start + LANES]
        runs = run_words[start : start + LANES]
        designs = design_words[start : start + LANES]
        mean_services = _mean_services(rates, lines)
        lookbacks = _lookbacks(capacities, lines)
        group_starts = _group_starts(lines)
        ring_size = _ring_size(lookbacks)
        departures = np.zeros((machines, ring_size + LANES), float32)
        elapsed[:] = 0
        for job in range(warmup + jobs):
            if job % JOBS_PER_BATCH == 0:
                # JOBS_PER_BATCH is a multiple of WORDS_PER_BLOCK, so this divides evenly.
                first_block = job * machines // WORDS_PER_BLOCK
                fill_words(random_bits, first_block, runs, designs, macroreplication, seed)
                for i in range(len(random_bits)):
                    draws[i] = exponential(random_bits[i])
            _find_room_times(job, departures, ring_size, lookbacks, group_starts, room_times)
            _pass_job(job, departures, ring_size, room_times, draws, mean_services, exit_times)
            # The clocks go back to 0 at intervals, to keep float32 times small and precise.
            # The resets are timed so that one falls on the last job of the warm-up.
            if (warmup - job - 1) % JOBS_PER_CLOCK_RESET == 0:
                if job >= warmup:
                    for lane in range(LANES):
                        elapsed[lane] += exit_times[lane]
                _reset_clocks(departures.reshape(-1, LANES), exit_times)
                exit_times[:] = 0
        for lane in range(LANES):
            result[start + lane] = jobs / (elapsed[lane] + exit_times[lane])
    return result


@inline
def _mean_services(rates: Floats, lines: Ints) -> Singles:
    """Return each machine's mean service time in each lane, with shape (machines, LANES)."""
    machines = rates.shape[1]
    means = np.empty((machines, LANES), float32)
    for lane in range(LANES):
        for machine in range(machines):
            means[machine, lane] = 1 / rates[lines[lane], machine]
    return means


@inline
def _lookbacks(capacities: Ints, lines: Ints) -> Ints:
    """Return how far back in a machine's ring the job that is one capacity ahead lies.

    The shape is (machines − 1, LANES), for the machines after the first.
    """
    buffers = capacities.shape[1]
    lookbacks = np.empty((buffers, LANES), np.int64)
    for lane in range(LANES):
        for buffer in range(buffers):
            lookbacks[buffer, lane] = capacities[lines[lane], buffer] * LANES
    return lookbacks


@inline
def _ring_size(lookbacks: Ints) -> int:
    """Return a length that holds every lookback. It is a power of two, so that a mask wraps it."""
    size = 2 * LANES
    while size < lookbacks.max():
        size *= 2
    return size


@kernel
def _group_starts(lines: Ints) -> Ints:
    """Return the first lane of each group: at most VECTOR adjacent lanes that run one line."""
    starts = np.zeros(LANES, np.int64)
    groups = 1
    for lane in range(1, LANES):
        is_group_full = lane == starts[groups - 1] + VECTOR
        if is_group_full or lines[lane] != lines[lane - 1]:
            starts[groups] = lane
            groups += 1
    return starts[:groups]


@inline_borrowing
def _find_room_times(
    job: int,
    departures: Singles,
    ring_size: int,
    lookbacks: Ints,
    group_starts: Ints,
    room_times: Singles,
) -> None:
    """Set `room_times[machine, lane]` to when each machine after the first has room for `job`.

    The lanes of a group look back equally far, so one vector copies them all. What it copies
    past the end of its group is overwritten by the next group.
    """
    row_size = ring_size + LANES
    slot = (job * LANES) & (ring_size - 1)
    for machine in range(1, len(departures)):
        for group in range(len(group_starts)):
            lane = group_starts[group]
            lookback = lookbacks[uint64(machine - 1), uint64(lane)]
            earlier_slot = (slot - lookback) & (ring_size - 1)
            times = load(departures, machine * row_size + earlier_slot + lane)
            store(room_times, machine * _PADDED_LANES + lane, times)


@inline_borrowing
def _pass_job(
    job: int,
    departures: Singles,
    ring_size: int,
    room_times: Singles,
    draws: Singles,
    mean_services: Singles,
    exit_times: Singles,
) -> None:
    """Take `job` through the line in every lane, and record its `departures` and `exit_times`.

    `draws` holds the unit exponentials of the job's batch, flat, by job, machine and lane.
    """
    machines = len(departures)
    row_size = ring_size + LANES
    slot = (job * LANES) & (ring_size - 1)
    previous_slot = ((job - 1) * LANES) & (ring_size - 1)
    first_draw = (job % JOBS_PER_BATCH) * machines * LANES
    for lane in range(0, LANES, VECTOR):
        # The first machine never lacks a job, so it starts as soon as the previous job has left.
        started = load(departures, previous_slot + lane)
        finished = fma(load(draws, first_draw + lane), load(mean_services, lane), started)
        for machine in range(1, machines):
            room_at = load(room_times, machine * _PADDED_LANES + lane)
            arrived = maximum(finished, room_at)
            store(departures, (machine - 1) * row_size + slot + lane, arrived)
            previous_left = load(departures, machine * row_size + previous_slot + lane)
            started = maximum(arrived, previous_left)
            offset = machine * LANES + lane
            finished = fma(load(draws, first_draw + offset), load(mean_services, offset), started)
        # The last machine is never blocked.
        store(departures, (machines - 1) * row_size + slot + lane, finished)
        store(exit_times, lane, finished)


@kernel
def _reset_clocks(times: Singles, now: Singles) -> None:
    """Subtract each lane's `now`, with shape (LANES,), from its `times`, with shape (n, LANES)."""
    for row in range(len(times)):
        for lane in range(len(now)):
            times[row, lane] -= now[lane]
