"""Rinott's (1978) second stage, with which several procedures end."""

from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State
from rsel.stats.constants import rinott_constant


def rinott(
    state: State, sampler: Sampler, *, delta: float, alpha: float, among: int | None
) -> State:
    """Run each active design until it has ⌈(h·s/δ)²⌉ runs, and select the best mean.

    Here s² is the design's planning variance, and h is Rinott's constant for `among` designs.
    With `among` None, h is for the active designs.
    """
    rows = state.active
    if len(rows) > 1:
        h = rinott_constant(among or len(rows), 1 - alpha, state.n0)
        # The ratio is not squared first: that could overflow, and spoil a variance of zero.
        ratio = h / delta
        sampler.top_up(state, rows, state.planning_variances[rows] * ratio * ratio)
    state.measures.finish_samples = int(state.counts[rows].sum())
    state.select_best_mean()
    return state
