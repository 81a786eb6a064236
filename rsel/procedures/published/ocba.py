"""OCBA, the optimal computing budget allocation of Chen, Lin, Yücesan and Chick (2000).

Its stopping rules are those of Almomani (2012).
"""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from rsel.base.errors import RselError
from rsel.base.settings import Count, Number, Positive, Settings, Word
from rsel.procedures.base import FirstStage, Procedure, check_budget
from rsel.procedures.published import tuning
from rsel.procedures.published.ocba_loops import allocate
from rsel.procedures.published.ocba_questions import allocate_for
from rsel.procedures.stages.choose import best_mean
from rsel.procedures.stages.question_opening import opening_for
from rsel.procedures.stages.stage import Stage
from rsel.questions.question import Question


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
        if self.rule == "pgs" and self.threshold is not None and self.threshold >= 1:
            raise ValueError("threshold is a chance under rule: pgs; make it less than 1")
        return self


class Budgeted(Procedure):
    """A procedure with an OCBA loop, and that loop's keys."""

    budget: Count
    """B, the runs at which the loop ends."""
    increment: Count = 10
    """Δ, what a round adds."""
    stop: Stop = Stop()
    """A rule that may end the loop sooner."""

    def _loop_options(self, delta: float | None) -> dict[str, Any]:
        """Return the loop's options. `delta` is the procedure's, which the stop's own overrides."""
        stop = self.stop.model_dump(exclude={"delta"}, exclude_none=True)
        if self.stop.rule == "pgs":
            stop["delta"] = self.stop.delta
            if self.stop.delta is None:
                stop["delta"] = delta or 0.0
        return {"budget": self.budget, "increment": self.increment, "stop": stop}


class OCBA(Budgeted):
    """Spend a fixed budget, round by round, where it most helps to find the best."""

    n0: FirstStage = 10
    """First-stage runs per design."""
    delta: Positive | None = None
    """What counts as good for the `pgs` rule."""

    questions: ClassVar[tuple[str, ...]] = ("constraints", "top", "objectives")

    def _stages(self, designs: int) -> list[Stage]:
        check_budget(self.budget, self.entrants(designs), self.n0)
        opening = self._opening(designs, self.n0)
        return [*opening, self._loop_stage(designs), Stage("finish", best_mean)]

    def _loop_stage(self, designs: int) -> Stage:
        return Stage("allocate", allocate, self._loop_options(self.delta), samples=self.budget)

    def _stages_for(self, question: Question) -> list[Stage]:
        if question.is_plain:
            return self._stages(question.designs)
        self._check_question(question)
        opening, first_runs = opening_for(question, self.n0, is_lazy=False)
        check_budget(self.budget, first_runs // self.n0, self.n0)
        options = {
            "question": question.as_data(),
            "budget": self.budget,
            "increment": self.increment,
        }
        # Without a first stage, the designs' columns answer the question, and nothing is run.
        samples = self.budget if first_runs else 0
        seconds = tuning.OCBA_SECONDS_PER_QUESTION_ROUND * self.budget / self.increment
        finish = Stage("finish", allocate_for, options, samples=samples, own_seconds=seconds)
        return [*opening, finish]

    def _check_question(self, question: Question) -> None:
        """Refuse a question for which there is no OCBA rule here."""
        limits_an_output = any(each.name not in question.columns for each in question.constraints)
        if limits_an_output and (question.top > 1 or question.is_pareto):
            raise RselError("takes a limit on an output only for the one best; use adaptive")
        if self.stop.rule != "budget":
            raise RselError("stop: its rules are for the one best mean; remove it")
        most = tuning.MOST_DESIGNS_FOR_PARETO
        if question.is_pareto and question.designs > most:
            raise RselError(f"takes up to {most:,} designs with objectives; use adaptive")
