"""The screen of Nelson, Swann, Goldsman and Song (2001), which several procedures share."""

from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State
from rsel.stats.numerics import per_comparison, upper_t
from rsel.stats.screening import survivors


def screen(
    state: State, sampler: Sampler, *, delta: float, alpha: float, among: int, printed: bool = False
) -> State:
    """Keep the active designs that no other beats by more than the noise allows.

    `alpha` is shared out over the comparisons of the best with the rest of `among` designs.
    `printed` takes the slack as the combined procedures' papers print it; see `survivors`.
    """
    rows = state.active
    t = upper_t(per_comparison(alpha, among - 1), state.n0 - 1)
    squared_errors = state.variances[rows] / state.counts[rows]
    is_kept = survivors(state.means[rows], squared_errors, t, delta, printed)
    state.active = rows[is_kept]
    state.measures.survivors = len(state.active)
    return state
