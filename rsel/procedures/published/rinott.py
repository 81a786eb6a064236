"""Rinott (1978)."""

from rsel.procedures.base import Auto, FirstStage, Guaranteed
from rsel.procedures.published.second_stage import rinott
from rsel.procedures.stages.stage import Stage


class Rinott(Guaranteed):
    """Two stages: the first one's variances say how much more each design needs."""

    n0: FirstStage | Auto = 20
    """First-stage runs per design, or `auto` for a pilot to choose."""

    def _stages(self, designs: int) -> list[Stage]:
        level = {"delta": self.delta, "alpha": self.alpha}
        return [
            *self._opening(designs, self.n0, shape="rinott", **level),
            Stage("finish", rinott, level | {"among": designs}, 200 * designs, one_batch=True),
        ]

    def promise(self, designs: int) -> str:
        return self._good()
