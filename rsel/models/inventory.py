"""(s, S) inventory policies (Koenig and Law 1985)."""

import math
from functools import cached_property
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from rsel.base.arrays import Floats, Ints, Words
from rsel.base.kernels import inline, kernel
from rsel.base.settings import Count, Goal, Number, Positive, Whole
from rsel.models import tuning
from rsel.models.base import Model
from rsel.models.streams import Stream, address_words, philox
from rsel.stats import special

Level = Annotated[Whole, Field(ge=0, le=10_000)]
Cost = Annotated[Number, Field(ge=0)]


class _Prices(NamedTuple):
    """What is paid for an order, and for a unit that is ordered, held or owed."""

    order: float = 0.0
    unit: float = 0.0
    holding: float = 0.0
    backlog: float = 0.0


# A further output counts one thing, so it is the cost when that thing costs 1 and the rest nothing.
_PRICES_OF_FURTHER_OUTPUTS = {
    "backlog": _Prices(backlog=1.0),
    "stock": _Prices(holding=1.0),
    "orders": _Prices(order=1.0),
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
        for reorder_point, full_level in self.policies:
            if reorder_point > full_level:
                raise ValueError(
                    f"policies: s exceeds S in [{reorder_point}, {full_level}]; write [s, S]"
                )
        return self

    @property
    def size(self) -> int:
        return len(self.policies)

    @property
    def seconds(self) -> float:
        return self.months * tuning.INVENTORY_SECONDS_PER_MONTH

    @property
    def output_names(self) -> list[str]:
        return ["cost", *_PRICES_OF_FURTHER_OUTPUTS]

    def describe(self, designs: Ints) -> dict[str, Any]:
        return {"s": self._policy_table[designs, 0], "S": self._policy_table[designs, 1]}

    def means(self, designs: Ints) -> Floats:
        demand_chances = np.diff(self._demand_cdf, prepend=0)
        policies = self._policy_table[designs]
        return _expected_costs(policies, demand_chances, self._prices, self.months)

    def simulate(self, stream: Stream, designs: Ints, first: Ints, counts: Ints) -> Floats:
        run_words, design_words = address_words(designs, first, counts, stream.common)
        policy_of_run = self._policy_table[designs].repeat(counts, axis=0)
        return _simulate(
            policy_of_run,
            self._demand_cdf,
            self._prices,
            self.months,
            run_words,
            design_words,
            stream.seed,
            stream.macroreplication,
        )

    @cached_property
    def _policy_table(self) -> Ints:
        """Every design's s and S, with shape (size, 2)."""
        return np.array(self.policies)

    @cached_property
    def _demand_cdf(self) -> Floats:
        """The chance of a month's demand being at most 0, 1, 2 and so on. The last entry is 1."""
        # Twelve deviations above the mean, what is left of the tail is lost in round-off.
        largest_demand = int(self.demand + 12 * math.sqrt(self.demand) + 12)
        cdf = special.pdtr(np.arange(largest_demand), self.demand)
        # Rounding drops the last digits, in which libraries differ.
        return np.append(cdf.round(14), 1.0)

    @cached_property
    def _prices(self) -> _Prices:
        """The prices at which the cost is the chosen output."""
        if self.output is not None and self.output in _PRICES_OF_FURTHER_OUTPUTS:
            return _PRICES_OF_FURTHER_OUTPUTS[self.output]
        return _Prices(self.order_cost, self.unit_cost, self.holding_cost, self.backlog_cost)


@inline
def _month(
    level: int, demand: int, reorder_point: int, full_level: int, prices: _Prices
) -> tuple[int, float]:
    """Return the level at a month's end, and the month's cost. A negative level is a backlog."""
    ordering_cost = 0.0
    if level < reorder_point:
        ordering_cost = prices.order + prices.unit * (full_level - level)
        level = full_level
    level -= demand
    holding_cost = prices.holding * max(level, 0)
    backlog_cost = prices.backlog * max(-level, 0)
    return level, ordering_cost + holding_cost + backlog_cost


@kernel
def _simulate(
    policies: Ints,
    demand_cdf: Floats,
    prices: _Prices,
    months: int,
    run_words: Words,
    design_words: Words,
    seed: int,
    macroreplication: int,
) -> Floats:
    """Return each run's mean cost per month, with shape (runs,). `policies` is (runs, 2)."""
    totals = np.zeros(len(policies))
    for i in range(len(policies)):
        reorder_point = policies[i, 0]
        full_level = policies[i, 1]
        level = full_level
        for month in range(months):
            word = philox(month, run_words[i], design_words[i], macroreplication, seed)[0]
            uniform = (word + 0.5) * 2.0**-32
            demand = int(np.searchsorted(demand_cdf, uniform))
            level, cost = _month(level, demand, reorder_point, full_level, prices)
            totals[i] += cost
    return totals / months


@kernel
def _expected_costs(policies: Ints, demand_chances: Floats, prices: _Prices, months: int) -> Floats:
    """Return each policy's exact mean cost per month, with shape (n,). `policies` is (n, 2).

    The distribution of the level is carried from month to month. `demand_chances[d]` is the
    chance of a demand of d.
    """
    totals = np.zeros(len(policies))
    for i in range(len(policies)):
        reorder_point = policies[i, 0]
        full_level = policies[i, 1]
        lowest_level = reorder_point - len(demand_chances)
        # Entry j is the chance of the level `lowest_level + j`. A run starts full.
        level_chances = np.zeros(full_level - lowest_level + 1)
        level_chances[-1] = 1.0
        for _ in range(months):
            next_chances = np.zeros(len(level_chances))
            for j in range(len(level_chances)):
                level = lowest_level + j
                for demand in range(len(demand_chances)):
                    next_level, cost = _month(level, demand, reorder_point, full_level, prices)
                    chance = level_chances[j] * demand_chances[demand]
                    next_chances[next_level - lowest_level] += chance
                    totals[i] += chance * cost
            level_chances = next_chances
    return totals / months
