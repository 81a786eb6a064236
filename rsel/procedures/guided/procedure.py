"""Halving on a surface fitted to the designs' columns, for a budget too small to run them all."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from rsel.base.errors import RselError
from rsel.base.settings import Alpha, Count, Positive
from rsel.procedures.base import Procedure, chance
from rsel.procedures.guided.narrowing import search
from rsel.procedures.stages.finished_selection import FinishedSelection
from rsel.procedures.stages.first_stage import simulate
from rsel.procedures.stages.output_ends import with_yes_no
from rsel.procedures.stages.rounds import Bounds, own_ranges, settle
from rsel.procedures.stages.sample import none_yet
from rsel.procedures.stages.stage import Stage
from rsel.questions.intervals import Intervals
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State
from rsel.stats.moments import M2

_N0 = 10
# About what `envelope` takes of each of a few tied designs, in units of (σ/δ)².
_RUNS_IF_TIED = 20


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

    allows_common_numbers = updates_variances = True

    @property
    def replaces_designs(self) -> bool:
        return self.delta is None

    @property
    def confidence(self) -> float | None:
        return self.delta and 1 - self.alpha

    def promise(self, designs: int) -> str | None:
        if self.delta is None:
            return None
        return (
            f"{chance(1 - self.alpha)}, the choice is within {self.delta:g} of the best of the "
            "finalists, which are the designs in the table. Nothing is promised of the others. "
            "This assumes normal outputs, independent within a design."
        )

    def ranges(self, run: FinishedSelection) -> Intervals | None:
        if self.delta is None or run.state.measures.certified_delta is None:
            return None
        return own_ranges(run.question, run.state, run.alpha, with_yes_no([None], run.state)[0])

    def settings_in_use(self) -> dict[str, Any]:
        idle = () if self.delta else ("alpha", "finalists")
        return {key: value for key, value in super().settings_in_use().items() if key not in idle}

    def _stages(self, designs: int) -> list[Stage]:
        if self.budget < (least := 4 * _N0 if self.delta else min(designs, 2)):
            hint = ", or remove delta" if self.delta else ""
            raise RselError(
                f"budget: {self.budget} is too small; raise it to at least {least}{hint}"
            )
        options = self.model_dump(
            include={"budget", "delta", "alpha", "finalists"} if self.delta else {"budget"}
        )
        finish = Stage(
            "finish", confirm if self.delta else find, options, self.budget, own_seconds=1
        )
        return [Stage("sample", none_yet), finish]


def find(state: State, sampler: Sampler, *, budget: int) -> State:
    """Search down to one design."""
    search(state, sampler, budget, 1)
    state.select_best_mean()
    return state


def confirm(
    state: State, sampler: Sampler, *, budget: int, delta: float, alpha: float, finalists: int
) -> State:
    """Start anew: the runs that picked finalists flatter them (Boesel, Nelson and Kim 2003)."""
    search(state, sampler, budget // 2, finalists)
    rows = state.best_rows(finalists)
    noise = state.moments[rows, M2].sum() / max((state.counts[rows] - 1).sum(), 1)
    each = max(3 * _N0, _RUNS_IF_TIED * noise / delta**2)
    rows = rows[: max(2, int((budget - state.samples) / each))]
    state.measures.searched = len(state.designs)
    state.measures.finalists = len(rows)
    state.start_afresh(state.designs[np.sort(rows)])
    sampler.end_at(budget)
    return settle(Bounds, simulate(state, sampler, n0=_N0), sampler, delta, alpha, None)
