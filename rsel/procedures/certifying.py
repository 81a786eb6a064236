"""What `adaptive`, `envelope` and `race` share: bounds that certify a δ whenever they stop."""

import math
from typing import Any, ClassVar, Self

from pydantic import model_validator

from rsel.base.errors import RselError, suggest
from rsel.base.settings import Positive
from rsel.procedures.base import Guaranteed, Ordinal, chance
from rsel.procedures.stages.output_ends import Ends, with_yes_no
from rsel.questions.catalog import rule_of
from rsel.questions.phrases import Answer
from rsel.questions.question import Criterion, Question
from rsel.sampling.state import State


class Certifying(Ordinal, Guaranteed):
    """A procedure whose bounds hold at all sample sizes, and so for every δ at once."""

    delta: Positive | None = None  # type: ignore[assignment]
    """δ, the smallest difference that matters. Without it, as small as a limit allows."""
    bounds: Any = None

    allows_common_numbers: ClassVar[bool] = True
    updates_variances: ClassVar[bool] = True

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_bounds(self.bounds)
        return self

    @staticmethod
    def check_bounds(bounds: Any) -> None:
        pairs = bounds.values() if isinstance(bounds, dict) else [bounds]
        if any(pair and None not in pair and pair[0] >= pair[1] for pair in pairs):
            raise ValueError("bounds should be [low, high], with low below high")

    @property
    def takes_a_column(self) -> bool:
        return not self.sample_size

    def ends(self, question: Question) -> Ends:
        if not isinstance(self.bounds, dict):
            return [_ends(self.bounds) for _ in question.outputs]
        if question.outputs == [None]:
            raise RselError("bounds: with one output, write just [low, high]")
        if unknown := [name for name in self.bounds if name not in question.outputs]:
            known = suggest(unknown[0], filter(None, question.outputs))
            raise RselError(f"bounds: '{unknown[0]}' is no output that the question uses; {known}")
        return [_ends(self.bounds.get(name)) for name in question.outputs]

    def promise(self, designs: int) -> str | None:
        plain = self.model_copy(update={"bounds": None}) if isinstance(self.bounds, dict) else self
        return plain.promise_in_advance(Question(designs, [Criterion(None, 1.0, self.delta)]))

    def promise_in_advance(self, question: Question) -> str | None:
        return self._promised(rule_of(question).promise_in_advance(), question, State())

    def promise_for(self, answer: Answer, state: State) -> str:
        claim = rule_of(answer.question).promise(answer)
        if not state.samples:
            return f"By the designs' own columns, {claim}."
        return self._promised(claim, answer.question, state)

    def _promised(self, claim: str, question: Question, state: State) -> str:
        basis = self._basis(question, with_yes_no(self.ends(question), state))
        return f"{chance(self.confidence)}, {claim}. {basis}{self._sample_note(question.designs)}"

    def _basis(self, question: Question, ends: Ends) -> str:
        """What the promise rests on, as a sentence."""
        raise NotImplementedError

    def _require_an_end(self, question: Question) -> None:
        """Refuse the settings with which the question would never be settled, or not soundly."""
        if question.is_plain and not (self.delta or self.has_limit):
            raise RselError(
                "delta: is missing; add the smallest difference that matters, as in delta: 5; or a "
                "limit on the runs: budget, max_samples or max_time"
            )
        if self.sample_size and not question.is_plain:
            raise RselError(
                "sample_size: no promise is proved for it with this question; remove it"
            )


def _ends(pair: tuple[float | None, float | None] | None) -> list[float] | None:
    low, high = pair or (None, None)
    if low is None and high is None:
        return None
    return [-math.inf if low is None else low, math.inf if high is None else high]
