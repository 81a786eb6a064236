"""bi-PASS (Pei, Nelson and Hunter 2022): drop what falls behind the survivors' average."""

import numpy as np

from rsel.base.arrays import Flags, Floats
from rsel.base.settings import Count, Positive
from rsel.procedures.base import FirstStage, Procedure, check_budget
from rsel.procedures.stages.choose import whole_subset
from rsel.procedures.stages.stage import Stage
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State


class BiPASS(Procedure):
    """Spend a fixed budget on thinning many designs down to a subset."""

    budget: Count
    """The most runs to take."""
    n0: FirstStage = 10
    """First-stage runs per design."""
    c: Positive = 8.6
    """The boundary's constant. At n0 = 10, 8.6 drops about 5% of the best designs, or fewer."""
    increment: Count = 10
    """What each survivor gets in a round."""

    def _stages(self, designs: int) -> list[Stage]:
        check_budget(self.budget, designs, self.n0)
        options = self.model_dump(include={"budget", "c", "increment"})
        finish = Stage("finish", bi_pass, options, samples=self.budget)
        return [*self._opening(designs, self.n0), finish]


def bi_pass(state: State, sampler: Sampler, *, budget: int, c: float, increment: int) -> State:
    """Run all survivors and drop those that fall behind, until the budget ends."""
    while True:
        rows = state.active
        with np.errstate(divide="ignore"):
            precisions = state.counts[rows] / state.planning_variances[rows]
        state.active = rows[~_is_behind(state.means[rows], precisions, c)]
        survivors = len(state.active)
        runs_each = min(increment, (budget - state.samples) // survivors)
        if survivors == 1 or runs_each < 1:
            return whole_subset(state, sampler)
        sampler.take(state, state.active, runs_each)


def _is_behind(means: Floats, precisions: Floats, c: float) -> Flags:
    """Return for each design whether t(ȳ − μ*) ≥ √((c + ln(t + 1))(t + 1)).

    Here t = n/S² is its precision, and μ* is the average of `means`. The best mean is never behind.
    All arrays have the shape (designs,).
    """
    with np.errstate(invalid="ignore"):
        margins = np.sqrt((c + np.log1p(precisions)) * (precisions + 1)) / precisions
    margins = np.nan_to_num(margins)  # A constant design is infinitely precise, and has no margin.
    return (means - means.mean() >= margins) & (means > means.min())
