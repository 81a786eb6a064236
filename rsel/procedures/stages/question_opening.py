"""The first stages for a question, some of whose designs their own columns may rule out."""

import numpy as np

from rsel.procedures.stages.first_stage import simulate
from rsel.procedures.stages.sample import sample
from rsel.procedures.stages.stage import Stage
from rsel.questions.question import Question
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State


def opening_for(question: Question, n0: int, *, is_lazy: bool) -> tuple[list[Stage], int]:
    """Return the stages up to the first runs, and the number of those runs.

    If `is_lazy`, no stage makes them: each design gets its `n0` runs when they are needed.
    """
    runs = question.designs_in_play * n0 if question.outputs else 0
    stages = [Stage("sample", sample, {"size": question.designs})]
    if runs and not is_lazy:
        options = {"n0": n0, "ruled_out": np.flatnonzero(question.is_ruled_out).tolist()}
        stages.append(Stage("simulate", simulate_the_rest, options, runs, one_batch=True))
    return stages, runs


def simulate_the_rest(state: State, sampler: Sampler, *, n0: int, ruled_out: list[int]) -> State:
    """Take the first stage, without the designs that their columns rule out."""
    state.active = np.setdiff1d(state.active, ruled_out)
    return simulate(state, sampler, n0=n0)
