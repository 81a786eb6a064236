"""Halving on a surface fitted to the designs' columns, for a budget too small to run them all."""

from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from rsel.base.errors import RselError
from rsel.base.settings import Alpha, Count, Positive
from rsel.engine.bounds import BoundingMethod
from rsel.engine.output_ranges import UNBOUNDED
from rsel.procedures.base import Procedure, chance
from rsel.procedures.envelope.policies import FOR_THE_BEST, EnvelopePolicy, settle_the_best
from rsel.procedures.guided import tuning
from rsel.procedures.guided.narrowing import search
from rsel.procedures.stages.first_stage import simulate
from rsel.procedures.stages.sample import start_empty
from rsel.procedures.stages.stage import Stage
from rsel.questions.question import Question
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State
from rsel.stats.moments import M2


class Guided(Procedure):
    """Spend a fixed budget where the designs' columns suggest; it may be far below their number."""

    budget: Count
    """The most runs to take."""
    delta: Positive | None = None
    """With it, half of the budget is kept for `envelope` to choose among the finalists."""
    alpha: Alpha = 0.05
    """α, the chance allowed for that promise to fail."""
    finalists: Annotated[Count, Field(ge=2)] = 10
    """How many go on to `envelope`, if the budget allows."""

    allows_common_numbers: ClassVar[bool] = True
    updates_variances: ClassVar[bool] = True

    @property
    def replaces_designs(self) -> bool:
        return self.delta is None

    @property
    def confidence(self) -> float | None:
        if self.delta is None:
            return None
        return 1 - self.alpha

    def promise(self, designs: int) -> str | None:
        if self.delta is None:
            return None
        return (
            f"{chance(1 - self.alpha)}, the choice is within {self.delta:g} of the best of the "
            "finalists, which are the designs in the table. Nothing is promised of the others. "
            "This assumes normal outputs, independent within a design."
        )

    def own_method(
        self, question: Question, state: State, *, common: bool
    ) -> BoundingMethod | None:
        has_compared_finalists = state.measures.certified_delta is not None
        return FOR_THE_BEST if has_compared_finalists else None

    def settings_in_use(self) -> dict[str, Any]:
        settings = super().settings_in_use()
        if self.delta is None:
            del settings["alpha"], settings["finalists"]
        return settings

    def _stages(self, designs: int) -> list[Stage]:
        if self.delta is None:
            self._require_budget(min(designs, 2))
            finish = Stage("finish", find, {"budget": self.budget}, self.budget, own_seconds=1)
        else:
            # Half of the budget must cover a first stage of two finalists.
            self._require_budget(2 * 2 * tuning.FIRST_RUNS_OF_A_FINALIST, ", or remove delta")
            options = self.model_dump(include={"budget", "delta", "alpha", "finalists"})
            finish = Stage("finish", confirm, options, self.budget, own_seconds=1)
        return [Stage("sample", start_empty), finish]

    def _require_budget(self, least: int, other_remedy: str = "") -> None:
        if self.budget < least:
            raise RselError(
                f"budget: {self.budget} is too small; raise it to at least {least}{other_remedy}"
            )


def find(state: State, sampler: Sampler, *, budget: int) -> State:
    """Search down to one design."""
    search(state, sampler, budget, 1)
    state.select_best_mean()
    return state


def confirm(
    state: State, sampler: Sampler, *, budget: int, delta: float, alpha: float, finalists: int
) -> State:
    """Search with half of the budget, and let `envelope` choose among the finalists.

    It starts anew: the runs that picked the finalists flatter them (Boesel, Nelson and Kim 2003).
    """
    search(state, sampler, budget // 2, finalists)
    rows = state.best_rows(finalists)
    pooled_variance = state.moments[rows, M2].sum() / max((state.counts[rows] - 1).sum(), 1)
    runs_if_tied = tuning.RUNS_IF_TIED * pooled_variance / delta**2
    runs_of_each = max(tuning.LEAST_RUNS_OF_A_FINALIST, runs_if_tied)
    affordable = int((budget - state.samples) / runs_of_each)
    rows = rows[: max(2, affordable)]
    state.measures.searched = len(state.designs)
    state.measures.finalists = len(rows)

    state.start_afresh(state.designs[np.sort(rows)])
    sampler.end_at(budget)
    simulate(state, sampler, n0=tuning.FIRST_RUNS_OF_A_FINALIST)
    return settle_the_best(EnvelopePolicy, state, sampler, delta, alpha, UNBOUNDED)
