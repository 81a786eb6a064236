"""A question put to known designs, as plain data that can be hashed and handed to a job."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rsel.base.arrays import Flags, Floats, Ints
from rsel.spaces.region import Region

_CRITERIA = ("objectives", "constraints")


class Criterion(NamedTuple):
    """An objective, or one limit of a constraint. Times `sign`, smaller is better."""

    name: str | None
    sign: float
    slack: float | None
    """δ or the tolerance; None for a δ as small as a limit on the runs allows."""
    is_share: bool = False
    limit: float = 0.0
    """The most that a constraint's mean, times `sign`, may be."""


@dataclass
class Question:
    """What is asked of so many designs. With one objective and no more, it is the plain one."""

    designs: int
    objectives: list[Criterion]
    constraints: list[Criterion] = field(default_factory=list)
    top: int = 1
    baseline: int | None = None
    columns: dict[str, list[float]] = field(default_factory=dict)
    """The criteria that are known exactly."""
    is_pruned: bool = False
    """Whether a Pareto set leaves out the designs that another matches and clearly beats."""
    incumbent: int | None = None
    """A design that stays the choice unless another looks clearly better."""
    is_unlisted: bool = False
    """Whether the designs are a space too large to list. `columns` then has only their names."""
    baseline_point: list[float] | None = None
    """In such a space, the baseline, which is given the first number."""

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "Question":
        fields: dict[str, Any] = {key: [Criterion(*c) for c in data[key]] for key in _CRITERIA}
        return cls(**data | fields)

    def as_data(self) -> dict[str, Any]:
        data = {name: getattr(self, name) for name in self.__dataclass_fields__}
        return data | {key: list(map(list, data[key])) for key in _CRITERIA}

    def among(self, designs: Ints) -> "Question":
        """The same question, put to just those designs, in that order."""
        places = np.flatnonzero(designs == self.baseline).tolist()
        columns = {name: np.array(own)[designs].tolist() for name, own in self.columns.items()}
        baseline = places[0] if places else None
        return replace(self, designs=len(designs), baseline=baseline, columns=columns)

    def listed(self, region: Region, points: Floats) -> "Question":
        """The question of an unlisted space, put to the designs that have been met in it."""
        columns = {name: region.column(name, points).tolist() for name in self.columns}
        return replace(self, designs=len(points), columns=columns, is_unlisted=False)

    @property
    def has_slack(self) -> bool:
        """Whether each output has its δ or its tolerance, without which no answer is certain."""
        return all(each.slack or each.name in self.columns for each in self.criteria)

    @property
    def criteria(self) -> list[Criterion]:
        return [*self.objectives, *self.constraints]

    @property
    def outputs(self) -> list[str | None]:
        """The names that take runs, in the order in which a source gives them."""
        return list(dict.fromkeys(c.name for c in self.criteria if c.name not in self.columns))

    @property
    def is_plain(self) -> bool:
        """Whether it asks for the one best mean of an output, as every procedure can answer."""
        is_one = self.top == 1 and self.baseline is None and len(self.criteria) == 1
        return is_one and not (self.columns or self.objectives[0].is_share)

    @property
    def is_pareto(self) -> bool:
        return len(self.objectives) > 1

    @property
    def delta(self) -> float | None:
        """The gap that settles it. Among several objectives, gaps are multiples of each one's δ."""
        return 1.0 if self.is_pareto else self.objectives[0].slack

    @property
    def goes_in_order(self) -> bool:
        """Whether the designs' order is known, so that the later ones may need no run."""
        return not self.is_pareto and self.objectives[0].name in self.columns

    @cached_property
    def is_ruled_out(self) -> Flags:
        """For each design, whether its own columns break a constraint."""
        is_out = np.zeros(self.designs, bool)
        for each in self.constraints:
            if each.name in self.columns:
                is_out |= each.sign * np.array(self.columns[each.name]) > each.limit
        return is_out

    def first_to_run(self, count: int) -> list[int]:
        """Designs that the columns do not rule out, and that come first if they give an order."""
        rows, first = np.flatnonzero(~self.is_ruled_out), self.objectives[0]
        order = first.sign * np.array(self.columns.get(first.name or "", [0] * self.designs))
        return rows[np.argsort(order[rows], kind="stable")[:count]].tolist()
