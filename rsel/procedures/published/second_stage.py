"""Rinott's (1978) second stage."""

from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State
from rsel.stats.constants import rinott_constant


def rinott(
    state: State, sampler: Sampler, *, delta: float, alpha: float, among: int | None
) -> State:
    """Run each design up to Ni = ⌈(h·si/δ)²⌉, with h for `among` designs or the survivors."""
    rows = state.active
    if len(rows) > 1:
        h = rinott_constant(among or len(rows), 1 - alpha, state.n0)
        sampler.top_up(state, rows, state.planning_variances[rows] * (h / delta) * (h / delta))
    state.measures.finish_samples = int(state.counts[rows].sum())
    state.select_best_mean()
    return state
