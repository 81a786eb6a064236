"""A good selection from confidence sequences. docs/envelope.md has the proof."""

from collections.abc import Callable
from typing import ClassVar, Self

from pydantic import model_validator

from rsel.base.settings import Number, Positive
from rsel.procedures.base import FirstStage, Guaranteed, Ordinal
from rsel.procedures.stages.bounding import Bounds, settle
from rsel.procedures.stages.stage import Stage
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State
from rsel.stats.rounding import rounded_up


class Envelope(Ordinal, Guaranteed):
    """Sample the designs that stand in the way, until one is surely within δ of all others."""

    delta: Positive | None = None  # type: ignore[assignment]
    """δ, the smallest difference that matters. Without it, as small as a limit allows."""
    n0: FirstStage = 10
    """First-stage observations a design; raise it for skewed outputs."""
    bounds: tuple[Number, Number] | None = None
    """[low, high] that no output leaves. With them, normality is not needed."""

    allows_common_numbers: ClassVar[bool] = True
    updates_variances: ClassVar[bool] = True
    _shape: ClassVar[str] = "normal outputs"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.bounds and self.bounds[0] >= self.bounds[1]:
            raise ValueError("bounds should be [low, high], with low below high")
        if not (self.delta or self.max_samples or self.max_time):
            raise ValueError("delta: is missing; add it, or a limit: max_samples or max_time")
        return self

    def _stages(self, designs: int) -> list[Stage]:
        options = self.model_dump(include={"delta", "alpha", "bounds"})
        finish = Stage("finish", self._finish(), options, 1000 + 20 * self.entrants(designs))
        return [*self._opening(designs, self.n0), finish]

    def _finish(self) -> Callable[..., State]:
        return envelope

    def as_run(self, state: State) -> Self:
        found: dict[str, object] = {"bounds": (0, 1)} if "yes_no" in state.measures else {}
        if self.delta is None and not state.stopped:
            certified = state.measures["certified_delta"]
            found["delta"] = certified and rounded_up(certified, 4)
        return self.model_copy(update=found)

    def promise(self, designs: int) -> str:
        shape = "outputs in [{:g}, {:g}]".format(*self.bounds) if self.bounds else self._shape
        return self._good(f"{shape}, independent within a design") + self._sample_note(designs)


def envelope(
    state: State, sampler: Sampler, *, delta: float | None, alpha: float, bounds: list[float] | None
) -> State:
    return settle(Bounds, state, sampler, delta, alpha, bounds)
