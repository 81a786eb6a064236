"""The first stage: the same number of runs of every design."""

from rsel.sampling.run_limits import UNLIMITED
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State


def simulate(state: State, sampler: Sampler, *, n0: int) -> State:
    """Run every active design `n0` times, and note the variances for later stages to plan by."""
    state.n0 = n0
    designs = len(state.active)
    sampler.refuse_if_excessive(float(n0) * designs)
    # Under a limit, n0 may be astronomical. The total must still fit in 64 bits.
    runs_each = min(n0, UNLIMITED // designs)
    sampler.take(state, state.active, runs_each)
    state.planning_variances = state.variances
    return state
