"""Ordinal optimisation: go on with a random sample of the designs."""

import numpy as np

from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State


def sample(state: State, sampler: Sampler, *, size: int) -> State:
    designs = np.arange(size) if size == sampler.designs else sampler.choose(size)
    state.active = state.admit(designs)
    return state
