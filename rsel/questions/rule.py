"""What every kind of question defines: its rule, its words and its pictures."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.questions.intervals import Intervals
from rsel.questions.phrases import Answer, limits
from rsel.questions.question import Question


class Rule(ABC):
    """Reads an answer from the bounds. The promise rests on `gap`; docs/questions.md proves it."""

    key: ClassVar[str | None] = None
    """The key that asks this kind of question."""
    who: ClassVar[str] = "each chosen design"
    """What the promise calls the answer."""

    def __init__(self, question: Question) -> None:
        self.question = question

    @classmethod
    @abstractmethod
    def is_asked(cls, question: Question) -> bool: ...

    # The rule

    @property
    @abstractmethod
    def witnesses(self) -> int:
        """How many designs' optimistic bounds the proof needs."""

    @abstractmethod
    def favourites(self, ranges: Intervals, doubt: float = 0) -> Ints:
        """What the means would choose, with `doubt` standard errors held against each."""

    @abstractmethod
    def runs_needed(self, ranges: Intervals, delta: float, doubt: float) -> Floats:
        """Estimate how many runs each design needs in all. Designs already ruled out need 0."""

    @abstractmethod
    def margins(self, guesses: Intervals) -> Floats:
        """For each design, how many standard errors it is from changing `favourites`."""

    def next_in_line(self, ranges: Intervals) -> Ints:
        """The designs without runs that are likely to be tried soon."""
        return np.empty(0, np.int64)

    def defensible(self, ranges: Intervals, guess: Ints) -> Ints:
        """The answer to give when the runs have ended and the means favour `guess`."""
        return guess

    @abstractmethod
    def lead_over(self, ranges: Intervals, chosen: Ints) -> float:
        """The most by which the open designs may beat `chosen`."""

    def candidates(self, ranges: Intervals) -> Iterator[Ints]:
        """The choices to try, the preferred first."""
        yield self.favourites(ranges)

    def is_final(self, ranges: Intervals, chosen: Ints) -> bool:
        """Whether a choice that keeps the promise needs no further runs for another reason."""
        return True

    def gap(self, ranges: Intervals, chosen: Ints) -> float:
        """The smallest δ at which the bounds keep the promise for `chosen`."""
        return (
            max(0.0, self.lead_over(ranges, chosen))
            if ranges.is_feasible[chosen].all()
            else math.inf
        )

    def choose(self, ranges: Intervals) -> tuple[Ints, float]:
        """The first choice that is settled; else the nearest to that, with its gap."""
        nearest, least, tried = None, math.inf, set()
        for chosen in self.candidates(ranges):
            if (members := frozenset(chosen.tolist())) in tried:
                continue
            tried.add(members)
            if (gap := self.gap(ranges, chosen)) < least:
                nearest, least = chosen, gap
            if least <= (self.question.delta or 0):
                break
        nearest = self.favourites(ranges) if nearest is None else nearest
        return nearest[np.argsort(ranges.estimates[0, nearest], kind="stable")], least

    # The words

    @abstractmethod
    def headline(self, names: str, chosen: list[int]) -> str:
        """For a finished selection that has chosen at least one design."""

    @abstractmethod
    def claims(self, answer: Answer) -> list[str]:
        """What holds of `answer`, besides that it meets the limits."""

    def promise(self, answer: Answer) -> str:
        if not answer.chosen:
            return f"there is no design{answer.with_spare}"
        meets = f"{self.subject(answer)} has {limits(self.question, answer.units)}"
        *parts, last = [meets] * bool(self.question.constraints) + self.claims(answer)
        return ", ".join(parts) + ", and " * bool(parts) + last

    def promise_in_advance(self) -> str:
        """Whatever the answer turns out to be."""
        text = self.promise(Answer(self.question, list(range(self.question.top))))
        return text + ", unless there is no such design" * bool(self.question.constraints)

    def subject(self, answer: Answer) -> str:
        return self.who

    def reference(self, chosen: list[int]) -> tuple[int, str] | None:
        """The design to measure the choice's gain from, and its role; None for the runner-up."""
        return None

    def why_not(self, row: int, chosen: list[int]) -> str:
        """Why a design with a better mean than a chosen one is passed over."""
        return "on its runs, it may be further from the best than the choice can be"

    # The pictures

    @property
    def pictures(self) -> list[str]:
        """By their names in `report.question_figures`."""
        return ["constraints"] * bool(self.question.constraints)
