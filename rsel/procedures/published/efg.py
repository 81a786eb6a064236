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

# EFG+ spends this share of the budget on ranking the designs.
_SEEDING_SHARE = 0.2
# That leaves a tenth of the budget to explore with.
_MOST_GREEDY_WITH_SEEDING = 0.7
# Keeps a whole number that floating point has just missed from being rounded to the next.
_ROUNDING_ERROR = 1e-9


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
        if self.plus:
            exploration = self._seeded_exploration(designs)
        else:
            exploration = self._even_exploration(designs)
        greedy_runs = int(self.greedy * self.budget) + designs
        finish = Stage("finish", be_greedy, {"budget": self.budget}, samples=greedy_runs)
        return [*exploration, finish]

    def _even_exploration(self, designs: int) -> list[Stage]:
        """Return EFG's stages before the greedy one."""
        share = 1 - self.greedy
        least_budget = math.ceil(designs / share - _ROUNDING_ERROR)
        require_budget(self.budget, least_budget, f"a run of each of {designs:,} designs")
        return self._opening(designs, self._runs_per_design(share, designs))

    def _seeded_exploration(self, designs: int) -> list[Stage]:
        """Return EFG+'s stages before the greedy one: rank the designs, then explore by rank."""
        if self.greedy > _MOST_GREEDY_WITH_SEEDING:
            raise RselError(
                f"greedy: with plus, it can be at most {_MOST_GREEDY_WITH_SEEDING}; lower it"
            )
        groups = self.groups or max(1, int(math.log2(designs)))
        groups = min(groups, int(math.log2(designs + 1)))  # With more, the first would be empty.
        share = 1 - _SEEDING_SHARE - self.greedy

        # Every design needs a seeding run, and one more even if it falls in the last group.
        least_n0 = math.ceil(groups * 2 ** (groups - 1) / (2**groups - 1))
        least_per_design = max(1 / _SEEDING_SHARE, least_n0 / share)
        least_budget = math.ceil(designs * least_per_design - _ROUNDING_ERROR)
        require_budget(self.budget, least_budget, f"a run of each of {designs:,} designs, twice")

        seeding = self._opening(designs, self._runs_per_design(_SEEDING_SHARE, designs))
        options = {"n0": self._runs_per_design(share, designs), "groups": groups}
        explore = Stage("allocate", explore_by_rank, options, samples=int(share * self.budget))
        return [*seeding, explore]

    def _runs_per_design(self, share: float, designs: int) -> int:
        """Return the whole runs that each design gets from that share of the budget."""
        return int(share * (self.budget / designs + _ROUNDING_ERROR))


def explore_by_rank(state: State, sampler: Sampler, *, n0: int, groups: int) -> State:
    """Rank the designs into groups of doubling size, and give each group the same number of runs.

    Of G groups, group g (from 0) has ⌊k·2^g/(2^G − 1)⌋ designs, with ⌊n0(2^G − 1)/(G·2^g)⌋ runs
    each. So `n0` is the average over all k designs.
    """
    designs = len(state.active)
    weights = 2 ** np.arange(groups)
    sizes = designs * weights // weights.sum()
    sizes[-1] += designs - sizes.sum()
    runs_each = n0 * weights.sum() // (groups * weights)
    ranking = state.best_rows(designs)
    state.moments = moments.empty(designs)  # The seeding runs only rank.
    sampler.take(state, ranking, runs_each.repeat(sizes))
    return state


def be_greedy(state: State, sampler: Sampler, *, budget: int) -> State:
    """Give each remaining run to the design with the best mean."""
    single_runs = OneAtATime(state, sampler)
    heap = [(mean, row) for row, mean in enumerate(state.means.tolist())]
    heapq.heapify(heap)
    while state.samples < budget:
        _, leader = heap[0]
        single_runs.take(leader)
        heapq.heapreplace(heap, (float(state.means[leader]), leader))
    state.select_best_mean()
    return state
