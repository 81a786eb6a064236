"""The knockout tournament of Zhong and Hong (2022)."""

from itertools import count
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from rsel.base.arrays import Floats, Ints
from rsel.base.settings import Count
from rsel.procedures.base import JOINTLY_NORMAL, FirstStage, Guaranteed
from rsel.procedures.published.kn import contest_of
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
        return [self._sample(designs), Stage("finish", knockout, options, 120 * designs)]

    def promise(self, designs: int) -> str:
        return self._best(JOINTLY_NORMAL)


def knockout(
    state: State, sampler: Sampler, *, delta: float, alpha: float, n0: int, group_size: int
) -> State:
    """Play KN in groups, and then among the winners, until one design is left."""

    def opened(groups: list[Ints], level: float) -> list[Contest]:
        # Fresh runs, at the same numbers for all so that common random numbers pair up.
        for rows in groups:
            state.drawn[rows] = state.drawn[rows].max()
        batches: list[Floats] = []
        sampler.take(state, np.concatenate(groups), n0, lambda _, __, new: batches.append(new))
        stages = _split(np.concatenate(batches).reshape(-1, n0), groups)
        return [
            contest_of(sampler, rows, first_stage, delta, level)
            for rows, first_stage in zip(groups, stages, strict=True)
        ]

    for number in count(1):
        # Dealt out like cards, as neighbouring designs tend to be alike and hard to separate.
        matches = -(-len(state.active) // group_size)
        groups = [state.active[i::matches] for i in range(matches)]
        winners = []
        for wave in [groups] if sampler.wants_large_batches else ([rows] for rows in groups):
            _play(state, sampler, contests := opened(wave, alpha / 2**number))
            winners += [contest.survivors[0] for contest in contests]
        state.active, state.measures.rounds = np.sort(winners), number
        if matches == 1:
            break
    state.selected = int(state.active[0])
    return state


def _play(state: State, sampler: Sampler, contests: list[Contest]) -> None:
    """A step of all matches is one batch. The result is that of one match after another."""
    live = contests
    while len(live := [contest for contest in live if len(contest.survivors) > 1]) > 1:
        groups = [contest.survivors for contest in live]
        if sampler.allowance(state) < len(rows := np.concatenate(groups)):
            for contest in contests:
                contest.strike_out_the_fallen(state)
            raise OutOfSamples
        values = sampler.peek(state, rows, np.ones_like(rows))
        for contest, own in zip(live, _split(values, groups), strict=True):
            contest.step(state, sampler, own)
    for contest in live:
        contest.run(state, sampler)
    sampler.last_row = contests[-1].last_row


def _split(values: Floats, groups: list[Ints]) -> list[Floats]:
    return np.split(values, np.cumsum([len(rows) for rows in groups[:-1]], dtype=int))
