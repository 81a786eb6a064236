"""The fixed-budget knockout tournament of Hong, Jiang and Zhong (2022), plain or seeded."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from rsel.base.arrays import Floats, Ints
from rsel.base.settings import Count, Number
from rsel.procedures.base import Procedure, require_budget
from rsel.procedures.published.halving import field_sizes
from rsel.procedures.stages.stage import Stage
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State

# Keeps a whole number that floating point has just missed from being rounded to the next.
_ROUNDING_ERROR = 1e-9


class FBKT(Procedure):
    """Spend a fixed budget on knockout rounds between pairs of designs."""

    budget: Count
    """The most runs to take, the seeding ones included."""
    phi: Annotated[Number, Field(ge=2, le=100)] = 3
    """φ; a larger one keeps more of the budget for the late rounds."""
    n0: Count | None = None
    """Seeding runs per design. With them, the best so far meets the worst."""

    def _stages(self, designs: int) -> list[Stage]:
        seeding_runs = (self.n0 or 0) * designs
        least_budget = seeding_runs + _least_budget(designs, self.phi)
        require_budget(self.budget, least_budget, f"every round of {designs:,} designs")
        budget = self.budget - seeding_runs
        finish = Stage("finish", tournament, {"budget": budget, "phi": self.phi}, samples=budget)
        if self.n0:
            return [*self._opening(designs, self.n0), finish]
        return [self._sample(designs), finish]


def tournament(state: State, sampler: Sampler, *, budget: int, phi: float) -> State:
    """Play rounds of pairs until one design is left. `budget` is for those rounds alone."""
    rng = sampler.rng()
    is_seeded = state.n0 > 0
    for round_number, size in enumerate(field_sizes(len(state.active)), start=1):
        field = state.best_rows(size) if is_seeded else rng.permutation(state.active)
        # All get the same run numbers, so that common random numbers pair up.
        state.drawn[field] = state.drawn[field].max()
        runs_each = int(_share_of_round(round_number, phi) * budget + _ROUNDING_ERROR) // size
        state.active = _play_round(state, sampler, field, runs_each)
    state.selected = int(state.active[0])
    return state


def _play_round(state: State, sampler: Sampler, field: Ints, runs_each: int) -> Ints:
    """Return the rows of `field` that go on. The first meets the last, and so on inwards.

    In an odd field, the first goes on without a match. Only this round's runs decide a match.
    """
    if len(field) == 1:  # The only design is still run, so that it has an estimate.
        sampler.take(state, field, runs_each)
        return field
    totals = np.zeros(len(state.designs))

    def add_to_totals(rows: Ints, counts: Ints, values: Floats) -> None:
        totals[rows] += np.add.reduceat(values, counts.cumsum() - counts)

    matches, byes = divmod(len(field), 2)
    players = field[byes:]
    sampler.take(state, players, runs_each, add_to_totals)
    front = players[:matches]
    back = players[matches:][::-1]
    winners = np.where(totals[front] <= totals[back], front, back)
    return np.append(field[:byes], winners)


def _least_budget(designs: int, phi: float) -> int:
    """Return the least budget whose share gives each design a run, in every round."""
    least = 0
    for round_number, size in enumerate(field_sizes(designs), start=1):
        needed = math.ceil(size / _share_of_round(round_number, phi) - _ROUNDING_ERROR)
        least = max(least, needed)
    return least


def _share_of_round(round_number: int, phi: float) -> float:
    """Return round r's share of the budget, r/(φ(φ − 1)) · ((φ − 1)/φ)^r. All r sum to 1."""
    return round_number / (phi * (phi - 1)) * ((phi - 1) / phi) ** round_number
