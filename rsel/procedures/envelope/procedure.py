"""A good selection from confidence sequences. docs/envelope.md has the proof."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np

from rsel.base.settings import Number
from rsel.procedures.base import FirstStage
from rsel.procedures.certifying import Certifying
from rsel.procedures.stages.finished_selection import FinishedSelection
from rsel.procedures.stages.output_ends import Ends, with_yes_no
from rsel.procedures.stages.question_rounds import CriterionBounds, answer, opening_for
from rsel.procedures.stages.rounds import Bounds, own_ranges, settle
from rsel.procedures.stages.stage import Stage
from rsel.questions.intervals import Intervals
from rsel.questions.keys import QUESTION_KEYS, SHARE
from rsel.questions.question import Question
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State


class Envelope(Certifying):
    """Run the designs that are still in doubt, until one is surely within δ of all others."""

    n0: FirstStage = 10
    """First-stage runs per design; raise it for skewed outputs."""
    bounds: tuple[Number, Number] | dict[str, tuple[Number, Number]] | None = None
    """[low, high] that no output leaves, for all or by name. With them, normality is not needed."""

    questions: ClassVar[tuple[str, ...]] = (*QUESTION_KEYS, SHARE)
    _shape: ClassVar[str] = "normal outputs"

    def _stages_for(self, question: Question) -> list[Stage]:
        self._require_an_end(question)
        ends = self.ends(question)
        if question.is_plain:
            options = self.model_dump(include={"delta", "alpha"}) | {"bounds": ends[0]}
            samples = 1000 + 20 * self.entrants(question.designs)
            finish = Stage("finish", self._finish(), options, samples)
            return [*self._opening(question.designs, self.n0), finish]
        stages, runs = opening_for(question, self.n0, is_lazy=question.goes_in_order)
        options = self.model_dump(include={"alpha", "n0"})
        options |= {"question": question.as_data(), "ends": ends}
        finish = Stage("finish", answer, options, runs and 1000 + 2 * runs, own_seconds=0.01)
        return [*stages, finish]

    def _finish(self) -> Callable[..., State]:
        return envelope

    def _basis(self, question: Question, ends: Ends) -> str:
        shapes = {
            name: "in [{:g}, {:g}]".format(*own) if own else "normal"
            for name, own in zip(question.outputs, ends, strict=True)
        }
        if len(kinds := set(shapes.values())) > 1:
            shape = " and ".join(f"{name} {each}" for name, each in shapes.items())
            return f"This assumes independent runs, with {shape}."
        shape = self._shape if kinds <= {"normal"} else f"outputs {kinds.pop()}"
        return f"This assumes {shape}, independent within a design."

    def ranges(self, run: FinishedSelection) -> Intervals:
        ends = with_yes_no(self.ends(run.question), run.state)
        if run.question.is_plain:
            return own_ranges(run.question, run.state, run.alpha, ends[0])
        bounding = CriterionBounds(run.question, run.sign, run.alpha, ends)
        return bounding.renewed(run.state, np.arange(run.question.designs))


def envelope(
    state: State, sampler: Sampler, *, delta: float | None, alpha: float, bounds: list[float] | None
) -> State:
    """The last stage, for the plain question."""
    return settle(Bounds, state, sampler, delta, alpha, bounds)
