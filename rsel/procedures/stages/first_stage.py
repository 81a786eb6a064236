"""The first stage: the same number of runs of every design."""

from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State


def simulate(state: State, sampler: Sampler, *, n0: int) -> State:
    """Run every active design `n0` times."""
    state.n0 = n0
    sampler.expect(float(n0) * len(state.active))
    sampler.take(state, state.active, min(n0, 2**62 // len(state.active)))
    state.planning_variances = state.variances
    return state
