"""Equal allocation, the baseline for a fixed budget."""

from typing import ClassVar

from rsel.base.settings import Count
from rsel.procedures.base import Procedure, check_budget
from rsel.procedures.stages.choose import best_mean
from rsel.procedures.stages.stage import Stage


class Equal(Procedure):
    """The same share of a fixed budget for every design, then the best mean."""

    budget: Count
    """The most runs to take; what does not divide evenly is left unspent."""

    fixed_sizes: ClassVar[bool] = True

    def _stages(self, designs: int) -> list[Stage]:
        check_budget(self.budget, designs, 1)
        runs_each = self.budget // designs
        return [*self._opening(designs, runs_each), Stage("finish", best_mean)]
