"""The knowledge gradient (Frazier, Powell and Dayanik 2008), with estimated variances."""

import math

import numpy as np

from rsel.base.arrays import Floats
from rsel.base.settings import Count
from rsel.procedures.base import FirstStage, Procedure, check_budget
from rsel.procedures.published.one_at_a_time import OneAtATime
from rsel.procedures.stages.stage import Stage
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State
from rsel.stats import special
from rsel.stats.moments import COUNT


class KG(Procedure):
    """Spend a fixed budget run by run, where one more is expected to improve the choice most."""

    budget: Count
    """The most runs to take."""
    n0: FirstStage = 5
    """First-stage runs per design."""
    increment: Count = 1
    """How many designs get a run in each step. Raise it to keep several workers busy."""

    def _stages(self, designs: int) -> list[Stage]:
        check_budget(self.budget, designs, self.n0)
        options = self.model_dump(include={"budget", "increment"})
        seconds = self.budget / self.increment * (3e-5 + 5e-8 * designs)
        finish = Stage("finish", follow, options, self.budget, own_seconds=seconds)
        return [*self._opening(designs, self.n0), finish]


def follow(state: State, sampler: Sampler, *, budget: int, increment: int) -> State:
    """Give the next runs to the designs with the largest knowledge gradients."""
    runs = OneAtATime(state, sampler)
    while len(state.designs) > 1 and (left := budget - state.samples) > 0:
        noise = state.variances
        values = log_gradients(state.means, noise / state.moments[:, COUNT], noise)
        if increment == 1:
            runs.take(int(values.argmax()))
        else:
            sampler.take(state, np.argsort(-values, kind="stable")[: min(increment, left)], 1)
    state.select_best_mean()
    return state


def log_gradients(means: Floats, variances: Floats, noise: Floats) -> Floats:
    """ln s(zΦ(z) + φ(z)), with s = v/√(v + λ) and z = −|μi − the best other|/s.

    The value itself is soon too small for a float, and then all designs would tie.
    """
    first, second = np.partition(means, 1)[:2]
    with np.errstate(all="ignore"):
        s = variances / np.sqrt(variances + noise)
        z = np.abs(means - np.where(means == first, second, first)) / s
        near = np.log1p(-z * math.sqrt(math.pi / 2) * special.erfcx(z / math.sqrt(2)))
        logs = (
            np.log(s) - (z**2 + math.log(2 * math.pi)) / 2 + np.where(z < 1e4, near, -2 * np.log(z))
        )
    return np.where(s > 0, logs, -math.inf)
