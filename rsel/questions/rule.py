"""What every question says from the bounds: what is chosen, how surely, and who is in the way."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.questions.question import Question
from rsel.questions.ranges import Ranges


class Rule(ABC):
    """The promise rests on `gap` alone; docs/questions.md proves it."""

    def __init__(self, question: Question) -> None:
        self.question = question

    @property
    @abstractmethod
    def hoped_for(self) -> int:
        """How many designs' optimistic bounds the proof needs."""

    @abstractmethod
    def favourites(self, ranges: Ranges, doubt: float = 0) -> Ints:
        """What the means would choose, with `doubt` standard errors held against each."""

    @abstractmethod
    def needs(self, ranges: Ranges, delta: float, doubt: float) -> Floats:
        """The runs that each design looks to need in all; 0 for one that is not in the way."""

    @abstractmethod
    def _lead_over(self, ranges: Ranges, chosen: Ints) -> float:
        """The most by which the open designs may beat `chosen`."""

    def _candidates(self, ranges: Ranges) -> Iterator[Ints]:
        """The choices to try, the preferred first."""
        yield self.favourites(ranges)

    def gap(self, ranges: Ranges, chosen: Ints) -> float:
        """The smallest δ at which the bounds keep the promise for `chosen`."""
        return max(0.0, self._lead_over(ranges, chosen)) if ranges.meets[chosen].all() else math.inf

    def choose(self, ranges: Ranges) -> tuple[Ints, float]:
        """The first choice that is settled; else the nearest to that, with its gap."""
        nearest, least = None, math.inf
        for chosen in self._candidates(ranges):
            if (gap := self.gap(ranges, chosen)) < least:
                nearest, least = chosen, gap
            if least <= (self.question.delta or 0):
                break
        nearest = self.favourites(ranges) if nearest is None else nearest
        return nearest[np.argsort(ranges.means[0, nearest], kind="stable")], least


def in_units(leads: Floats, best_cases: Floats, *, is_share: bool) -> Floats:
    """Leads as they are, or as shares of the leading designs' means."""
    if not is_share:
        return leads
    with np.errstate(all="ignore"):
        return np.where(np.isfinite(leads) & (leads != 0), leads / np.abs(best_cases), leads)
