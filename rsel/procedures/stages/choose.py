"""The last stages that choose without further runs."""

from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State


def best_mean(state: State, sampler: Sampler) -> State:
    """Choose the active design with the best mean."""
    state.select_best_mean()
    return state


def whole_subset(state: State, sampler: Sampler) -> State:
    """Answer with all active designs. Where a single choice is needed, it is the best mean."""
    state.measures.subset_size = len(state.active)
    return best_mean(state, sampler)
