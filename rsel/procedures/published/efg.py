"""Explore first, then be greedy: EFG and EFG+ (Li, Fan and Hong 2023)."""

import heapq
import math
from typing import Annotated

import numpy as np
from pydantic import Field

from rsel.base.errors import RselError
from rsel.base.settings import Count, Number
from rsel.procedures.base import Procedure, require_budget
from rsel.procedures.published.one_at_a_time import OneAtATime
from rsel.procedures.stages.stage import Stage
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State
from rsel.stats import moments

_SEEDING = 0.2


class EFG(Procedure):
    """Spend most of a fixed budget evenly, and the rest on whichever design leads."""

    budget: Count
    """The most runs to take."""
    greedy: Annotated[Number, Field(ge=0, lt=1)] = 0.1
    """The share of the budget that goes to the leader, one run at a time."""
    plus: bool = False
    """EFG+: a fifth of the budget only ranks the designs, and the better ones then get more."""
    groups: Annotated[Count, Field(le=24)] | None = None
    """G, the groups into which EFG+ ranks them; by default ⌊log₂ k⌋."""

    def _stages(self, designs: int) -> list[Stage]:
        finish = Stage(
            "finish", be_greedy, {"budget": self.budget}, int(self.greedy * self.budget) + designs
        )
        each, what = self.budget / designs + 1e-9, f"a run of each of {designs:,} designs"
        if not self.plus:
            require_budget(self.budget, math.ceil(designs / (1 - self.greedy) - 1e-9), what)
            return [*self._opening(designs, int((1 - self.greedy) * each)), finish]
        if self.greedy > 0.7:
            raise RselError("greedy: with plus, it can be at most 0.7; lower it")
        most = int(math.log2(designs + 1))
        groups = min(self.groups or max(1, int(math.log2(designs))), most)
        share = 1 - _SEEDING - self.greedy
        least = max(1 / _SEEDING, math.ceil(groups * 2 ** (groups - 1) / (2**groups - 1)) / share)
        require_budget(self.budget, math.ceil(designs * least - 1e-9), f"{what}, twice")
        options = {"n0": int(share * each), "groups": groups}
        explore = Stage("allocate", explore_by_rank, options, int(share * self.budget))
        return [*self._opening(designs, int(_SEEDING * each)), explore, finish]


def explore_by_rank(state: State, sampler: Sampler, *, n0: int, groups: int) -> State:
    """Group g, from 0, has ⌊k·2^g/(2^G − 1)⌋ designs, with ⌊n0(2^G − 1)/(G·2^g)⌋ runs each."""
    k, powers = len(state.active), 2 ** np.arange(groups)
    sizes = k * powers // powers.sum()
    sizes[-1] += k - sizes.sum()
    rows, counts = state.best_rows(k), (n0 * powers.sum() // (groups * powers)).repeat(sizes)
    state.moments = moments.empty(k)  # The seeding runs only rank.
    sampler.take(state, rows, counts)
    return state


def be_greedy(state: State, sampler: Sampler, *, budget: int) -> State:
    """Give each remaining run to the design with the best mean."""
    runs = OneAtATime(state, sampler)
    queue = [(mean, row) for row, mean in enumerate(state.means.tolist())]
    heapq.heapify(queue)
    while state.samples < budget:
        runs.take(row := queue[0][1])
        heapq.heapreplace(queue, (float(state.means[row]), row))
    state.select_best_mean()
    return state
