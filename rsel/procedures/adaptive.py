"""The default procedure: any question, any outputs. docs/adaptive.md has the steps and proofs."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.base.settings import Number
from rsel.procedures.base import All, FirstStage
from rsel.procedures.certifying import Certifying
from rsel.procedures.stages import envelope_rule as pace
from rsel.procedures.stages.adaptive_bounds import AdaptiveBounds, share_for_pairs
from rsel.procedures.stages.answering import Answering, opening_for
from rsel.procedures.stages.ends import Ends, are_both_known, with_yes_no
from rsel.procedures.stages.finished_run import FinishedRun
from rsel.procedures.stages.nominees import LEAST_DESIGNS
from rsel.procedures.stages.stage import Stage
from rsel.questions.keys import QUESTION_KEYS, SHARE
from rsel.questions.question import Question
from rsel.questions.ranges import Ranges
from rsel.sampling.histories import Histories
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State
from rsel.stats.reach import CROWD

_N0, _N0_IN_A_CROWD = 10, 3
# A round adds a part of a design's forecast need, within two shares of the runs that it has.
_PACE, _PACE_OF_PAIRS = (0.3, 0.05, 0.35), (0.2, 0.04, 0.25)
_DESIGNS_A_SCOUT, _RUNS_OF_A_SCOUT = 200, 14
_CHOICE_RADIUS = "radius_of_choice"
_End = Number | None


class Adaptive(Certifying):
    """Sample the designs that stand in the way until the question is settled, on any outputs."""

    n0: FirstStage | All | None = None
    """The first runs of each design: 10, or 3 among 200 designs or more; on a table, `all`."""
    bounds: tuple[_End, _End] | dict[str, tuple[_End, _End]] | None = None
    """[low, high] that no output leaves, for all or by name. One end is enough: [0, null]."""

    questions: ClassVar[tuple[str, ...]] = (*QUESTION_KEYS, SHARE)
    has_safeguards: ClassVar[bool] = True

    @property
    def takes_whole_tables(self) -> bool:
        return True

    def _stages_for(self, question: Question) -> list[Stage]:
        self._require_an_end(question)
        k = self.entrants(question.designs)
        n0 = _N0_IN_A_CROWD if k >= CROWD and not question.goes_in_order else _N0
        n0 = self.n0 if isinstance(self.n0, int) else n0
        if question.is_plain:
            stages, runs = self._opening(question.designs, self.n0 or n0), n0 * k
        else:
            is_lazy = question.goes_in_order or self.n0 == "all"
            stages, runs = opening_for(question, n0, is_lazy=is_lazy)
        options = {"question": replace(question, designs=k, is_pruned=True).as_data()}
        options |= {"alpha": self.alpha, "n0": n0, "ends": self.ends(question)}  # type: ignore[dict-item]
        samples = runs and 1000 + 20 * k
        return [*stages, Stage("finish", adapt, options, samples, own_seconds=0.008)]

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

    def ranges(self, run: FinishedRun) -> Ranges:
        state, pairing = run.state, run.state.measures.get("share_for_pairs", 0.0)
        bounds = AdaptiveBounds(
            run.question,
            run.sign,
            run.alpha,
            with_yes_no(self.ends(run.question), state),
            pairing,
            common=run.common,
            histories=run.histories() if pairing and run.runs else [],
            nominates=_CHOICE_RADIUS in state.measures,
        )
        ranges = bounds.ranges(state, run.trusts_constants)
        if _CHOICE_RADIUS in state.measures and run.alpha >= self.alpha:
            ranges.fears[0, run.chosen] = state.measures[_CHOICE_RADIUS]
        return ranges


def adapt(
    state: State, sampler: Sampler, *, question: dict[str, Any], alpha: float, n0: int, ends: Ends
) -> State:
    asked = Question.from_data(question)
    # The stages of the plain question may be made before its goal is known.
    asked.objectives[0] = asked.objectives[0]._replace(sign=sampler.sign)
    return _Adapting(asked, state, sampler, alpha, n0, ends).settle()


class _Adapting(Answering):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        k = self._question.designs
        self._histories = [Histories(k) for _ in self._question.outputs]
        self._pairing: float | None = None
        question, sampler = self._question, self.sampler
        is_one = question.top == 1 and not (question.is_pareto or question.goes_in_order)
        # Under common random numbers, other designs' runs tell of those that are still to come.
        are_fresh = sampler.recorded is None and not sampler.stream.common
        self._nominates = is_one and are_fresh and k >= LEAST_DESIGNS

    def take(self, rows: Ints, batches: Ints) -> None:
        self.sampler.take(self.state, rows, batches, self._keep if self._pairing else None)

    def certify(self) -> tuple[int, float]:
        row, gap = super().certify()
        if self._nominates:  # Its fresh runs cannot be told from the moments alone.
            self.state.measures[_CHOICE_RADIUS] = self._ranges.fears[0, row]
        return row, gap

    def next_round(self, delta: float) -> tuple[Ints, Ints, float]:
        if nominees := self._bounds.nominees:
            for row in self._rule.favourites(self._ranges, self._doubt()).tolist():
                nominees.nominate(row, self.state.moments[row])
        rows, batches, if_tied = super().next_round(delta)
        counts, scouts = self._ranges.counts, self._question.designs // _DESIGNS_A_SCOUT
        if len(rows) < scouts and 0 < counts[rows].max() < _N0 and self.sampler.recorded is None:
            # The leader is lucky, and so is the next. Try many at once, not one in each round.
            means = np.where(self._ranges.is_likely & (counts > 0), self._ranges.means[0], np.inf)
            best = np.argpartition(np.where(counts < _N0, means, np.inf), scouts)[:scouts]
            rows = np.union1d(rows, best[np.isfinite(means[best]) & (counts[best] < _N0)])
            batches = _RUNS_OF_A_SCOUT - counts[rows]
        return rows, batches, if_tied

    def _start_bounds(self, ends: Ends) -> None:
        question, sampler = self._question, self.sampler
        if self._pairing is None:
            names = {each.name for each in question.objectives} - set(question.columns)
            self._pairing = (
                sampler.can_pair
                * bool(names)
                * share_for_pairs(
                    max(1, len(self.state.active)),
                    common=sampler.stream.common,
                    is_bounded=all(are_both_known(ends[question.outputs.index(n)]) for n in names),
                    is_recorded=sampler.recorded is not None,
                )
            )
            self.state.measures["share_for_pairs"] = self._pairing
        self._bounds = AdaptiveBounds(
            question,
            sampler.sign,
            self._alpha,
            ends,
            self._pairing,
            common=sampler.stream.common,
            histories=self._histories,
            nominates=self._nominates,
        )

    def _renewed(self, rows: Ints) -> Ranges:
        if self._pairing:
            self._catch_up(rows)
        return self._bounds.ranges(self.state, self.sampler.trusts_constants)

    def _doubt(self) -> float:
        return 1.0 if self._goes_by_pairs else super()._doubt()

    def _batches(self, have: Ints, needs: Floats) -> Floats:
        step, least, most = _PACE_OF_PAIRS if self._goes_by_pairs else _PACE
        steps = np.ceil(np.clip(step * (needs - have), least * have, most * have))
        if not self._goes_by_pairs:
            return pace.enlarged(steps, have, self.state.samples)
        return _abreast(have, steps)

    def _batches_of_a_table(self, have: Ints, needs: Floats) -> Floats:
        """At most as many again, since a forecast from few runs is often too high."""
        steps = np.ceil(np.clip(needs - have, 0.1 * have, np.maximum(have, _N0 - have)))
        return _abreast(have, steps) if self._goes_by_pairs else steps

    def _stage(self) -> tuple[Callable[..., State], dict[str, Any]]:
        return adapt, super()._stage()[1]

    def _may_be_yes_no(self, place: int) -> bool:
        return place not in self._not_yes_no

    @property
    def _goes_by_pairs(self) -> bool:
        return bool(self._ranges.pairs and self._ranges.pairs.are_cheaper)

    def _keep(self, rows: Ints, counts: Ints, values: Floats) -> None:
        for place, histories in enumerate(self._histories):
            histories.append(rows, counts, values if values.ndim == 1 else values[:, place])

    def _catch_up(self, rows: Ints) -> None:
        """Fetch what was counted and not kept: the first stage, or a batch cut by Ctrl-C."""
        lacking = self.state.counts[rows] - self._histories[0].counts[rows]
        if len(rows := rows[lacking > 0]):
            lacking = lacking[lacking > 0]
            self._keep(rows, lacking, self.sampler.peek(self.state, rows, lacking, lacking))


def _abreast(have: Ints, steps: Floats) -> Floats:
    """A pair uses only the runs that both have, so no design need run ahead of all others."""
    targets = have + steps
    if len(have) > 1 and have.min() > 0:
        targets = np.minimum(targets, np.partition(targets, -2)[-2])
    return np.maximum(targets - have, 0)
