"""Nelson, Swann, Goldsman and Song (2001): screening, alone or before Rinott's stage."""

import math
from dataclasses import replace
from typing import Annotated, ClassVar

from pydantic import Field

from rsel.base.settings import Alpha, Number
from rsel.procedures.base import NORMAL, All, Auto, FirstStage, Guaranteed, Procedure, chance
from rsel.procedures.published.screen import screen
from rsel.procedures.published.second_stage import rinott
from rsel.procedures.stages.choose import whole_subset
from rsel.procedures.stages.finished_selection import FinishedSelection
from rsel.procedures.stages.fixed_samples import independent_ranges, paired_ranges, screen_all
from rsel.procedures.stages.stage import Stage
from rsel.questions.intervals import Intervals
from rsel.questions.phrases import Answer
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
            kept = Stage("screen", screen_all, {"alpha": self.alpha})
        else:
            kept = Stage(
                "screen", screen, self.model_dump(include={"delta", "alpha"}) | {"among": designs}
            )
        return [*self._opening(designs, self.n0), kept, Stage("finish", whole_subset)]

    def promise(self, designs: int) -> str:
        has_lead = self.delta and not self.takes_whole_tables
        return self._promised(f", if the best leads by {self.delta:g} or more" if has_lead else "")

    def promise_for(self, answer: Answer, state: State) -> str | None:
        if not self.takes_whole_tables:
            return super().promise_for(answer, state)
        if (certified := state.measures.certified_delta) is None or certified in (0, math.inf):
            return self._promised("")
        within = replace(answer, gap=rounded_up(certified, 3)).amounts[0]
        return self._promised(f", and the leader is within {within} of it")

    def ranges(self, run: FinishedSelection) -> Intervals | None:
        if not self.takes_whole_tables or run.state.stopped:
            return None
        if run.common:
            return paired_ranges(run.question, run.state, run.alpha, run.histories()[0])
        return independent_ranges(run.question, run.state, run.alpha)

    def _promised(self, more: str) -> str:
        return f"{chance(self.confidence)}, the subset holds the best{more}. This assumes {NORMAL}."


class NSGS(Guaranteed):
    """Screen out clear losers, then run Rinott's second stage on the rest."""

    n0: FirstStage | Auto = 20
    """First-stage runs per design, or `auto` for a pilot to choose."""

    def _stages(self, designs: int) -> list[Stage]:
        half = {"delta": self.delta, "alpha": self.alpha / 2}
        return [
            *self._opening(designs, self.n0, shape="screen", **half),
            Stage("screen", screen, half | {"among": designs}),
            Stage("finish", rinott, half | {"among": designs}, 100 * designs, one_batch=True),
        ]

    def promise(self, designs: int) -> str:
        return self._best()
