"""The knockout tournament of Zhong and Hong (2022)."""

import itertools
import math
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from rsel.base.arrays import Floats, Ints
from rsel.base.settings import Count
from rsel.procedures.base import JOINTLY_NORMAL, FirstStage, Guaranteed
from rsel.procedures.published.kn import start_contest
from rsel.procedures.published.triangle import Contest
from rsel.procedures.stages.stage import Stage
from rsel.sampling.sampler import OutOfSamples, Sampler
from rsel.sampling.state import State


class KT(Guaranteed):
    """Knockout rounds of KN in small groups, for many designs."""

    n0: FirstStage = 20
    """First-stage runs per design, in every round."""
    group_size: Annotated[Count, Field(ge=2)] = 20
    """The designs in a match."""

    allows_common_numbers: ClassVar[bool] = True
    pairs_runs: ClassVar[bool] = True

    def _stages(self, designs: int) -> list[Stage]:
        options = self.model_dump(include={"delta", "alpha", "n0", "group_size"})
        return [self._sample(designs), Stage("finish", knockout, options, samples=120 * designs)]

    def promise(self, designs: int) -> str:
        return self._best(JOINTLY_NORMAL)


def knockout(
    state: State, sampler: Sampler, *, delta: float, alpha: float, n0: int, group_size: int
) -> State:
    """Play KN in groups, and then among the winners, until one design is left."""
    for round_number in itertools.count(1):
        round_alpha = alpha / 2**round_number  # Over all rounds, these add up to less than α.
        groups = _deal(state.active, group_size)
        if sampler.wants_large_batches:
            winners = _play_matches(state, sampler, groups, n0, delta, round_alpha)
        else:
            winners = []
            for group in groups:
                winners += _play_matches(state, sampler, [group], n0, delta, round_alpha)
        state.active = np.sort(winners)
        state.measures.rounds = round_number
        if len(winners) == 1:
            break
    state.selected = int(state.active[0])
    return state


def _deal(rows: Ints, group_size: int) -> list[Ints]:
    """Deal `rows` into groups like cards, as neighbours tend to be alike and hard to separate.

    >>> [group.tolist() for group in _deal(np.arange(5), 3)]
    [[0, 2, 4], [1, 3]]
    """
    groups = math.ceil(len(rows) / group_size)
    return [rows[first::groups] for first in range(groups)]


def _play_matches(
    state: State, sampler: Sampler, groups: list[Ints], n0: int, delta: float, alpha: float
) -> list[int]:
    """Play KN in each group of rows, all at the same time, and return each group's winner."""
    contests = []
    first_stages = _take_first_stages(state, sampler, groups, n0)
    for rows, first_stage in zip(groups, first_stages, strict=True):
        contests.append(start_contest(sampler, rows, first_stage, delta, alpha))
    _run_together(state, sampler, contests)
    return [contest.survivors[0] for contest in contests]


def _take_first_stages(state: State, sampler: Sampler, groups: list[Ints], n0: int) -> list[Floats]:
    """Take `n0` fresh runs of every design. Return each group's, in the shape (its rows, n0)."""
    for rows in groups:
        # A group's runs get the same numbers, so that common random numbers pair up.
        state.drawn[rows] = state.drawn[rows].max()
    batches: list[Floats] = []

    def keep(rows: Ints, counts: Ints, values: Floats) -> None:
        batches.append(values)

    sampler.take(state, np.concatenate(groups), n0, keep)
    return _split_by_group(np.concatenate(batches).reshape(-1, n0), groups)


def _run_together(state: State, sampler: Sampler, contests: list[Contest]) -> None:
    """Run `contests` to their ends, with one step of them all as one batch of runs.

    That keeps workers busy. The result is the same as for one contest after another.
    """
    undecided = _undecided(contests)
    while len(undecided) > 1:
        groups = [contest.survivors for contest in undecided]
        rows = np.concatenate(groups)
        if sampler.runs_left(state) < len(rows):
            for contest in contests:
                contest.deactivate_losers(state)
            raise OutOfSamples
        values = sampler.peek(state, rows, np.ones_like(rows))
        for contest, group_values in zip(undecided, _split_by_group(values, groups), strict=True):
            contest.step_through(state, sampler, group_values)
        undecided = _undecided(undecided)
    if undecided:
        undecided[0].run(state, sampler)
    sampler.last_row = contests[-1].last_row  # Switches too are counted as if played in turn.


def _undecided(contests: list[Contest]) -> list[Contest]:
    return [contest for contest in contests if len(contest.survivors) > 1]


def _split_by_group(values: Floats, groups: list[Ints]) -> list[Floats]:
    """Split `values`, whose first axis has one entry for each row of each group in turn."""
    ends = np.cumsum([len(rows) for rows in groups])
    return np.split(values, ends[:-1])
