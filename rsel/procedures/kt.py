"""The knockout tournament of Zhong and Hong (2022)."""

from itertools import count
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from rsel.base.arrays import Floats, Ints
from rsel.base.settings import Count
from rsel.procedures.base import JOINTLY_NORMAL, FirstStage, Guaranteed
from rsel.procedures.kn import winner
from rsel.procedures.stages.stage import Stage
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State


class KT(Guaranteed):
    """Knockout rounds of KN in small groups, for many designs."""

    n0: FirstStage = 20
    """First-stage observations per design, in every round."""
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
    def match(rows: Ints, level: float) -> int:
        # Fresh observations, at the same numbers for all so that common random numbers pair up.
        state.drawn[rows] = state.drawn[rows].max()
        batches: list[Floats] = []
        sampler.take(state, rows, n0, lambda _, __, values: batches.append(values))
        first_stage = np.concatenate(batches).reshape(-1, n0)
        return winner(state, sampler, rows, first_stage, delta, level)

    for number in count(1):
        # Dealt out like cards, as neighbouring designs tend to be alike and hard to separate.
        field, groups = state.active, -(-len(state.active) // group_size)
        state.active = np.sort([match(field[i::groups], alpha / 2**number) for i in range(groups)])
        state.measures["rounds"] = number
        if groups == 1:
            break
    state.selected = int(state.active[0])
    return state
