"""The best design, where the one in use is replaced only by one that is truly better."""

import math
from collections.abc import Iterator

import numpy as np

from rsel.base.arrays import Flags, Floats, Ints
from rsel.questions.best import Best
from rsel.questions.intervals import Intervals
from rsel.questions.phrases import Answer, limits
from rsel.questions.question import Question

# About how many standard errors it takes for bounds to show a lead.
_ERRORS_TO_SHOW = 4.0


class Baseline(Best):
    """The rule and the words for a study with a `baseline`."""

    key = "baseline"

    @classmethod
    def is_asked(cls, question: Question) -> bool:
        return question.baseline is not None

    @property
    def witnesses(self) -> int:
        return 2

    def is_beaten(self, ranges: Intervals, chosen: Ints) -> bool:
        return bool(ranges.leads(0, chosen, np.array([self._row])).max() < 0)

    def margins(self, guesses: Intervals) -> Floats:
        """A leader must also be shown to beat the baseline, so both need runs until it is."""
        margins, leaders = super().margins(guesses), self.favourites(guesses)
        both = np.append(leaders, self._row)
        margins[both] = np.minimum(margins[both], max(margins[self._row] - _ERRORS_TO_SHOW, 0))
        return margins

    def defensible(self, ranges: Intervals, guess: Ints) -> Ints:
        may_stay = ranges.looks_feasible[self._row]
        is_replaced = len(guess) and self._row not in guess and self.is_beaten(ranges, guess)
        return np.array([self._row]) if may_stay and not is_replaced else guess

    @property
    def _row(self) -> int:
        assert self.question.baseline is not None
        return self.question.baseline

    def candidates(self, ranges: Intervals) -> Iterator[Ints]:
        others = list(super().candidates(ranges))
        yield from (chosen for chosen in others if len(chosen) and self.is_beaten(ranges, chosen))
        yield np.array([self._row])
        yield from others

    def lead_over(self, ranges: Intervals, chosen: Ints) -> float:
        displaces = len(chosen) and self._row not in chosen and ranges.may_be_feasible[self._row]
        if displaces and not self.is_beaten(ranges, chosen):
            return math.inf
        return super().lead_over(ranges, chosen)

    def _scores(self, ranges: Intervals, doubt: float) -> Floats:
        """Where it is under δ/2 behind, keeping the baseline is the easier to defend."""
        scores, row = super()._scores(ranges, doubt), np.array([self._row])
        allowed = super()._allowances(ranges, row, self.question.delta or 0)
        scores[row] = np.nextafter(scores[row] - allowed / 2, -math.inf)
        return scores

    def _allowances(self, ranges: Intervals, rivals: Ints, delta: float) -> Floats:
        # A tie does not displace it.
        less_than_none = -np.spacing(abs(ranges.estimates[0, self._row]))
        return np.where(
            rivals == self._row, less_than_none, super()._allowances(ranges, rivals, delta)
        )

    def _is_in_the_way(self, ranges: Intervals, leaders: Ints, rivals: Ints, delta: float) -> Flags:
        is_unbeaten = (rivals == self._row) & (ranges.leads(0, leaders, rivals) >= 0)
        return is_unbeaten | super()._is_in_the_way(ranges, leaders, rivals, delta)

    def headline(self, names: str, chosen: list[int]) -> str:
        if self._row in chosen:
            return f"Keep the baseline, {names}."
        return f"Choose {names} in place of the baseline."

    def promise_in_advance(self) -> str:
        text = self.promise(Answer(self.question, [self._row]))
        text = text.replace("the baseline", "the choice", 1)
        text += ", and the baseline is replaced only by a design that truly beats it"
        unless = " or if it is not one of those, unless there is no such design"
        return text + unless * bool(self.question.constraints)

    def subject(self, answer: Answer) -> str:
        return "the baseline" if self._row in answer.chosen else self.who

    def claims(self, answer: Answer) -> list[str]:
        if self._row in answer.chosen:
            return super().claims(answer)
        nobody = f"no design{answer.with_spare} beats"
        if answer.ranges and not self.is_beaten(answer.ranges, np.array(answer.chosen)):
            unfit = f"the baseline does not have {limits(self.question, answer.units, spare=True)}"
            return [unfit, f"{nobody} {self.who} {answer.by_more}"]
        who = "it" if self.question.constraints else self.who
        return [f"{who} truly beats the baseline", f"{nobody} it {answer.by_more}"]

    def reference(self, chosen: list[int]) -> tuple[int, str] | None:
        return None if self._row in chosen else (self._row, "baseline")

    def why_not(self, row: int, chosen: list[int]) -> str:
        if self._row in chosen:
            return "it is not shown to beat the baseline"
        return super().why_not(row, chosen)

    @property
    def pictures(self) -> list[str]:
        return ["gains", *super().pictures]
