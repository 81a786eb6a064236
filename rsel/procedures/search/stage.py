"""`search`'s one stage: explore, and then confirm on fresh runs."""

from dataclasses import replace
from typing import Any

import numpy as np

from rsel.procedures.search.confirmation import Confirmation
from rsel.procedures.search.explorer import Explorer
from rsel.procedures.search.list_explorer import ListExplorer
from rsel.procedures.search.space_explorer import SpaceExplorer
from rsel.procedures.stages.adaptive_rounds import asked_of
from rsel.procedures.stages.output_ends import Ends
from rsel.sampling.sampler import OutOfSamples, Sampler
from rsel.sampling.state import State
from rsel.stats.single_thread import one_thread

# Every design of a list gets its run, if that leaves this share of the budget for the fresh ones.
LEAST_LEFT = 0.15


def explore_and_confirm(
    state: State,
    sampler: Sampler,
    *,
    question: dict[str, Any],
    alpha: float,
    ends: Ends,
    budget: int,
    finalists: int,
) -> State:
    """Explore with most of the budget, and spend the rest on fresh runs of the finalists."""
    asked = asked_of(question, sampler)
    sampler.end_at(budget)
    sampler.wants_forecast, budget = False, min(budget, max(sampler.allowance(state), 1))
    if asked.baseline_point:
        sampler.designs_at(state, np.array([asked.baseline_point]))
    kind = SpaceExplorer if asked.is_unlisted else ListExplorer
    confirmation = Confirmation(asked, state, sampler, alpha, ends)
    explorer: Explorer = kind(replace(asked, baseline=None), state, sampler)
    least = asked.designs * (asked.designs <= (1 - LEAST_LEFT) * budget)

    def until() -> int:
        level = state.progress[-1] if len(state.progress) else 0.0
        total = int(min(budget, sampler.runs_in_time(state.samples)))
        return max(total - confirmation.reserve(total, finalists, explorer.noise, level), least)

    try:
        explorer.explore(until)
    except OutOfSamples:
        state.stopped = sampler.limit_reached
    except KeyboardInterrupt:
        state.stopped = "interrupted"
    with one_thread():
        chosen = explorer.finalists(finalists)
    state.put_aside(explorer.are_close())
    (confirmation.certify if asked.has_slack and len(chosen) else confirmation.estimate)(
        chosen, budget
    )
    if asked.outputs and not state.samples:  # A limit was reached before the first run.
        state.selected, state.chosen = -1, state.chosen[:0]
    return state
