"""Finishing without further observations."""

from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State


def best_mean(state: State, sampler: Sampler) -> State:
    state.select_best_mean()
    return state
