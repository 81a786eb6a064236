"""The default procedure: any question, any outputs. docs/adaptive.md has the steps and proofs."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar

from rsel.base.settings import Count, Number
from rsel.procedures.base import All, FirstStage, check_budget
from rsel.procedures.budget.spending import even_share
from rsel.procedures.certifying import Certifying
from rsel.procedures.stages.adaptive_bounds import AdaptiveBounds
from rsel.procedures.stages.adaptive_rounds import N0, adapt, adapt_to_a_budget
from rsel.procedures.stages.finished_selection import FinishedSelection
from rsel.procedures.stages.output_ends import Ends, are_both_known, with_yes_no
from rsel.procedures.stages.question_rounds import opening_for
from rsel.procedures.stages.stage import Stage
from rsel.questions.intervals import Intervals
from rsel.questions.keys import QUESTION_KEYS, SHARE
from rsel.questions.question import Question
from rsel.sampling.state import State
from rsel.stats.reach import CROWD

_N0_IN_A_CROWD = 3
RUNS_TO_SETTLE = 20
"""With fewer runs for each design, a budget is not expected to settle a question."""
_Ends = tuple[Number | None, Number | None]
Bounds = _Ends | dict[str, _Ends] | None


class Adaptive(Certifying):
    """Run the designs that are still in doubt until the question is settled, on any outputs."""

    n0: FirstStage | All | None = None
    """The first runs of each design: 10, or 3 among 200 designs or more; on a table, `all`."""
    bounds: Bounds = None
    """[low, high] that no output leaves, for all or by name. One end is enough: [0, null]."""
    budget: Count | None = None
    """The most runs to make. Without a δ they are all spent, on the best guess and no promise."""

    questions: ClassVar[tuple[str, ...]] = (*QUESTION_KEYS, SHARE)
    has_safeguards: ClassVar[bool] = True

    @property
    def takes_whole_tables(self) -> bool:
        return True

    @property
    def has_limit(self) -> bool:
        return bool(self.budget) or super().has_limit

    @property
    def needs_slack(self) -> bool:
        return not self.budget

    def promise_in_advance(self, question: Question) -> str | None:
        return (
            super().promise_in_advance(question) if self.needs_slack or question.has_slack else None
        )

    def _stages_for(self, question: Question) -> list[Stage]:
        self._require_an_end(question)
        k = self.entrants(question.designs)
        asked = replace(
            question, designs=k, is_pruned=question.has_slack or not self.budget, is_unlisted=False
        )
        options: dict[str, Any] = {
            "question": asked.as_data(),
            "alpha": self.alpha,
            "ends": self.ends(question),
        }
        in_play = int((~asked.is_ruled_out).sum())
        function: Callable[..., State] = adapt
        n0 = _N0_IN_A_CROWD if k >= CROWD and not question.goes_in_order else N0
        is_lazy = question.goes_in_order or self.n0 == "all"
        if self.budget:
            options["budget"] = self.budget
            if not (question.has_slack and self.budget >= RUNS_TO_SETTLE * in_play):
                function, n0 = adapt_to_a_budget, even_share(self.budget, in_play)
                is_lazy = not (n0 or self.n0)
            if isinstance(self.n0, int):
                check_budget(self.budget, in_play, self.n0)
        n0 = self.n0 if isinstance(self.n0, int) else n0
        if function is adapt:
            options["n0"] = n0
        if question.is_plain and n0:
            stages = self._opening(question.designs, self.n0 or n0)
        else:
            stages = opening_for(asked, n0, is_lazy=is_lazy)[0]
            stages[0] = self._sample(question.designs)
        samples = (self.budget or 1000 + 20 * k) * bool(in_play and question.outputs)
        return [*stages, Stage("finish", function, options, samples, own_seconds=0.008)]

    def _basis(self, question: Question, ends: Ends) -> str:
        within = {
            name: "in [{:g}, {:g}]".format(*own)
            for name, own in zip(question.outputs, ends, strict=True)
            if own and are_both_known(own)
        }
        if len(within) == len(ends) and len(set(within.values())) == 1:
            return f"This is proved for independent outputs {within.popitem()[1]}."
        parts = [f"{name} {each}" for name, each in within.items()]
        if len(within) == len(ends):
            return f"This is proved for independent runs, with {' and '.join(parts)}."
        given = f", with {' and '.join(parts)}" if parts else ""
        return (
            f"This is proved for independent, normal outputs{given}; for skewed or rare ones it "
            "rests on a safeguard."
        )

    def ranges(self, run: FinishedSelection) -> Intervals:
        state, pairing = run.state, run.state.measures.share_for_pairs or 0.0
        bounds = AdaptiveBounds(
            run.question,
            run.sign,
            run.alpha * (state.measures.share_of_alpha or 1),
            with_yes_no(self.ends(run.question), state),
            pairing,
            common=run.common,
            histories=run.histories() if pairing and run.runs else [],
            nominates=state.measures.radius_of_choice is not None,
        )
        ranges = bounds.ranges(state, run.trusts_constants)
        if state.measures.radius_of_choice is not None and run.alpha >= self.alpha:
            ranges.upper_radii[0, run.chosen] = state.measures.radius_of_choice
        return ranges
