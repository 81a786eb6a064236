"""The first stage: the same number of observations of every design."""

import numpy as np

from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State


def simulate(state: State, sampler: Sampler, *, n0: int) -> State:
    state.n0 = n0
    sampler.top_up(state, state.active, np.full(len(state.active), float(n0)))
    state.planning_variances = state.variances
    return state
