"""Where each design's means may lie, and what that says of the constraints. Smallest is best."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rsel.base.arrays import Flags, Floats, Ints
from rsel.questions.question import Question

# A design is expected to meet a limit if its mean is this share of the tolerance inside it.
# That is over half, as the pessimistic bound that must show it is the wider one.
_INSIDE = 0.55


@dataclass
class Ranges:
    """A line for each criterion, the objectives first, and an entry for each design."""

    question: Question
    counts: Ints
    means: Floats
    errors: Floats
    hopes: Floats
    """The radii of the optimistic bounds; `fears` are those of the pessimistic ones."""
    fears: Floats

    @classmethod
    def exact(cls, question: Question, means: Floats) -> "Ranges":
        return cls(question, np.ones(question.designs, np.int64), means, *[0 * means] * 3)

    @cached_property
    def best_cases(self) -> Floats:
        return self.means - self.hopes

    @cached_property
    def worst_cases(self) -> Floats:
        return self.means + self.fears

    @cached_property
    def is_seen(self) -> Flags:
        """Whether the design has all its means."""
        return (self.counts > 0) | (not self.question.outputs)

    @cached_property
    def meets(self) -> Flags:
        """Whether it surely meets every constraint."""
        return self._keeps(self.worst_cases, 0)

    @cached_property
    def is_open(self) -> Flags:
        """Whether it may meet every constraint with the tolerance to spare."""
        return self._keeps(self.best_cases, 1)

    @cached_property
    def is_likely(self) -> Flags:
        """Whether it looks easier to show that it meets the constraints than to close it."""
        return self.meets | (self.is_open & self.is_seen & self._keeps(self.means, _INSIDE))

    def runs_to_meet(self, rows: Ints) -> Floats:
        rooms = self._limits - self.means[self._first :, rows]
        return need(self.counts[rows], self.fears[self._first :, rows], rooms).max(0, initial=0)

    def runs_to_close(self, rows: Ints) -> Floats:
        rooms = self.means[self._first :, rows] - self._limits + self._tolerances
        needs = need(self.counts[rows], self.hopes[self._first :, rows], rooms)
        return needs.min(0, initial=math.inf)

    def _keeps(self, values: Floats, spare: float) -> Flags:
        return np.asarray((values[self._first :] <= self._limits - spare * self._tolerances).all(0))

    @property
    def _first(self) -> int:
        return len(self.question.objectives)

    @cached_property
    def _limits(self) -> Floats:
        return np.array([each.limit for each in self.question.constraints])[:, None]

    @cached_property
    def _tolerances(self) -> Floats:
        return np.array([each.slack for each in self.question.constraints])[:, None]


def need(counts: Ints, radii: Floats, rooms: Floats) -> Floats:
    """The runs at which a radius, shrinking as 1/√n, fits into its room."""
    with np.errstate(all="ignore"):
        needs = np.maximum(counts, 1) * (radii / rooms) ** 2
    return np.where(rooms > 0, needs, np.where(radii <= rooms, 0, math.inf))
