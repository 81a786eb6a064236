"""Kim and Nelson (2006): KN for one long, autocorrelated run of each design."""

import math
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from rsel.base.arrays import Floats
from rsel.base.settings import Count, Word
from rsel.procedures.base import FirstStage, Guaranteed
from rsel.procedures.published.kn import TriangleShape
from rsel.procedures.published.triangle import Contest
from rsel.procedures.stages.stage import Stage
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State
from rsel.stats.constants import kn_h_squared
from rsel.stats.numerics import per_comparison

_GROWTH_BETWEEN_UPDATES = 1.25
# Ten normal designs in slippage keep 0.95 up to about this ratio of the true h² to the one used.
_MOST_UNDERSTATED = 1.1


class KNPlus(Guaranteed):
    """KN on long runs, with variances from the first stage's batch means."""

    n0: FirstStage = 1000
    """First-stage observations per design; many times the run's memory."""
    batch_size: Count | None = None
    """m0, the observations in a batch; by default a tenth of `n0`."""
    estimator: Annotated[Literal["batch_means", "overlapping"], Word] = "batch_means"
    """Whether the batches lie end to end or overlap."""
    c: TriangleShape = 1
    """1 or 2; the triangle's sides have slope δ/2c."""

    allows_long_runs: ClassVar[bool] = True

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.batch_size or 1) > self.n0 // 2:
            raise ValueError(f"batch_size should be at most {self.n0 // 2}, for two batches in n0")
        return self

    def _stages(self, designs: int) -> list[Stage]:
        options = self.model_dump(include={"delta", "alpha", "estimator", "c"})
        options |= {
            "batch_size": self.batch_size or max(1, self.n0 // 10),
            "updates": self.updates_variances,
        }
        options["as_exact"] = self.updates_variances and self.batch_size is not None
        finish = Stage("finish", kn_plus, options, 20 * self.n0 * designs)
        return [*self._opening(designs, self.n0), finish]

    def promise(self, designs: int) -> str:
        limit = self._best("stationary, independent runs, and batches long enough to be normal")
        return f"In the limit as delta shrinks to 0: {limit[0].lower()}{limit[1:]}"


class KNPlusPlus(KNPlus):
    """KN on long runs, with variances that are updated as the runs grow."""

    updates_variances: ClassVar[bool] = True

    def unfit_setting(self, designs: int) -> str | None:
        """With a `batch_size`, variances count as exact, as published. That takes many batches."""
        error, least = per_comparison(self.alpha, designs - 1), 2
        exact = kn_h_squared(error, math.inf, self.c)
        while kn_h_squared(error, least - 1, self.c) > _MOST_UNDERSTATED * exact:
            least += 1
        if self.batch_size is None or self.n0 // self.batch_size >= least:
            return None
        return (
            f"{self.n0 // self.batch_size} batches in the first stage are too few for the promise; "
            f"remove batch_size, or make n0 at least {least} times as large as it"
        )


def kn_plus(
    state: State,
    sampler: Sampler,
    *,
    delta: float,
    alpha: float,
    c: int,
    batch_size: int,
    estimator: str,
    updates: bool,
    as_exact: bool,
) -> State:
    """Lengthen the survivors' runs until one design is left."""
    error = per_comparison(alpha, len(state.active) - 1)
    steps = state.n0
    while len(state.active) > 1:
        runs = sampler.recall(state, state.active, steps)
        # Both the batches and their number must grow for the estimate to converge.
        size = int(batch_size * math.sqrt(steps / state.n0))
        points, df = batch_residuals(runs, size, overlapping=estimator == "overlapping")
        h_squared = kn_h_squared(error, math.inf if as_exact else df, c)
        contest = Contest(state.active, runs, points, h_squared / (2 * c * delta), delta / (2 * c))
        sampler.expect(contest.forecast())
        until = math.ceil(steps * _GROWTH_BETWEEN_UPDATES) if updates else math.inf
        contest.run(state, sampler, until)
        state.active, steps = contest.survivors, contest.steps
    state.selected = int(state.active[0])
    return state


def batch_residuals(runs: Floats, size: int, *, overlapping: bool) -> tuple[Floats, int]:
    """Points whose squared distances estimate the differences' asymptotic variances, and the df."""
    length = runs.shape[1]
    batches = length // size
    if not overlapping:
        means = runs[:, : batches * size].reshape(len(runs), batches, size).mean(axis=2)
        centred = means - means.mean(axis=1, keepdims=True)
        return centred * math.sqrt(size / (batches - 1)), batches - 1
    sums = np.pad((runs - runs.mean(axis=1, keepdims=True)).cumsum(axis=1), ((0, 0), (1, 0)))
    scale = length * size / ((length - size + 1) * (length - size))
    return (sums[:, size:] - sums[:, :-size]) / size * math.sqrt(scale), 3 * (batches - 1) // 2
