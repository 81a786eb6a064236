"""Finishing without further runs."""

from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State


def best_mean(state: State, sampler: Sampler) -> State:
    """Choose the active design with the best mean."""
    state.select_best_mean()
    return state


def whole_subset(state: State, sampler: Sampler) -> State:
    """The answer is all the active designs; the best mean stands for them where one must."""
    state.measures.subset_size = len(state.active)
    return best_mean(state, sampler)
