"""The OCBA loops: on a fixed set of designs, and with replacement of the worst."""

from typing import Any

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.base.kernels import kernel
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State
from rsel.stats import posterior
from rsel.stats.allocation import ocba_round, ocba_shares
from rsel.stats.moments import add


def allocate(
    state: State, sampler: Sampler, *, budget: int, increment: int, stop: dict[str, Any]
) -> State:
    """Spend `increment` a round where it helps most, and never more than `budget` in all."""
    rows = state.active
    while len(rows) > 1 and state.samples < budget:
        if stop["rule"] != "budget" and _confident(state.moments[rows], **stop):
            break
        left = min(budget - state.samples, sampler.allowance(state))
        if stop["rule"] == "budget" and sampler.look_ahead > 4 * increment and increment <= left:
            _rounds_ahead(state, sampler, increment, left)
        else:
            extra = ocba_round(state.moments[rows], min(increment, budget - state.samples))
            sampler.take(state, rows, extra)
    return state


def allocate_with_replacement(
    state: State,
    sampler: Sampler,
    *,
    budget: int,
    increment: int,
    stop: dict[str, Any],
    keep: int,
    min_rounds: int,
) -> State:
    """Steps 2 to 7 of Almomani and Abdul Rahman (2012). It goes on with the best `keep`."""
    size, rounds = len(state.active), 0
    while True:
        kept = state.best_rows(keep)
        held = int(state.counts[state.active].sum())
        state.measures.held = held
        state.measures.rounds = rounds
        done = held >= budget or _confident(state.moments[state.active], **stop)
        if size == 1 or (done and rounds >= min_rounds):
            break
        rounds += 1
        newcomers = state.admit(sampler.choose(state, size - keep, rounds, state.designs[kept]))
        rows = state.active = np.concatenate([kept, newcomers])
        sampler.take(state, rows, np.maximum(state.n0 - state.counts[rows], 0))
        counts, shares = state.counts[rows], ocba_shares(state.moments[rows])
        extra = np.maximum(np.rint(shares * (counts.sum() + increment)).astype(int) - counts, 0)
        extra[shares.argmax()] += max(0, increment - extra.sum())  # What rounding lost.
        sampler.take(state, rows, extra)
    state.active = kept
    state.planning_variances = state.variances
    return state


def _confident(moments: Floats, *, rule: str, threshold: float = 0, delta: float = 0) -> bool:
    if rule == "pgs":
        return posterior.good_selection(moments, delta) >= 1 - threshold
    return rule == "eoc" and posterior.opportunity_cost(moments) <= threshold


def _rounds_ahead(state: State, sampler: Sampler, increment: int, left: int) -> None:
    """Run as many whole rounds as one look-ahead feeds."""
    rows = state.active
    offered = _offer(state.moments, rows, increment, sampler.look_ahead, left)
    if len(rows) <= sampler.look_ahead // 2:
        values = sampler.peek(state, rows, offered)
    else:
        values = sampler.peek(state, rows[offered > 0], offered[offered > 0])
    used = np.zeros(len(rows), np.int64)
    rounds, last = left // increment, sampler.last_row
    switches, last = _rounds(state.moments, rows, values, offered, used, increment, rounds, last)
    sampler.count(state, rows, used, switches, last)


@kernel
def _offer(moments: Floats, rows: Ints, increment: int, ahead: int, left: int) -> Ints:
    """Half goes by the next round, and half evenly, as the shares will change."""
    extra = ocba_round(moments[rows], increment)
    return np.minimum(extra * (ahead // (2 * increment)) + ahead // (2 * len(rows)), left)


@kernel
def _rounds(
    all_moments: Floats,
    rows: Ints,
    values: Floats,
    offered: Ints,
    used: Ints,
    increment: int,
    rounds: int,
    last: int,
) -> tuple[int, int]:
    moments, starts = all_moments[rows], np.cumsum(offered) - offered
    switches, is_fed = 0, True
    for _ in range(rounds):
        extra = ocba_round(moments, increment)
        for i in range(len(extra)):
            is_fed &= used[i] + extra[i] <= offered[i]
        if not is_fed:
            break
        for i in range(len(extra)):
            for _ in range(extra[i]):
                add(moments, i, values[starts[i] + used[i]])
                used[i] += 1
                switches += rows[i] != last
                last = rows[i]
    for i in range(len(rows)):
        for column in range(moments.shape[1]):
            all_moments[rows[i], column] = moments[i, column]
    return switches, last
