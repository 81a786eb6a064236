"""Chen, Lin, Yücesan and Chick (2000), with the stopping rules of Almomani (2012)."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from rsel.base.errors import RselError
from rsel.base.settings import Count, Number, Positive, Settings, Word
from rsel.procedures.base import FirstStage, Procedure, check_budget
from rsel.procedures.published.ocba_loops import allocate
from rsel.procedures.published.ocba_questions import allocate_for
from rsel.procedures.stages.choose import best_mean
from rsel.procedures.stages.question_rounds import opening_for
from rsel.procedures.stages.stage import Stage
from rsel.questions.question import Question

_MOST_ON_A_FRONT = 2000


class Stop(Settings):
    """When an OCBA loop ends before its budget."""

    rule: Annotated[Literal["budget", "pgs", "eoc"], Word] = "budget"
    """`pgs`: once a good choice is likely enough; `eoc`: once the expected loss is small enough."""
    threshold: Positive | None = None
    """The chance of a bad choice (`pgs`), or the expected loss (`eoc`), at which to stop."""
    delta: Annotated[Number, Field(ge=0)] | None = None
    """What counts as good for `pgs`; by default the procedure's `delta`, or 0."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.rule != "budget" and self.threshold is None:
            raise ValueError(f"rule: {self.rule} needs a threshold; add it")
        if self.rule == "budget" and self.threshold is not None:
            raise ValueError("threshold needs rule: pgs or rule: eoc; add one")
        if self.rule == "pgs" and (self.threshold or 0) >= 1:
            raise ValueError("threshold is a chance under rule: pgs; make it less than 1")
        return self


class Budgeted(Procedure):
    """A procedure with an OCBA loop."""

    budget: Count
    """B, the runs at which the loop ends."""
    increment: Count = 10
    """Δ, what a round adds."""
    stop: Stop = Stop()
    """A rule that may end the loop sooner."""

    def _loop_options(self, delta: float | None) -> dict[str, Any]:
        stop = self.stop.model_dump(exclude={"delta"}, exclude_none=True)
        if self.stop.rule == "pgs":
            stop["delta"] = (delta or 0.0) if self.stop.delta is None else self.stop.delta
        return {"budget": self.budget, "increment": self.increment, "stop": stop}


class OCBA(Budgeted):
    """Spend a fixed budget, round by round, where it most helps to find the best."""

    n0: FirstStage = 10
    """First-stage runs per design."""
    delta: Positive | None = None
    """What counts as good for the `pgs` rule."""

    questions: ClassVar[tuple[str, ...]] = ("constraints", "top", "objectives")

    def _stages_for(self, question: Question) -> list[Stage]:
        if question.is_plain:
            return self._stages(question.designs)
        is_limited = any(each.name not in question.columns for each in question.constraints)
        if is_limited and (question.top > 1 or question.is_pareto):
            raise RselError("takes a limit on an output only for the one best; use adaptive")
        if self.stop.rule != "budget":
            raise RselError("stop: its rules are for the one best mean; remove it")
        if question.is_pareto and question.designs > _MOST_ON_A_FRONT:
            raise RselError(
                f"takes up to {_MOST_ON_A_FRONT:,} designs with objectives; use adaptive"
            )
        stages, runs = opening_for(question, self.n0, is_lazy=False)
        check_budget(self.budget, runs // self.n0, self.n0)
        options = {
            "question": question.as_data(),
            "budget": self.budget,
            "increment": self.increment,
        }
        seconds = 2e-4 * self.budget / self.increment
        return [
            *stages,
            Stage("finish", allocate_for, options, runs and self.budget, own_seconds=seconds),
        ]

    def _loop(self, designs: int) -> Stage:
        return Stage("allocate", allocate, self._loop_options(self.delta), self.budget)

    def _stages(self, designs: int) -> list[Stage]:
        check_budget(self.budget, self.entrants(designs), self.n0)
        return [*self._opening(designs, self.n0), self._loop(designs), Stage("finish", best_mean)]
