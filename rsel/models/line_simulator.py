"""Exponential machines in series with blocking after service, in SIMD lanes."""

import numpy as np
from numpy import float32, uint32, uint64

from rsel.base.arrays import Floats, Ints, Singles, Words
from rsel.base.intrinsics import VECTOR, fma, larger, load, prefer_wide_vectors, store
from rsel.base.kernels import kernel
from rsel.models.streams import LANES
from rsel.models.variates import exponential, fill_words

_JOBS_A_FILL = 8
# Times are single precision, so the clocks restart before they grow coarse.
_JOBS_AN_EPOCH = 512


@kernel
def throughputs(
    rates: Floats,
    capacities: Ints,
    owners: Ints,
    warmup: int,
    jobs: int,
    runs: Words,
    designs: Words,
    seed: int,
    macroreplication: int,
) -> Floats:
    """`jobs` over the time that they take to leave after `warmup`, for each run.

    Run i runs the line in row `owners[i]`. A job leaves a machine when
    it is served and the job one capacity ahead of it has left the next machine.
    """
    prefer_wide_vectors()
    machines = rates.shape[1]
    result = np.empty(len(owners))
    words = np.empty(_JOBS_A_FILL * machines * LANES, uint32)
    draws = np.empty(len(words), float32)
    service, elapsed = np.empty((machines, LANES), float32), np.empty(LANES)
    served, ahead = np.empty(LANES, float32), np.empty((machines, LANES + VECTOR), float32)
    for start in range(0, len(owners), LANES):
        lines = owners[start : start + LANES]
        reach = np.empty((machines - 1, LANES), np.int64)
        for lane in range(LANES):
            for machine in range(machines):
                service[machine, lane] = 1 / rates[lines[lane], machine]
            for machine in range(machines - 1):
                reach[machine, lane] = capacities[lines[lane], machine] * LANES
        stretches = _stretches(lines)
        # Each machine's last departures, a row of lanes a job, in a ring; then a row of padding.
        ring = 2 * LANES
        while ring < reach.max():
            ring *= 2
        departures = np.zeros((machines, ring + LANES), float32)
        run, design = runs[start : start + LANES], designs[start : start + LANES]
        elapsed[:] = 0
        row = ring + LANES
        for job in range(warmup + jobs):
            if job % _JOBS_A_FILL == 0:
                fill_words(words, job * machines // 4, run, design, macroreplication, seed)
                for i in range(len(words)):
                    draws[i] = exponential(words[i])
            draw = job % _JOBS_A_FILL * machines * LANES
            here, before = job * LANES & (ring - 1), (job - 1) * LANES & (ring - 1)
            for machine in range(1, machines):
                for lane in stretches:  # Each copy's excess is overwritten by the next.
                    place = (here - reach[uint64(machine - 1), uint64(lane)]) & (ring - 1)
                    times = load(departures, machine * row + place + lane)
                    store(ahead, machine * (LANES + VECTOR) + lane, times)
            for lane in range(0, LANES, VECTOR):
                ready = load(departures, before + lane)
                done = fma(load(draws, draw + lane), load(service, lane), ready)
                for machine in range(1, machines):
                    left = larger(done, load(ahead, machine * (LANES + VECTOR) + lane))
                    store(departures, (machine - 1) * row + here + lane, left)
                    ready = larger(left, load(departures, machine * row + before + lane))
                    own = machine * LANES + lane
                    done = fma(load(draws, draw + own), load(service, own), ready)
                store(departures, (machines - 1) * row + here + lane, done)
                store(served, lane, done)
            if (warmup - job - 1) % _JOBS_AN_EPOCH == 0:
                for lane in range(LANES):
                    elapsed[lane] += served[lane] if job >= warmup else 0
                _restart_clocks(departures.reshape(-1, LANES), served)
                served[:] = 0
        for lane in range(LANES):
            result[start + lane] = jobs / (elapsed[lane] + served[lane])
    return result


@kernel
def _stretches(lines: Ints) -> Ints:
    """The first lane of each stretch of at most VECTOR lanes that run the same line."""
    starts, count = np.zeros(LANES, np.int64), 1
    for lane in range(1, LANES):
        if lines[lane] != lines[lane - 1] or lane == starts[count - 1] + VECTOR:
            starts[count] = lane
            count += 1
    return starts[:count]


@kernel
def _restart_clocks(times: Singles, now: Singles) -> None:
    for row in range(len(times)):
        for lane in range(len(now)):
            times[row, lane] -= now[lane]
