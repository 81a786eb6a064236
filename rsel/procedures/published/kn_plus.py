"""Kim and Nelson (2006): KN for one long, autocorrelated run of each design."""

import math
from typing import Annotated, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from rsel.base.arrays import Floats
from rsel.base.settings import Count, Word
from rsel.procedures.base import FirstStage, Guaranteed
from rsel.procedures.published import tuning
from rsel.procedures.published.kn import TriangleShape
from rsel.procedures.published.triangle import Contest
from rsel.procedures.stages.stage import Stage
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State
from rsel.stats.constants import kn_h_squared
from rsel.stats.numerics import per_comparison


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
        largest = self.n0 // 2
        if self.batch_size is not None and self.batch_size > largest:
            raise ValueError(f"batch_size should be at most {largest}, for two batches in n0")
        return self

    def _stages(self, designs: int) -> list[Stage]:
        options = self.model_dump(include={"delta", "alpha", "estimator", "c"})
        options["batch_size"] = self.batch_size or max(1, self.n0 // 10)
        options["updates"] = self.updates_variances
        options["as_exact"] = self.updates_variances and self.batch_size is not None
        finish = Stage("finish", kn_plus, options, samples=20 * self.n0 * designs)
        return [*self._opening(designs, self.n0), finish]

    def promise(self, designs: int) -> str:
        claim = self._best("stationary, independent runs, and batches long enough to be normal")
        return f"In the limit as delta shrinks to 0: {claim[0].lower()}{claim[1:]}"


class KNPlusPlus(KNPlus):
    """KN on long runs, with variances that are updated as the runs grow."""

    updates_variances: ClassVar[bool] = True

    def unfit_setting(self, designs: int) -> str | None:
        """With a `batch_size`, variances count as exact, as published. That takes many batches."""
        if self.batch_size is None:
            return None
        batches = self.n0 // self.batch_size
        needed = self._batches_for_exact_variances(designs)
        if batches >= needed:
            return None
        return (
            f"{batches} batches in the first stage are too few for the promise; "
            f"remove batch_size, or make n0 at least {needed} times as large as it"
        )

    def _batches_for_exact_variances(self, designs: int) -> int:
        """Return the fewest batches whose h² is near enough to that for known variances."""
        pair_alpha = per_comparison(self.alpha, designs - 1)
        tolerable = tuning.MOST_UNDERSTATED_H_SQUARED * kn_h_squared(pair_alpha, math.inf, self.c)
        batches = 2
        while kn_h_squared(pair_alpha, batches - 1, self.c) > tolerable:
            batches += 1
        return batches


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
    """Lengthen the survivors' runs until one design is left.

    With `updates`, the variances are estimated anew from time to time, which is KN++. With
    `as_exact`, h² makes no allowance for the error of those estimates.
    """
    pair_alpha = per_comparison(alpha, len(state.active) - 1)
    slope = delta / (2 * c)
    steps = state.n0
    while len(state.active) > 1:
        observations = sampler.recall(state, state.active, steps)
        # Both the batches and their number must grow for the estimate to converge.
        size = int(batch_size * math.sqrt(steps / state.n0))
        points, df = batch_residuals(observations, size, overlapping=estimator == "overlapping")
        h_squared = kn_h_squared(pair_alpha, math.inf if as_exact else df, c)
        factor = h_squared / (2 * c * delta)
        contest = Contest(state.active, observations, points, factor, slope)
        sampler.refuse_if_excessive(contest.forecast())
        next_update = math.inf
        if updates:
            next_update = math.ceil(steps * tuning.GROWTH_BETWEEN_UPDATES)
        contest.run(state, sampler, until=next_update)
        state.active = contest.survivors
        steps = contest.steps
    state.selected = int(state.active[0])
    return state


class BatchResiduals(NamedTuple):
    """An estimate of the asymptotic variance of each pair's difference, from batch means."""

    points: Floats
    """Shape (designs, batches). A pair's estimate is the squared distance between their points."""
    df: int
    """The estimates' degrees of freedom."""


def batch_residuals(observations: Floats, size: int, *, overlapping: bool) -> BatchResiduals:
    """Estimate variances from batches of `size` in `observations`, of shape (designs, length)."""
    designs, length = observations.shape
    whole_batches = length // size
    if not overlapping:
        batches = observations[:, : whole_batches * size].reshape(designs, whole_batches, size)
        means = batches.mean(axis=2)
        centred_means = means - means.mean(axis=1, keepdims=True)
        scale = size / (whole_batches - 1)
        return BatchResiduals(centred_means * math.sqrt(scale), whole_batches - 1)
    # A batch starts at every observation, so its sum is a difference of running sums.
    centred = observations - observations.mean(axis=1, keepdims=True)
    running_sums = np.pad(centred.cumsum(axis=1), ((0, 0), (1, 0)))
    centred_means = (running_sums[:, size:] - running_sums[:, :-size]) / size
    scale = length * size / ((length - size + 1) * (length - size))
    # Overlapping batches have half as many degrees of freedom again.
    return BatchResiduals(centred_means * math.sqrt(scale), 3 * (whole_batches - 1) // 2)
