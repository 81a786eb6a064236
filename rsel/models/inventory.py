"""(s, S) inventory policies (Koenig and Law 1985)."""

import math
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from rsel.base.arrays import Floats, Ints, Words
from rsel.base.kernels import inline, kernel
from rsel.base.settings import Count, Goal, Number, Positive, Whole
from rsel.models.base import Model
from rsel.models.streams import Stream, philox, spread
from rsel.stats import special

Level = Annotated[Whole, Field(ge=0, le=10_000)]
Cost = Annotated[Number, Field(ge=0)]
_PRICES = {
    "backlog": (0.0, 0.0, 0.0, 1.0),
    "stock": (0.0, 0.0, 1.0, 0.0),
    "orders": (1.0, 0.0, 0.0, 0.0),
}


class Inventory(Model):
    """(s, S) policies under Poisson demand; the output is the mean cost per month."""

    goal: Goal = "min"
    """Whether the smallest or the largest mean is best."""
    policies: Annotated[list[tuple[Level, Level]], Field(min_length=1)] = Field(
        default=[(20, 40), (20, 80), (40, 60), (40, 100), (60, 100)]
    )
    """[s, S] pairs: a level below s is raised to S at the start of a month."""
    demand: Annotated[Positive, Field(le=1000)] = 25.0
    """The mean demand per month."""
    months: Annotated[Count, Field(le=10_000)] = 30
    """The length of a run, which starts at level S."""
    order_cost: Cost = 32.0
    """The cost of placing an order."""
    unit_cost: Cost = 3.0
    """The cost of a unit ordered."""
    holding_cost: Cost = 1.0
    """The cost of a unit held at a month's end."""
    backlog_cost: Cost = 5.0
    """The cost of a unit owed at a month's end."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if wrong := [list(policy) for policy in self.policies if policy[0] > policy[1]]:
            raise ValueError(f"policies: s exceeds S in {wrong[0]}; write [s, S]")
        return self

    @property
    def size(self) -> int:
        return len(self.policies)

    @property
    def seconds(self) -> float:
        return self.months * 3e-8

    @cached_property
    def _levels(self) -> Ints:
        return np.array(self.policies)

    @cached_property
    def _demand_cdf(self) -> Floats:
        most = int(self.demand + 12 * math.sqrt(self.demand) + 12)
        return np.append(special.pdtr(np.arange(most), self.demand).round(14), 1.0)

    @property
    def _costs(self) -> tuple[float, float, float, float]:
        """Each further output is the cost at a price of 1 for it alone."""
        prices = self.order_cost, self.unit_cost, self.holding_cost, self.backlog_cost
        return _PRICES.get(self.output or "", prices)

    @property
    def output_names(self) -> list[str]:
        return ["cost", *_PRICES]

    def describe(self, designs: Ints) -> dict[str, Any]:
        return {"s": self._levels[designs, 0], "S": self._levels[designs, 1]}

    def means(self, designs: Ints) -> Floats:
        chances = np.diff(self._demand_cdf, prepend=0)
        return _expected_costs(self._levels[designs], chances, self._costs, self.months)

    def simulate(self, stream: Stream, designs: Ints, first: Ints, counts: Ints) -> Floats:
        return _simulate(
            self._levels[designs].repeat(counts, axis=0),
            self._demand_cdf,
            self._costs,
            self.months,
            *spread(stream, designs, first, counts),
            *stream[:2],
        )


@inline
def _month(
    level: int, demand: int, s: int, full: int, costs: tuple[float, ...]
) -> tuple[int, float]:
    """The level at a month's end, and the month's cost."""
    order, unit, holding, backlog = costs
    cost = 0.0
    if level < s:
        cost, level = order + unit * (full - level), full
    level -= demand
    return level, cost + holding * max(level, 0) + backlog * max(-level, 0)


@kernel
def _simulate(
    policies: Ints,
    demand_cdf: Floats,
    costs: tuple[float, ...],
    months: int,
    runs: Words,
    designs: Words,
    seed: int,
    macroreplication: int,
) -> Floats:
    totals = np.zeros(len(policies))
    for i in range(len(policies)):
        s, full = policies[i, 0], policies[i, 1]
        level = full
        for month in range(months):
            word = philox(month, runs[i], designs[i], macroreplication, seed)[0]
            demand = int(np.searchsorted(demand_cdf, (word + 0.5) * 2.0**-32))
            level, cost = _month(level, demand, s, full, costs)
            totals[i] += cost
    return totals / months


@kernel
def _expected_costs(
    policies: Ints, demand_chances: Floats, costs: tuple[float, ...], months: int
) -> Floats:
    """Carry the distribution of the level from month to month."""
    totals = np.zeros(len(policies))
    for i in range(len(policies)):
        s, full = policies[i, 0], policies[i, 1]
        lowest = s - len(demand_chances)
        chances = np.zeros(full - lowest + 1)
        chances[-1] = 1.0
        for _ in range(months):
            following = np.zeros(len(chances))
            for index in range(len(chances)):
                for demand in range(len(demand_chances)):
                    level, cost = _month(lowest + index, demand, s, full, costs)
                    chance = chances[index] * demand_chances[demand]
                    following[level - lowest] += chance
                    totals[i] += chance * cost
            chances = following
    return totals / months
