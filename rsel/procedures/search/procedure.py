"""The default for more designs than a budget can settle. docs/spaces.md has the steps."""

from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from rsel.base.errors import RselError
from rsel.base.names import counted
from rsel.base.settings import Alpha, Count, Positive
from rsel.procedures.adaptive.procedure import Adaptive, Bounds
from rsel.procedures.base import Procedure, chance
from rsel.procedures.search.stage import explore_and_confirm
from rsel.procedures.stages.finished_selection import FinishedSelection
from rsel.procedures.stages.output_ends import Ends
from rsel.procedures.stages.sample import none_yet
from rsel.procedures.stages.stage import Stage
from rsel.questions.intervals import Intervals
from rsel.questions.keys import SHARE
from rsel.questions.phrases import Answer
from rsel.questions.question import Question
from rsel.sampling.state import State

LEAST_BUDGET = 20
_FINALISTS_OF_A_SPACE, _FINALISTS_OF_A_LIST, _SECONDS_A_RUN = 3, 6, 0.003


class Search(Procedure):
    """Explore ranges or a long list by a fitted surface, and confirm the choice on fresh runs."""

    budget: Count
    """The most runs to make, the fresh ones included."""
    delta: Positive | None = None
    """With it, `adaptive` confirms that no finalist or neighbour is better by more than this."""
    alpha: Alpha = 0.05
    """α, the chance allowed for that promise to fail."""
    finalists: Annotated[Count, Field(le=1000)] | None = None
    """The most designs to confirm, besides neighbours: by default 3 of a space, or 6 of a list."""
    bounds: Bounds = None
    """[low, high] that no output leaves, for all or by name. One end is enough: [0, null]."""

    questions: ClassVar[tuple[str, ...]] = ("constraints", "top", "baseline", SHARE)
    allows_common_numbers = updates_variances = has_safeguards = has_finalists = True

    @model_validator(mode="after")
    def _check(self) -> Self:
        Adaptive.check_bounds(self.bounds)
        return self

    @property
    def takes_a_column(self) -> bool:
        return True

    @property
    def takes_unlisted_spaces(self) -> bool:
        return True

    @property
    def has_limit(self) -> bool:
        return True

    @property
    def needs_slack(self) -> bool:
        return False

    @property
    def confidence(self) -> float:
        return 1 - self.alpha

    def entrants(self, designs: int) -> int:
        return min(designs, self.budget)

    def ends(self, question: Question) -> Ends:
        return self._confirmer.ends(question)

    def ranges(self, run: FinishedSelection) -> Intervals:
        return self._confirmer.ranges(run)

    def promise_in_advance(self, question: Question) -> str | None:
        promise = self._confirmer.promise_in_advance(question) if question.has_slack else None
        return promise and self._scoped(promise, "the finalists and any neighbours of the choice")

    def promise_for(self, answer: Answer, state: State) -> str | None:
        measures = state.measures
        scope = f"the {counted(measures.finalists or 0, 'finalist')}"
        if count := measures.neighbours:
            is_own = measures.neighbours_are_the_choices
            scope += (
                f" and {counted(count, 'neighbour')} of {'the choice' if is_own else 'the first'}"
            )
        return self._scoped(self._confirmer.promise_for(answer, state), scope)

    def _scoped(self, promise: str, scope: str) -> str:
        opening = f"{chance(self.confidence)}, "
        scoped = promise.replace(opening, f"{opening}among {scope}, ", 1)
        return f"{scoped} Nothing is promised of other designs: a better one may lie elsewhere."

    @cached_property
    def _confirmer(self) -> Adaptive:
        return Adaptive(delta=self.delta, alpha=self.alpha, bounds=self.bounds)

    def _stages_for(self, question: Question) -> list[Stage]:
        if not question.outputs:
            raise RselError("has nothing to run, as the columns settle the question; use adaptive")
        if self.budget < (least := LEAST_BUDGET * question.top):
            raise RselError(f"budget: {self.budget} is too small; raise it to at least {least}")
        options: dict[str, Any] = {"question": question.as_data(), "ends": self.ends(question)}
        options |= {"alpha": self.alpha, "budget": self.budget, "finalists": self._count(question)}
        seconds = 0.5 + _SECONDS_A_RUN * min(self.budget, 10_000)
        finish = Stage("finish", explore_and_confirm, options, self.budget, own_seconds=seconds)
        return [Stage("sample", none_yet), finish]

    def _count(self, question: Question) -> int:
        """Without a promise, only the choice gets fresh runs, with a runner-up or safer designs."""
        if self.finalists:
            return max(self.finalists, question.top)
        if question.has_slack:
            usual = _FINALISTS_OF_A_SPACE if question.is_unlisted else _FINALISTS_OF_A_LIST
            return usual + 2 * (question.top - 1)
        return question.top + (2 if question.constraints else not question.is_unlisted)
