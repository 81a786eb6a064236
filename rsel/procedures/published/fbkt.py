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


class FBKT(Procedure):
    """Spend a fixed budget on knockout rounds between pairs of designs."""

    budget: Count
    """The most runs to take, the seeding ones included."""
    phi: Annotated[Number, Field(ge=2, le=100)] = 3
    """φ; a larger one keeps more of the budget for the late rounds."""
    n0: Count | None = None
    """Seeding runs per design. With them, the best so far meets the worst."""

    def _stages(self, designs: int) -> list[Stage]:
        seeding, rounds = (self.n0 or 0) * designs, enumerate(field_sizes(designs), 1)
        least = max(math.ceil(size / _share(r, self.phi) - 1e-9) for r, size in rounds)
        require_budget(self.budget, seeding + least, f"every round of {designs:,} designs")
        options = {"budget": self.budget - seeding, "phi": self.phi}
        opening = self._opening(designs, self.n0) if self.n0 else [self._sample(designs)]
        return [*opening, Stage("finish", tournament, options, self.budget - seeding)]


def tournament(state: State, sampler: Sampler, *, budget: int, phi: float) -> State:
    """Play rounds of pairs until one design is left."""
    dice, is_seeded, totals = sampler.rng(), state.n0 > 0, np.zeros(len(state.designs))

    def add_up(rows: Ints, counts: Ints, values: Floats) -> None:
        totals[rows] += np.add.reduceat(values, counts.cumsum() - counts)

    for number, size in enumerate(field_sizes(len(state.active)), 1):
        field = state.best_rows(size) if is_seeded else dice.permutation(state.active)
        bye, playing = field[: size % 2], field[size % 2 :]
        one, two = playing[: size // 2], playing[: size // 2 - 1 : -1]
        # Only this round's runs count, at the same numbers so that common random numbers pair up.
        totals[:], state.drawn[field] = 0, state.drawn[field].max()
        runs = int(_share(number, phi) * budget + 1e-9) // size
        sampler.take(state, playing if size > 1 else bye, runs, add_up)
        state.active = np.append(bye, np.where(totals[one] <= totals[two], one, two))
    state.selected = int(state.active[0])
    return state


def _share(number: int, phi: float) -> float:
    """Round r gets r/(φ(φ − 1)) · ((φ − 1)/φ)^r of the budget; over all r, that sums to 1."""
    return number / (phi * (phi - 1)) * ((phi - 1) / phi) ** number
