"""The steady-state throughput of a production line, from its Markov chain.

A state gives, for each machine but the first, the jobs that have been served
upstream and not yet by it. A machine is blocked when the next station's count,
with a job that is itself blocked there, exceeds that station's capacity.
"""

import numpy as np

from rsel.base import interrupt
from rsel.base.arrays import Floats, Ints, Words
from rsel.base.errors import RselError
from rsel.base.kernels import kernel

# Past this, elimination costs more than iteration.
_WIDEST_BAND = 100


def steady_throughput(rates: Floats, capacities: Ints) -> float:
    """Jobs that leave the line in a unit of time, in the long run."""
    interrupt.check()
    targets = _transitions(capacities)
    states = np.arange(len(targets))[:, None]
    band = int(np.abs(targets - states)[targets >= 0].max())
    is_narrow = band <= _WIDEST_BAND
    chances = _eliminate(targets, rates, band) if is_narrow else _iterate(targets, rates)
    if not np.isfinite(chances).all():
        raise RselError(f"the Markov chain of the line {capacities.tolist()} did not converge")
    return float(rates[-1] * chances[targets[:, -1] >= 0].sum() / chances.sum())


@kernel
def _transitions(capacities: Ints) -> Ints:
    """The state that follows each state when each machine finishes; −1 where it is idle."""
    stations = len(capacities)
    # The largest station varies slowest, which keeps the band narrow.
    strides = np.empty(stations, np.int64)
    codes = 1
    for station in np.argsort(capacities):
        strides[station] = codes
        codes *= capacities[station] + 2
    numbers = np.full(codes, -1)
    targets = np.full((codes, stations + 1), -1)
    states = 0
    for code in range(codes):
        blocked, possible = False, True
        targets[states] = -1
        for machine in range(stations, -1, -1):
            waiting = code // strides[machine - 1] % (capacities[machine - 1] + 2) if machine else 1
            if waiting > 0 and not blocked:
                arriving = strides[machine] if machine < stations else 0
                targets[states, machine] = (
                    code + arriving - (strides[machine - 1] if machine else 0)
                )
            if machine:
                excess = waiting + blocked - capacities[machine - 1]
                possible &= excess <= 1
                blocked = excess == 1
        if possible:
            numbers[code] = states
            states += 1
    for state in range(states):
        for machine in range(stations + 1):
            if targets[state, machine] >= 0:
                targets[state, machine] = numbers[targets[state, machine]]
    return targets[:states]


@kernel
def _eliminate(targets: Ints, rates: Floats, band: int) -> Floats:
    """Grassmann, Taksar and Heyman's (1985) elimination, on the band alone."""
    states = len(targets)
    flow = np.zeros((states, 2 * band + 1))  # flow[i, band + j − i] is the rate from i to j.
    for i in range(states):
        for machine in range(len(rates)):
            if targets[i, machine] >= 0:
                flow[i, band + targets[i, machine] - i] += rates[machine]
    for last in range(states - 1, 0, -1):
        width = min(band, last)
        onward = flow[last, band - width : band]
        leaving = onward.sum()
        for back in range(1, width + 1):
            share = flow[last - back, band + back] / leaving
            flow[last - back, band + back] = share
            if share > 0:
                row = flow[last - back, band + back - width :]
                for j in range(width):
                    row[j] += share * onward[j]
    chances = np.zeros(states)
    chances[0] = 1.0
    for i in range(1, states):
        for back in range(1, min(band, i) + 1):
            chances[i] += chances[i - back] * flow[i - back, band + back]
        if chances[i] > 1e100:
            chances *= 1e-100
    return chances


def _iterate(targets: Ints, rates: Floats) -> Floats:
    """Find the fixed point of a Gauss–Seidel sweep by Krylov iteration; NaN on failure."""
    from scipy.sparse import linalg

    states = len(targets)
    origins, machines = np.nonzero(targets >= 0)
    # A missing transition comes from state 0 at rate 0.
    sources, weights = np.zeros(targets.shape, np.uint32), np.zeros(targets.shape)
    sources[targets[origins, machines], machines] = origins
    weights[targets[origins, machines], machines] = rates[machines]
    weights /= ((targets >= 0) * rates).sum(axis=1, keepdims=True)
    defect = linalg.LinearOperator(
        (states, states), lambda chances: _defect(chances, sources, weights), dtype=float
    )
    even = np.full(states, 1 / states)
    for solve in (linalg.bicgstab, linalg.lgmres):
        chances, _ = solve(defect, even, x0=even, rtol=1e-11, maxiter=2000)
        if np.abs(defect(chances) - even).sum() < 1e-10:
            return chances
    return np.full(states, np.nan)


@kernel
def _defect(chances: Floats, sources: Words, weights: Floats) -> Floats:
    """What a sweep of the balance equations takes from `chances`, plus their mean."""
    swept = chances.copy()
    for i in range(len(swept)):
        inflow = 0.0
        for machine in range(sources.shape[1]):
            inflow += swept[sources[i, machine]] * weights[i, machine]
        swept[i] = inflow
    return chances - swept + chances.mean()
