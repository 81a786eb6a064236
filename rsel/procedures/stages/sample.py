"""Ordinal optimisation: go on with a random sample of the designs."""

import numpy as np

from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State


def sample(state: State, sampler: Sampler, *, size: int) -> State:
    """Admit all designs, or `size` of them at random."""
    designs = np.arange(size) if size == sampler.designs else sampler.choose(state, size)
    state.active = state.admit(designs)
    return state


def none_yet(state: State, sampler: Sampler) -> State:
    """Admit no design. Most may never be run, so each gets its row with its first run."""
    return state
