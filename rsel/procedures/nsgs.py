"""Nelson, Swann, Goldsman and Song (2001): screening, alone or before Rinott's stage."""

from typing import Annotated, ClassVar

from pydantic import Field

from rsel.base.settings import Alpha, Number
from rsel.procedures.base import NORMAL, Auto, FirstStage, Guaranteed, Procedure, chance
from rsel.procedures.stages.choose import whole_subset
from rsel.procedures.stages.screen import screen
from rsel.procedures.stages.second import rinott
from rsel.procedures.stages.stage import Stage


class Subset(Procedure):
    """One stage that returns the designs which may be best."""

    n0: FirstStage = 20
    """Observations a design."""
    alpha: Alpha = 0.05
    """α, the chance allowed for the subset to miss the best."""
    delta: Annotated[Number, Field(ge=0)] = 0.0
    """A lead that the best is taken to have; it makes the subset smaller."""

    fixed_sizes: ClassVar[bool] = True

    @property
    def confidence(self) -> float:
        return 1 - self.alpha

    def _stages(self, designs: int) -> list[Stage]:
        return [
            *self._opening(designs, self.n0),
            Stage("screen", screen, {"delta": self.delta, "alpha": self.alpha, "among": designs}),
            Stage("finish", whole_subset),
        ]

    def promise(self, designs: int) -> str:
        lead = f", if the best leads by {self.delta:g} or more" if self.delta else ""
        return f"{chance(self.confidence)}, the subset holds the best{lead}. This assumes {NORMAL}."


class NSGS(Guaranteed):
    """Screen out clear losers, then run Rinott's second stage on the rest."""

    n0: FirstStage | Auto = 20
    """First-stage observations per design, or `auto` for a pilot to choose."""

    def _stages(self, designs: int) -> list[Stage]:
        half = {"delta": self.delta, "alpha": self.alpha / 2}
        return [
            *self._opening(designs, self.n0, shape="screen", **half),
            Stage("screen", screen, half | {"among": designs}),
            Stage("finish", rinott, half | {"among": designs}, 100 * designs, one_batch=True),
        ]

    def promise(self, designs: int) -> str:
        return self._best()
