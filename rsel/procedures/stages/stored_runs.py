"""The first stage with `use_stored`: take in the stored runs, and make only the first runs lacking.

The stage is told how many runs are stored, and does not look. So its result follows from its
options, as any stage's does, and a workflow's key for it depends on what was stored.
"""

from dataclasses import dataclass, replace

import numpy as np

from rsel.procedures.stages.stage import Stage
from rsel.questions.question import Question
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State


@dataclass(frozen=True)
class StoredStart:
    """The stored runs from which a selection starts."""

    counts: list[int]
    """For each design, its runs before the first gap."""
    runs_spent: int = 0
    """How many of them this same selection has made before. They count against its limits."""
    seconds_spent: float = 0.0
    """The time that it took over them, likewise."""


def stage_of_stored_runs(question: Question, n0: int) -> Stage:
    """Return the stage, for an empty store. With an `n0` of 0 it makes no runs."""
    options = {"n0": n0, "ruled_out": np.flatnonzero(question.is_ruled_out).tolist()}
    return Stage("simulate", take_stored, options, samples=question.designs_in_play * max(n0, 1))


def starting_from(start: StoredStart, stage: Stage) -> Stage:
    """Return any stage as it is, but that of the stored runs with `start` among its options."""
    if stage.function is not take_stored:
        return stage
    options = {
        "stored": start.counts,
        "runs_spent": start.runs_spent,
        "seconds_spent": start.seconds_spent,
    }
    return replace(stage, options=stage.options | options)


def take_stored(
    state: State,
    sampler: Sampler,
    *,
    n0: int,
    ruled_out: list[int],
    stored: list[int] | None = None,
    runs_spent: int = 0,
    seconds_spent: float = 0.0,
) -> State:
    """Take the first `stored[d]` runs of each design d in play, and bring each up to `n0` runs."""
    state.active = np.setdiff1d(state.active, ruled_out)
    if stored:
        sampler.take_stored(state, state.active, np.array(stored)[state.designs[state.active]])
    state.measures.stored_runs = state.samples
    state.measures.free_runs = state.samples - runs_spent
    state.seconds += seconds_spent

    state.n0 = n0
    sampler.top_up(state, state.active, np.full(len(state.active), float(n0)))
    state.planning_variances = state.variances
    return state
