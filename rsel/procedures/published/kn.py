"""KN, the fully sequential procedure of Kim and Nelson (2001)."""

from typing import Annotated, ClassVar

from pydantic import Field

from rsel.base.arrays import Floats, Ints
from rsel.base.settings import Count
from rsel.procedures.base import JOINTLY_NORMAL, Auto, FirstStage, Guaranteed
from rsel.procedures.published.triangle import Contest, variance_points
from rsel.procedures.stages.stage import Stage
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State
from rsel.stats.constants import kn_h_squared

TriangleShape = Annotated[Count, Field(le=2)]


class KN(Guaranteed):
    """Run every contender once a step, and drop each as soon as it is clearly worse."""

    n0: FirstStage | Auto = 20
    """First-stage runs per design, or `auto` for a pilot to choose."""
    c: TriangleShape = 1
    """1 or 2; the triangle's sides have slope δ/2c."""

    allows_common_numbers: ClassVar[bool] = True
    pairs_runs: ClassVar[bool] = True

    def _stages(self, designs: int) -> list[Stage]:
        targets = {"delta": self.delta, "alpha": self.alpha}
        opening = self._opening(designs, self.n0, shape="kn", **targets)
        finish = Stage("finish", kn, targets | {"c": self.c}, samples=100 * designs)
        return [*opening, finish]

    def promise(self, designs: int) -> str:
        return self._best(JOINTLY_NORMAL)


def kn(state: State, sampler: Sampler, *, delta: float, alpha: float, c: int) -> State:
    """Run the survivors step by step until one is left."""
    first_stage = sampler.recall(state, state.active, state.n0)
    contest = start_contest(sampler, state.active, first_stage, delta, alpha, c)
    contest.run(state, sampler)
    state.selected = int(contest.survivors[0])
    return state


def start_contest(
    sampler: Sampler, rows: Ints, first_stage: Floats, delta: float, alpha: float, c: int = 1
) -> Contest:
    """Return KN's contest among `rows`, screened on their `first_stage` of shape (rows, n0).

    It is refused if it looks set to take billions of runs.
    """
    rivals = max(len(rows) - 1, 1)
    n0 = first_stage.shape[1]
    h_squared = kn_h_squared(alpha / rivals, n0 - 1, c)
    factor = h_squared / (2 * c * delta)
    slope = delta / (2 * c)
    contest = Contest(rows, first_stage, variance_points(first_stage), factor, slope)
    sampler.refuse_if_excessive(contest.forecast())
    return contest
