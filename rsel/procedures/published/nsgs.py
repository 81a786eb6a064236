"""Nelson, Swann, Goldsman and Song (2001): screening, alone or before Rinott's stage."""

import math
from dataclasses import replace
from typing import Annotated, ClassVar

from pydantic import Field

from rsel.base.settings import Alpha, Number
from rsel.engine.bounds import BoundingMethod
from rsel.procedures.base import NORMAL, All, Auto, FirstStage, Guaranteed, Procedure, chance
from rsel.procedures.published.screen import screen
from rsel.procedures.published.second_stage import rinott
from rsel.procedures.stages.choose import whole_subset
from rsel.procedures.stages.stage import Stage
from rsel.procedures.stages.whole_table import method_for_a_table, screen_all
from rsel.questions.phrases import Answer
from rsel.questions.question import Question
from rsel.sampling.state import State
from rsel.stats.rounding import rounded_up


class Subset(Procedure):
    """One stage that returns the designs which may be best."""

    n0: FirstStage | All = 20
    """Runs a design; or `all` that a table has, however uneven."""
    alpha: Alpha = 0.05
    """α, the chance allowed for the subset to miss the best."""
    delta: Annotated[Number, Field(ge=0)] = 0.0
    """A lead that the best is taken to have; it makes the subset smaller."""

    fixed_sizes: ClassVar[bool] = True

    @property
    def confidence(self) -> float:
        return 1 - self.alpha

    @property
    def takes_whole_tables(self) -> bool:
        return self.n0 == "all"

    @property
    def takes_common_numbers(self) -> bool:
        return self.takes_whole_tables

    def _stages(self, designs: int) -> list[Stage]:
        if self.takes_whole_tables:
            screening = Stage("screen", screen_all, {"alpha": self.alpha})
        else:
            options = {"alpha": self.alpha, "delta": self.delta, "among": designs}
            screening = Stage("screen", screen, options)
        return [*self._opening(designs, self.n0), screening, Stage("finish", whole_subset)]

    def own_method(
        self, question: Question, state: State, *, common: bool
    ) -> BoundingMethod | None:
        if self.takes_whole_tables and not state.stopped:
            return method_for_a_table(question.designs, common=common)
        return None

    def promise(self, designs: int) -> str:
        if self.delta and not self.takes_whole_tables:
            return self._holds_the_best(f", if the best leads by {self.delta:g} or more")
        return self._holds_the_best()

    def promise_for(self, answer: Answer, state: State) -> str | None:
        if not self.takes_whole_tables:
            return super().promise_for(answer, state)
        certified = state.measures.certified_delta
        if not certified or certified == math.inf:
            return self._holds_the_best()
        (within,) = replace(answer, gap=rounded_up(certified, 3)).amounts
        return self._holds_the_best(f", and the leader is within {within} of it")

    def _holds_the_best(self, further_clause: str = "") -> str:
        return (
            f"{chance(self.confidence)}, the subset holds the best{further_clause}. "
            f"This assumes {NORMAL}."
        )


class NSGS(Guaranteed):
    """Screen out clear losers, then run Rinott's second stage on the rest."""

    n0: FirstStage | Auto = 20
    """First-stage runs per design, or `auto` for a pilot to choose."""

    def _stages(self, designs: int) -> list[Stage]:
        # The screen and the second stage each get half of α.
        half = {"delta": self.delta, "alpha": self.alpha / 2}
        return [
            *self._opening(designs, self.n0, shape="screen", **half),
            Stage("screen", screen, half | {"among": designs}),
            Stage("finish", rinott, half | {"among": designs}, 100 * designs, one_batch=True),
        ]

    def promise(self, designs: int) -> str:
        return self._best()
