"""One finished run, read as the answer to a question: one design, several or none."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf
from typing import Any

import numpy as np

from rsel.base.arrays import Flags, Floats, Ints
from rsel.base.names import merged
from rsel.decision.answer_claim import claim_of_answer
from rsel.decision.comparing import Comparer, ExactComparer
from rsel.decision.decision import Decision
from rsel.decision.labels import finite
from rsel.decision.promise import Claim, statement, voided_by
from rsel.procedures.stages.answering import Bounding, Ends, with_yes_no
from rsel.questions.promises import limits
from rsel.questions.question import Question
from rsel.questions.ranges import Ranges
from rsel.stats import moments

_MOST_SHOWN, _MOST_NEAREST = 400, 3


@dataclass
class Answer(Decision):
    """A row of the state is the design of that number."""

    question: Question = field(kw_only=True)

    @property
    def chosen(self) -> list[int]:
        return self.state.chosen.tolist()

    @property
    def certified_delta(self) -> float | None:
        return None if self.question.is_pareto or not self.chosen else super().certified_delta

    def as_data(self) -> dict[str, Any]:
        question, baseline = self.question, self.question.baseline
        order = self._order[:_MOST_SHOWN].tolist()
        order += [baseline] if baseline is not None and baseline not in order else []
        return super().as_data() | {
            "question": {
                "objectives": [
                    {"output": each.name, "goal": "min" if each.sign > 0 else "max"}
                    for each in question.objectives
                ],
                "constraints": [
                    {"output": c.name, "max" if c.sign > 0 else "min": c.sign * c.limit}
                    | {"tolerance": c.slack}
                    for c in question.constraints
                ],
                "limits": limits(question, self._units) if question.constraints else None,
                "columns": list(question.columns),
                "top": question.top,
                "baseline": None if baseline is None else baseline + 1,
                "ruled_out": int(question.is_ruled_out.sum()),
                "designs": [self._shown(design) for design in order],
                "nearest": [] if self.chosen else self._nearest(),
            }
        }

    def leading_rows(self, count: int) -> Ints:
        rows = self._order[self.state.counts[self._order] > 0][:count]
        return rows[np.lexsort((self._means[0, rows], ~np.isin(rows, self.chosen)))]

    def intervals(self, rows: Ints) -> Floats:
        return self._intervals[self.question.objectives[0].name][:, rows]

    @property
    def has_runs(self) -> bool:
        return super().has_runs and self.question.objectives[0].name not in self.question.columns

    def _gain(self) -> dict[str, Any] | None:
        question, ranges, chosen = self.question, self._ranges, self.selected
        if chosen is None or question.is_pareto or question.top > 1:
            return None
        if question.baseline is not None and question.baseline != chosen:
            return self._gain_over(question.baseline, "baseline", self._gains[:, chosen])
        rivals = np.flatnonzero(ranges.is_likely | (question.goes_in_order & ranges.is_open))
        if not len(rivals := rivals[rivals != chosen]):
            return None
        rival = int(rivals[ranges.means[0, rivals].argmin()])
        gain, reach = (
            ranges.means[0, rival] - ranges.means[0, chosen],
            ranges.fears[0, [chosen, rival]].sum(),
        )
        return self._gain_over(
            rival,
            "runner-up" if ranges.is_seen[rival] else "next in line",
            [gain, gain - reach, gain + reach],
        )

    def _with_units(self, promise: str) -> str:
        return promise

    def _claimed(self) -> Claim:
        if self.procedure.confidence is None:
            flaw = self.evidence.flaw if self.evidence else None
            text = statement(self.procedure, self.designs, None)
            return Claim(text, flaw=flaw, warnings=[str(flaw)] if flaw else [])
        return claim_of_answer(
            self._ranges,
            self.state,
            self._sign,
            self._alpha,
            self._ends,
            voided=voided_by(self.procedure, self.designs, self.common, self.autocorrelated),
            evidence=self.evidence,
            units=self._units,
        )

    def _new_comparer(self) -> Comparer:
        """For the first objective, whatever the constraints."""
        if self.question.objectives[0].name not in self.question.columns:
            procedure = self.procedure.model_copy(update={"bounds": self._ends[0]})
            return replace(super()._new_comparer(), procedure=procedure)
        exact = moments.empty(self.designs)
        exact[:, moments.COUNT], exact[:, moments.MEAN] = 1, self._ranges.means[0]
        state = replace(self.state, moments=exact)
        return ExactComparer(self.procedure, state, self.designs, False, False, None)

    def _statistics(self) -> dict[str, Any]:
        question, first = self.question, self.question.objectives[0]
        if question.constraints or question.is_pareto:
            statistics = self._summaries() | {"may_be_best": self._may_be_best()}
        else:
            statistics = super()._statistics()
        if first.name in question.columns:
            statistics["mean"] = np.array(question.columns[first.name])
            statistics["sd"] = np.zeros(self.designs)
        if question.constraints:
            statistics["feasible"] = self._feasibility
        if question.baseline is not None:
            statistics |= dict(zip(("gain", "gain_low", "gain_high"), self._gains, strict=True))
        for name, values in self._intervals.items():
            keys = [f"{name or 'value'}_{part}" for part in ("mean", "low", "high")]
            statistics = merged(statistics, dict(zip(keys, values, strict=True)))
        return statistics

    @property
    def _alpha(self) -> float:
        return float(getattr(self.procedure, "alpha", 0.05))

    @cached_property
    def _units(self) -> dict[str | None, str]:
        return {each.name: self.unit_of(each.name) for each in self.question.criteria}

    @cached_property
    def _ends(self) -> Ends:
        return with_yes_no(self.procedure.ends(self.question), self.state)

    @cached_property
    def _ranges(self) -> Ranges:
        bounding = Bounding(self.question, self._sign, self._alpha, self._ends)
        return bounding.renewed(self.state, np.arange(self.designs))

    @cached_property
    def _means(self) -> Floats:
        """NaN where there is no run."""
        is_exact = np.array([c.name in self.question.columns for c in self.question.criteria])
        return np.where(is_exact[:, None] | (self.state.counts > 0), self._ranges.means, np.nan)

    @cached_property
    def _intervals(self) -> dict[str | None, Floats]:
        """Each output's means, lows and highs: the bounds by which the question was settled."""
        ranges, found = self._ranges, dict[str | None, Floats]()
        ends = dict(zip(self.question.outputs, self._ends, strict=True))
        for line, each in enumerate(self.question.criteria):
            below, above = (ranges.hopes[line], ranges.fears[line])[:: int(each.sign)]
            means = each.sign * self._means[line]
            own = np.clip(
                [means, means - below, means + above], *ends.get(each.name) or (-inf, inf)
            )
            if each.name in found:
                own[1:] = np.minimum(own, found[each.name])[1], np.maximum(own, found[each.name])[2]
            found[each.name] = own
        return found

    @cached_property
    def _gains(self) -> Floats:
        """By how much each design beats the baseline, at least and at most."""
        hopes, fears, baseline = (
            self._ranges.hopes[0],
            self._ranges.fears[0],
            self.question.baseline,
        )
        gains = self._means[0, baseline] - self._means[0]
        ends = gains - hopes[baseline] - fears, gains + fears[baseline] + hopes
        return np.where(np.arange(self.designs) == baseline, 0.0, [gains, *ends])

    @cached_property
    def _feasibility(self) -> Any:
        ranges, first = self._ranges, len(self.question.objectives)
        ends = np.array([each.limit for each in self.question.constraints])[:, None]
        breaks = (ranges.best_cases[first:] > ends).any(0)
        verdicts = [ranges.meets, breaks, ~ranges.is_open, ~ranges.is_seen]
        return np.select(verdicts, ["yes", "no", "barely or not", "not run"], "unsure")

    def _may_be_best(self) -> Flags:
        """All but the designs that a limit rules out, or that a chosen one beats in everything."""
        ranges, objectives = self._ranges, slice(len(self.question.objectives))
        may = ranges.is_open | ranges.meets
        for design in filter(ranges.meets.__getitem__, self.chosen):
            worst = ranges.worst_cases[objectives, design, None]
            may &= ~(worst < ranges.best_cases[objectives]).all(0)
        may[self.chosen] = True
        return may

    @cached_property
    def _order(self) -> Ints:
        """The chosen first; then those that took the most runs, as they decided the answer."""
        place = np.full(self.designs, len(self.chosen))
        place[self.chosen] = np.arange(len(self.chosen))
        return np.lexsort((self._means[0], -self.state.counts, place))

    def _shown(self, design: int) -> dict[str, Any]:
        def ends(values: Floats) -> list[float | None]:
            return [finite(value) for value in values[:, design]]

        return self.named(design) | {
            "samples": int(self.state.counts[design]),
            "feasible": str(self._feasibility[design]) if self.question.constraints else None,
            "outputs": {name or "value": ends(own) for name, own in self._intervals.items()},
            "gain": None if self.question.baseline is None else ends(self._gains),
        }

    def _nearest(self) -> list[dict[str, Any]]:
        """The designs that miss by the least, each miss taken as a share of its limit's size."""
        constraints, first = self.question.constraints, len(self.question.objectives)
        if not constraints:
            return []
        misses = self._means[first:] - np.array([each.limit for each in constraints])[:, None]
        scales = np.array([max(abs(c.limit), c.slack or 0) or 1 for c in constraints])[:, None]
        worst = np.fmax.reduce(misses / scales)
        order = np.lexsort((worst, self.question.is_ruled_out))[:_MOST_NEAREST]
        found = []
        for design in order[np.isfinite(worst[order])].tolist():
            own: dict[str | None, float] = {}
            for each, miss in zip(constraints, misses[:, design].tolist(), strict=True):
                if miss > -(each.slack or 0):
                    own[each.name] = miss
            found.append(self.named(design) | {"misses": own})
        return found


def decision_of(question: Question | None, *details: Any, **more: Any) -> Decision:
    """`details` are the fields of a `Decision`."""
    return Answer(*details, **more, question=question) if question else Decision(*details, **more)
