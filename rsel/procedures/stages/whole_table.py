"""Stages that use every run of a table at once, so that the sample sizes are fixed in advance."""

from functools import partial

import numpy as np

from rsel.base.errors import RselError
from rsel.engine.alpha import split_for_joint_intervals, split_for_paired_t
from rsel.engine.bounds import BoundingMethod, Bounds
from rsel.engine.output_ranges import UNBOUNDED
from rsel.engine.runs import Runs
from rsel.engine.statistics.classical_means import MOST_IN_PAIRS, IndependentMean, PairedMean
from rsel.questions.question import Question
from rsel.sampling.histories import Histories
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State


def take_all(state: State, sampler: Sampler) -> State:
    """Take every run that a table has."""
    if sampler.recorded is None:
        raise RselError("n0: `all` is for a table of runs; give a number")
    recorded = sampler.recorded[state.designs[state.active]]
    state.n0 = int(recorded.min())
    sampler.top_up(state, state.active, recorded.astype(float))
    return state


def method_for_a_table(designs: int, *, common: bool) -> BoundingMethod:
    """Return t bounds: on paired differences if the designs share their seeds."""
    if not common:
        return BoundingMethod(IndependentMean, split_for_joint_intervals)
    has_pairs = 1 < designs <= MOST_IN_PAIRS
    return BoundingMethod(PairedMean, partial(split_for_paired_t, has_pairs=has_pairs))


def screen_all(state: State, sampler: Sampler, *, alpha: float) -> State:
    """Keep the designs that may be best (Boesel, Nelson and Kim 2003), and certify the leader."""
    designs = len(state.designs)
    common = sampler.stream.common

    def read_histories() -> list[Histories]:
        histories = [Histories(designs)]
        sampler.catch_up(state, np.arange(designs), histories)
        return histories

    runs = Runs(
        state, sampler.sign, common=common, trusts_constants=False, get_histories=read_histories
    )
    question = Question.plain(designs, None, sampler.sign)
    method = method_for_a_table(designs, common=common)
    intervals = Bounds(question, runs, method, alpha, [UNBOUNDED]).intervals()
    _, most_behind, may_be_best = intervals.all_leads().with_the_best()

    state.active = np.flatnonzero(may_be_best)
    state.measures.survivors = len(state.active)
    (leader,) = state.best_rows(1)
    state.measures.certified_delta = most_behind[leader]
    return state
