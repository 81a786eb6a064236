"""Running one stage, the same way in memory and in the workflow."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from rsel.models.streams import Stream
from rsel.procedures.forecast import rehearse
from rsel.procedures.stages.stage import Stage
from rsel.sampling.recorded_source import MoreRunsNeeded
from rsel.sampling.sampler import OutOfSamples, Sampler, Tell
from rsel.sampling.source import Source
from rsel.sampling.state import State


def run_procedure(
    stages: list[Stage], source: Source, stream: Stream, goal: str, tell: Tell | None = None
) -> State:
    """Run all stages of one macroreplication in memory."""
    state = State()
    for stage in stages:
        sampler = Sampler(
            source, stream, goal, stage.max_samples, tell, time_left(stage.max_time, state)
        )
        state = run_stage(stage.name, stage.function, stage.options, state, sampler)
    return state


def time_left(max_time: float | None, state: State) -> float | None:
    """The seconds of `max_time` that earlier stages have not used."""
    return None if max_time is None else max_time - state.seconds


def run_stage(
    name: str,
    function: Callable[..., State],
    options: dict[str, Any],
    state: State,
    sampler: Sampler,
) -> State:
    """Run a stage unless an earlier one stopped short, and note what it cost."""
    started, samples = time.perf_counter(), state.samples
    # A question is answered from whatever runs there are, and its answer may be no design.
    is_answer = "question" in options
    try:
        is_all_spent = "budget" in options and "n0" not in options
        if name == "finish" and sampler.wants_forecast and not (state.stopped or is_all_spent):
            rehearse(function, options, state, sampler)
        if is_answer or not state.stopped:
            state = function(state, sampler, **options)
    except OutOfSamples:
        state.stopped = sampler.limit_reached
    except MoreRunsNeeded as need:
        state.stopped = "more_runs"
        state.lacking = np.asarray(need.lacking[state.designs])
    if name == "finish":
        if state.selected < 0 and not is_answer:
            state.select_best_mean()
    elif len(state.designs):
        state.measures.note_stage(name, len(state.active), None)
    if name != "sample":
        state.measures.note_stage(name, None, state.samples - samples)
    state.spare_runs += sampler.count_spare_runs()
    state.seconds += time.perf_counter() - started
    return state
