"""A good selection from confidence sequences. docs/envelope.md has the proof."""

from collections.abc import Callable
from typing import ClassVar, Self

from pydantic import model_validator

from rsel.base.errors import RselError, suggest
from rsel.base.settings import Number, Positive
from rsel.procedures.base import FirstStage, Guaranteed, Ordinal
from rsel.procedures.stages.answering import Ends, answer, opening_for
from rsel.procedures.stages.bounding import Bounds, settle
from rsel.procedures.stages.stage import Stage
from rsel.questions.keys import QUESTION_KEYS, SHARE
from rsel.questions.question import Question
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State
from rsel.stats.rounding import rounded_up


class Envelope(Ordinal, Guaranteed):
    """Sample the designs that stand in the way, until one is surely within δ of all others."""

    delta: Positive | None = None  # type: ignore[assignment]
    """δ, the smallest difference that matters. Without it, as small as a limit allows."""
    n0: FirstStage = 10
    """First-stage observations per design; raise it for skewed outputs."""
    bounds: tuple[Number, Number] | dict[str, tuple[Number, Number]] | None = None
    """[low, high] that no output leaves, for all or by name. With them, normality is not needed."""

    allows_common_numbers: ClassVar[bool] = True
    updates_variances: ClassVar[bool] = True
    questions: ClassVar[tuple[str, ...]] = (*QUESTION_KEYS, SHARE)
    _shape: ClassVar[str] = "normal outputs"

    @model_validator(mode="after")
    def _check(self) -> Self:
        pairs = self.bounds.values() if isinstance(self.bounds, dict) else [self.bounds]
        if any(pair and pair[0] >= pair[1] for pair in pairs):
            raise ValueError("bounds should be [low, high], with low below high")
        return self

    @property
    def takes_a_column(self) -> bool:
        return not self.sample_size

    def ends(self, question: Question) -> Ends:
        if not isinstance(self.bounds, dict):
            return [self.bounds and list(self.bounds) for _ in question.outputs]
        if unknown := [name for name in self.bounds if name not in question.outputs]:
            known = suggest(unknown[0], filter(None, question.outputs))
            raise RselError(f"bounds: '{unknown[0]}' is no output that the question uses; {known}")
        given = {name: list(pair) for name, pair in self.bounds.items()}
        return [given.get(name or "") for name in question.outputs]

    def _stages_for(self, question: Question) -> list[Stage]:
        if self.sample_size:
            raise RselError(
                "sample_size: no promise is proved for it with this question; remove it"
            )
        stages, runs = opening_for(question, self.n0, is_lazy=question.goes_in_order)
        options = self.model_dump(include={"alpha", "n0"})
        options |= {"question": question.as_data(), "ends": self.ends(question)}
        return [
            *stages,
            Stage("finish", answer, options, runs and 1000 + 2 * runs, own_seconds=0.01),
        ]

    def _stages(self, designs: int) -> list[Stage]:
        if not (self.delta or self.has_limit):
            raise RselError("delta: is missing; add it, or a limit: max_samples or max_time")
        if isinstance(self.bounds, dict):
            raise RselError("bounds: with one output, write just [low, high]")
        options = self.model_dump(include={"delta", "alpha", "bounds"})
        finish = Stage("finish", self._finish(), options, 1000 + 20 * self.entrants(designs))
        return [*self._opening(designs, self.n0), finish]

    def _finish(self) -> Callable[..., State]:
        return envelope

    def as_run(self, state: State) -> Self:
        found: dict[str, object] = {"bounds": (0, 1)} if "yes_no" in state.measures else {}
        if self.delta is None and not state.stopped and "certified_delta" in state.measures:
            certified = state.measures["certified_delta"]
            found["delta"] = certified and rounded_up(certified, 4)
        return self.model_copy(update=found)

    def promise(self, designs: int) -> str:
        pair = self.bounds if isinstance(self.bounds, tuple) else None
        shape = "outputs in [{:g}, {:g}]".format(*pair) if pair else self._shape
        return self._good(f"{shape}, independent within a design") + self._sample_note(designs)


def envelope(
    state: State, sampler: Sampler, *, delta: float | None, alpha: float, bounds: list[float] | None
) -> State:
    return settle(Bounds, state, sampler, delta, alpha, bounds)
