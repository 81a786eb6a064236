"""Subset selection (Nelson, Swann, Goldsman and Song 2001)."""

from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State
from rsel.stats.numerics import per_comparison, upper_t
from rsel.stats.screening import survivors


def screen(
    state: State, sampler: Sampler, *, delta: float, alpha: float, among: int, printed: bool = False
) -> State:
    """Keep the designs that no other beats by more than the noise allows."""
    rows = state.active
    t = upper_t(per_comparison(alpha, among - 1), state.n0 - 1)
    errors = state.variances[rows] / state.counts[rows]
    state.active = rows[survivors(state.means[rows], errors, t, delta, printed)]
    state.measures.survivors = len(state.active)
    return state
