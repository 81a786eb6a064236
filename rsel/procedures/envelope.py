"""A good selection from confidence sequences. docs/envelope.md has the proof."""

import math
from contextlib import suppress
from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from rsel.base.arrays import Floats, Ints
from rsel.base.errors import RselError
from rsel.base.settings import Number
from rsel.procedures.base import FirstStage, Guaranteed, Ordinal
from rsel.procedures.stages.envelope_rule import next_round
from rsel.procedures.stages.stage import Stage
from rsel.sampling.sampler import OutOfSamples, Sampler
from rsel.sampling.state import State
from rsel.stats.comparisons import least_of_others
from rsel.stats.moments import COUNT, HIGH, LOW, MEAN
from rsel.stats.rounding import rounded_up
from rsel.stats.sequences import radii, unequal_bounds

# A leader with so many observations, and still unresolved, is taken to be tied.
_PATIENCE = 100_000


class Envelope(Ordinal, Guaranteed):
    """Sample the designs that stand in the way, until one is surely within δ of all others."""

    n0: FirstStage = 10
    """First-stage observations a design; raise it for skewed outputs."""
    bounds: tuple[Number, Number] | None = None
    """[low, high] that no output leaves. With them, normality is not needed."""

    allows_common_numbers: ClassVar[bool] = True
    updates_variances: ClassVar[bool] = True

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.bounds and self.bounds[0] >= self.bounds[1]:
            raise ValueError("bounds should be [low, high], with low below high")
        return self

    def _stages(self, designs: int) -> list[Stage]:
        options = self.model_dump(include={"delta", "alpha", "bounds"})
        finish = Stage("finish", envelope, options, 1000 + 20 * self.entrants(designs))
        return [*self._opening(designs, self.n0), finish]

    def as_run(self, state: State) -> Self:
        return self.model_copy(update={"bounds": (0, 1)}) if "yes_no" in state.measures else self

    def promise(self, designs: int) -> str:
        shape = "outputs in [{:g}, {:g}]".format(*self.bounds) if self.bounds else "normal outputs"
        return self._good(f"{shape}, independent within a design") + self._sample_note(designs)


def envelope(
    state: State, sampler: Sampler, *, delta: float, alpha: float, bounds: list[float] | None
) -> State:
    if bounds is None and sampler.is_yes_no:
        with suppress(_OutOfBounds):  # Some runs give other numbers after all.
            state = _resolve(state, sampler, delta, alpha, [0, 1])
            state.measures["yes_no"] = 1
            return state
    return _resolve(state, sampler, delta, alpha, bounds)


class _OutOfBounds(RselError):
    pass


def _resolve(
    state: State, sampler: Sampler, delta: float, alpha: float, bounds: list[float] | None
) -> State:
    width = bounds[1] - bounds[0] if bounds else math.inf
    optimistic, pessimistic = unequal_bounds(alpha, len(state.designs), width)
    hopes, best_cases, worst_cases = np.empty((3, len(state.designs)))
    # Only the rows last sampled have new bounds. A round cut short leaves them to the next pass.
    rows = np.arange(len(state.designs))
    state.measures["rounds"] = 0
    while True:
        try:
            moments = state.moments[rows]
            if bounds:
                _check_bounds(state.designs[rows], sampler.sign * moments[:, [LOW, HIGH]], *bounds)
            hopes[rows] = radii(moments, optimistic)
            best_cases[rows] = moments[:, MEAN] - hopes[rows]
            worst_cases[rows] = moments[:, MEAN] + radii(moments, pessimistic)
            gap = _certify(state, best_cases, worst_cases)
            if gap <= delta:
                state.stopped = ""
            if gap <= delta or state.stopped:
                return state
            _tell_standing(state, sampler, gap)
            rows, batches, if_tied = next_round(
                state.moments,
                hopes,
                pessimistic,
                delta,
                int(state.measures["rounds"]),
                state.samples,
            )
            _mind_ties(state, sampler, rows, if_tied)
            state.measures["rounds"] += 1
            sampler.take(state, rows, batches)
        except OutOfSamples:
            state.stopped = "max_samples"
        except KeyboardInterrupt:
            state.stopped = "interrupted"


def _tell_standing(state: State, sampler: Sampler, gap: float) -> None:
    if gap < math.inf:
        leader, within = state.designs[state.selected] + 1, rounded_up(gap, 3)
        sampler.tell("standing", f"design {leader} is certified to within {within:g} of the best")


def _mind_ties(state: State, sampler: Sampler, rows: Ints, samples: float) -> None:
    """A tiny δ is cheap where the best leads clearly, so warn at first and refuse only later."""
    if state.moments[rows, COUNT].max() > _PATIENCE:
        sampler.expect(samples)
    elif state.measures["rounds"] == 0 and sampler.is_excessive(samples):
        sampler.tell(
            "warning",
            f"if the leading designs are tied, this delta needs about {samples:.1e} samples; "
            "raise it or set max_samples",
        )


def _certify(state: State, best_cases: Floats, worst_cases: Floats) -> float:
    """Select the design whose pessimistic bound is nearest the others' optimistic ones."""
    gaps = np.zeros(1) if len(best_cases) == 1 else worst_cases - least_of_others(best_cases)
    nearest = gaps.argmin()
    state.selected = int(nearest if gaps[nearest] < math.inf else state.means.argmin())
    state.measures["certified_delta"] = gap = max(0.0, float(gaps[state.selected]))
    return gap


def _check_bounds(designs: Ints, extremes: Floats, low: float, high: float) -> None:
    if len(outside := np.argwhere((extremes < low) | (extremes > high))):
        row, side = outside[0]
        raise _OutOfBounds(
            f"bounds: design {designs[row] + 1} gave {extremes[row, side]:g}, outside "
            f"[{low:g}, {high:g}]; widen the bounds to all that an output can be"
        )
