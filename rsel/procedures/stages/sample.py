"""The `sample` stage, which settles the designs that a procedure starts with."""

import numpy as np

from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State


def sample(state: State, sampler: Sampler, *, size: int) -> State:
    """Make `size` designs active: all of them, or a random sample as in ordinal optimisation."""
    is_all = size == sampler.designs
    designs = np.arange(size) if is_all else sampler.sample_designs(state, size)
    state.active = state.admit(designs)
    return state


def start_empty(state: State, sampler: Sampler) -> State:
    """Start with no design. Most may never be run, so each gets its row with its first run."""
    return state
