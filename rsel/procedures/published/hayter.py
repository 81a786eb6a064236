"""Hayter (1989)."""

import math
from typing import Annotated, ClassVar

from pydantic import Field

from rsel.base.settings import Number
from rsel.procedures.base import NORMAL, Guaranteed
from rsel.procedures.stages.choose import best_mean
from rsel.procedures.stages.stage import Stage
from rsel.stats.equicoordinate import equicoordinate_quantile

Deviation = Annotated[Number, Field(ge=0)]


class Hayter(Guaranteed):
    """One stage, for known or bounded variances."""

    sd: Deviation | Annotated[list[Deviation], Field(min_length=1)]
    """A bound on every design's standard deviation; of a list, the largest counts."""

    fixed_sizes: ClassVar[bool] = True

    @property
    def _bound(self) -> float:
        return max(self.sd) if isinstance(self.sd, list) else self.sd

    def _stages(self, designs: int) -> list[Stage]:
        z = equicoordinate_quantile(designs - 1, self.alpha) if designs > 1 else 0
        size = math.ceil(2 * min(self._bound * z / self.delta, 1e100) ** 2)
        return [*self._opening(designs, max(size, 1)), Stage("finish", best_mean)]

    def promise(self, designs: int) -> str:
        return self._good(f"{NORMAL} with deviations of at most {self._bound:g}")
