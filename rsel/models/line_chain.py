"""The steady-state throughput of a production line, from its Markov chain.

Each machine but the first has a *station*, which holds the jobs that have been served upstream and
not yet by that machine. A state gives every station's count. A machine is blocked when the next
station's count, with a job that is itself blocked there, exceeds that station's capacity.

The chain is given by `targets`, with shape (states, machines): the state that follows when that
machine finishes a job, or _IDLE if it is starved or blocked.
"""

import numpy as np

from rsel.base import interrupt
from rsel.base.arrays import Floats, Ints, Words
from rsel.base.errors import RselError
from rsel.base.kernels import inline_borrowing, kernel
from rsel.models import tuning

_IDLE = -1


def steady_throughput(rates: Floats, capacities: Ints) -> float:
    """Return the jobs that leave the line in a unit of time, in the long run.

    `rates` has shape (machines,), and `capacities` (machines − 1,).
    """
    interrupt.check()
    targets = _transitions(capacities, np.argsort(capacities, kind="stable"))
    is_working = targets != _IDLE
    origins = np.arange(len(targets))[:, None]
    band = int(np.abs(targets - origins)[is_working].max())
    if band <= tuning.WIDEST_ELIMINATED_BAND:
        weights = _solve_by_elimination(targets, rates, band)
    else:
        weights = _solve_by_iteration(targets, rates)
    if not np.isfinite(weights).all():
        raise RselError(f"the Markov chain of the line {capacities.tolist()} did not converge")
    last_machine_working = weights[is_working[:, -1]].sum()
    return float(rates[-1] * last_machine_working / weights.sum())


@kernel
def _transitions(capacities: Ints, smallest_first: Ints) -> Ints:
    """Return the chain's `targets`. `smallest_first` has the stations, in the order of capacity.

    A combination of counts has a *code*, with a digit for each station. Not every combination
    can occur, and those that can are numbered in order as the states.
    """
    stations = len(capacities)
    # The largest station varies slowest, which keeps a transition's two states close in number.
    strides = np.empty(stations, np.int64)
    codes = 1
    for station in smallest_first:
        strides[station] = codes
        codes *= capacities[station] + 2

    state_of_code = np.full(codes, -1)
    targets = np.full((codes, stations + 1), _IDLE)
    states = 0
    for code in range(codes):
        is_possible = _find_next_codes(code, capacities, strides, targets[states])
        if is_possible:
            state_of_code[code] = states
            states += 1

    for state in range(states):
        for machine in range(stations + 1):
            if targets[state, machine] != _IDLE:
                targets[state, machine] = state_of_code[targets[state, machine]]
    return targets[:states]


@inline_borrowing
def _find_next_codes(code: int, capacities: Ints, strides: Ints, next_codes: Ints) -> bool:
    """Return whether `code` can occur, and if so set the code that follows for each machine.

    `capacities` and `strides` have shape (stations,), and `next_codes` (machines,).
    """
    next_codes[:] = _IDLE
    # Blocking spreads upstream, so start at the last machine. It is never blocked, and its jobs
    # join no station.
    is_blocked = False
    next_stride = 0
    for station in range(len(capacities) - 1, -1, -1):
        count = code // strides[station] % (capacities[station] + 2)
        if count > 0 and not is_blocked:
            next_codes[station + 1] = code - strides[station] + next_stride
        excess = count - capacities[station]
        if is_blocked:
            excess += 1
        if excess > 1:
            return False  # Only one job can wait on the machine before.
        is_blocked = excess == 1
        next_stride = strides[station]
    # The first machine is never starved.
    if not is_blocked:
        next_codes[0] = code + next_stride
    return True


@kernel
def _solve_by_elimination(targets: Ints, rates: Floats, band: int) -> Floats:
    """Return weights in proportion to the stationary chances, with shape (states,).

    This is Grassmann, Taksar and Heyman's (1985) elimination. No transition joins states that
    are more than `band` apart, so only that band of the matrix is stored.
    """
    states = len(targets)
    flow = np.zeros((states, 2 * band + 1))  # flow[i, band + j − i] is the rate from i to j.
    for state in range(states):
        for machine in range(len(rates)):
            target = targets[state, machine]
            if target != _IDLE:
                flow[state, band + target - state] += rates[machine]

    # Remove the states from the last down. What flowed into one goes on to where it led.
    for removed in range(states - 1, 0, -1):
        width = min(band, removed)
        outflows = flow[removed, band - width : band]
        total_outflow = outflows.sum()
        for distance in range(1, width + 1):
            origin = removed - distance
            share = flow[origin, band + distance] / total_outflow
            flow[origin, band + distance] = share
            if share > 0:
                origin_outflows = flow[origin, band + distance - width :]
                for j in range(width):
                    origin_outflows[j] += share * outflows[j]

    # Put them back from the first up. Each one's weight follows from those before it.
    weights = np.zeros(states)
    weights[0] = 1.0
    for state in range(1, states):
        for distance in range(1, min(band, state) + 1):
            origin = state - distance
            weights[state] += weights[origin] * flow[origin, band + distance]
        if weights[state] > 1e100:
            weights *= 1e-100  # Only the ratios matter, and this prevents overflow.
    return weights


def _solve_by_iteration(targets: Ints, rates: Floats) -> Floats:
    """Return the stationary chances, with shape (states,), or NaNs if no solver converges.

    They are the fixed point of a Gauss–Seidel sweep that adds up to 1. So their `_defect` is
    1/states everywhere, which is a linear system for a Krylov solver.
    """
    from scipy.sparse import linalg

    states = len(targets)
    sources, coefficients = _balance_equations(targets, rates)
    defect = linalg.LinearOperator(
        (states, states), lambda chances: _defect(chances, sources, coefficients), dtype=float
    )
    uniform = np.full(states, 1 / states)
    for solve in (linalg.bicgstab, linalg.lgmres):
        chances, _ = solve(
            defect,
            uniform,
            x0=uniform,
            rtol=tuning.KRYLOV_TOLERANCE,
            maxiter=tuning.MOST_KRYLOV_STEPS,
        )
        residual = np.abs(defect(chances) - uniform).sum()
        if residual < tuning.ACCEPTED_RESIDUAL:
            return chances
    return np.full(states, np.nan)


def _balance_equations(targets: Ints, rates: Floats) -> tuple[Words, Floats]:
    """Return the balance equations as `sources` and `coefficients`, each (states, machines).

    They say that chances[i] is the sum over m of chances[sources[i, m]] · coefficients[i, m].
    Where machine m cannot lead to state i, both are 0.
    """
    is_working = targets != _IDLE
    origins, machines = np.nonzero(is_working)
    destinations = targets[origins, machines]
    sources = np.zeros(targets.shape, np.uint32)
    sources[destinations, machines] = origins
    inflow_rates = np.zeros(targets.shape)
    inflow_rates[destinations, machines] = rates[machines]
    outflow_rates = (is_working * rates).sum(axis=1, keepdims=True)
    return sources, inflow_rates / outflow_rates


@kernel
def _defect(chances: Floats, sources: Words, coefficients: Floats) -> Floats:
    """Return what a sweep of the balance equations takes from `chances`, plus their mean."""
    swept = chances.copy()
    for state in range(len(swept)):
        inflow = 0.0
        for machine in range(sources.shape[1]):
            inflow += swept[sources[state, machine]] * coefficients[state, machine]
        swept[state] = inflow
    return chances - swept + chances.mean()
