"""The two-stage procedure of Rinott (1978)."""

from rsel.procedures.base import Auto, FirstStage, Guaranteed
from rsel.procedures.published.second_stage import rinott
from rsel.procedures.stages.stage import Stage


class Rinott(Guaranteed):
    """Two stages: the first one's variances say how much more each design needs."""

    n0: FirstStage | Auto = 20
    """First-stage runs per design, or `auto` for a pilot to choose."""

    def _stages(self, designs: int) -> list[Stage]:
        targets = {"delta": self.delta, "alpha": self.alpha}
        opening = self._opening(designs, self.n0, shape="rinott", **targets)
        options = targets | {"among": designs}
        finish = Stage("finish", rinott, options, samples=200 * designs, one_batch=True)
        return [*opening, finish]

    def promise(self, designs: int) -> str:
        return self._good()
