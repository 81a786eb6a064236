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
    while len(rows) > 1 and state.samples < budget and not _confident(state.moments[rows], **stop):
        extra = ocba_round(state.moments[rows], min(increment, budget - state.samples))
        spare = min(budget - state.samples, sampler.allowance(state))
        if stop["rule"] == "budget" and sampler.look_ahead > 4 * increment <= spare:
            _rounds_ahead(state, sampler, extra, increment, spare)
        else:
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
        state.measures |= {"held": held, "rounds": rounds}
        done = held >= budget or _confident(state.moments[state.active], **stop)
        if size == 1 or (done and rounds >= min_rounds):
            break
        rounds += 1
        newcomers = state.admit(sampler.choose(size - keep, rounds, state.designs[kept]))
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


def _rounds_ahead(state: State, sampler: Sampler, extra: Ints, increment: int, spare: int) -> None:
    """Run as many whole rounds as one look-ahead feeds; `extra` is the next round."""
    rows, ahead = state.active, min(sampler.look_ahead, spare)
    offered = extra * (ahead // increment) + ahead // len(rows)
    values = sampler.peek(state, rows[offered > 0], offered[offered > 0])
    moments = state.moments[rows]
    last = next(iter(np.flatnonzero(rows == sampler.last_row).tolist()), -1)
    used, switches, last = _rounds(moments, values, offered, increment, spare // increment, last)
    state.moments[rows] = moments
    sampler.count(state, rows, used, switches, rows[last])


@kernel
def _rounds(
    moments: Floats, values: Floats, offered: Ints, increment: int, rounds: int, last: int
) -> tuple[Ints, int, int]:
    starts = np.cumsum(offered) - offered
    used = np.zeros(len(offered), np.int64)
    switches = 0
    for _ in range(rounds):
        extra = ocba_round(moments, increment)
        if (used + extra > offered).any():
            break
        for i in range(len(extra)):
            for _ in range(extra[i]):
                add(moments, i, values[starts[i] + used[i]])
                used[i] += 1
                switches += i != last
                last = i
    return used, switches, last
