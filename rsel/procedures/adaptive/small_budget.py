"""`adaptive`'s last stage for a budget that can settle the question only with stored runs."""

from typing import Any

import numpy as np

from rsel.procedures.adaptive import tuning
from rsel.procedures.adaptive.stages import adapt, adapt_to_a_budget
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State


def settle_or_spend(
    state: State, sampler: Sampler, *, budget: int, rarest: float | None, **options: Any
) -> State:
    """Aim at the promise if the stored runs make the budget ample, and else just spend it."""
    lacking = np.maximum(tuning.RUNS_TO_SETTLE - state.counts[state.active], 0).sum()
    if lacking <= budget - state.charged_samples:
        return adapt(state, sampler, budget=budget, n0=tuning.FIRST_RUNS, rarest=rarest, **options)
    return adapt_to_a_budget(state, sampler, budget=budget, **options)
