"""Checking whether the outputs look normal enough for a promise. docs/checks.md has the rules."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.base.names import counted
from rsel.decision.evidence import Evidence
from rsel.procedures.stages.finished_selection import FinishedSelection
from rsel.procedures.stages.output_ends import Ends, are_both_known
from rsel.questions.intervals import Intervals
from rsel.sampling.state import State
from rsel.simulators.checks.findings import Flaw
from rsel.stats.jumps import Jump, unseen_share, upward_jump
from rsel.stats.moments import HIGH, LOW, negated, skewness

_FALSE_ALARM = 0.002
_SKEW_TO_MENTION, _SKEW_TO_DOUBT = 2.5, 4.0
# Cochran's (1977) rule: a mean is near enough to normal from 25·skewness² runs on.
_RUNS_FOR_SKEW = 25
_JUMPS_TO_TRUST = 10
_MOST_SEARCHED = 1000
_USE_ADAPTIVE = "use adaptive, which allows for such outputs"


@dataclass
class Outputs:
    """The outputs that a selection used, with signs set so that smallest is best."""

    state: State
    sign: float
    slack: Floats
    """How far each design's mean may be off before the choice is a bad one."""
    chosen: Ints
    alpha: float
    evidence: Evidence | None
    planning_runs: int | None = None
    """How many of each design's first runs gave the procedure its variances, if not all did."""
    name: str | None = None
    """The output's, if there are several."""
    is_objective: bool = True

    def flaw(self) -> Flaw | None:
        flaw = self.evidence and (self._two_valued() or self._rare_jumps() or self._never_varied())
        flaw = flaw or self._skewed()
        return (
            flaw._replace(reason=f"in {self.name}, {flaw.reason}") if flaw and self.name else flaw
        )

    def of(self, row: int) -> Floats:
        """By run number, with NaN for the runs that were left out."""
        assert self.evidence
        runs = self.evidence.runs(int(self.state.designs[row]))
        return self.sign * runs[: self.state.drawn[row]]

    @cached_property
    def constant_rows(self) -> Ints:
        return np.flatnonzero((self._ranges == 0) & (self.state.counts > 1))

    @cached_property
    def skew(self) -> float:
        """The size of the typical or the chosen design's skewness, where it is beyond chance."""
        skews, counts = skewness(self.state.moments), self.state.counts
        if counts.sum() == 0:
            return 0.0
        typical = np.average(skews, weights=counts), counts.sum()
        estimates = [typical, *zip(skews[self.chosen], counts[self.chosen], strict=True)]
        clear = [skew for skew, n in estimates if n > 2 and abs(skew) > 3 * math.sqrt(6 / n)]
        return float(max(map(abs, clear), default=0.0))

    def skew_warning(self) -> str | None:
        if self.skew <= _SKEW_TO_MENTION or (self.skew <= _SKEW_TO_DOUBT and self._has_enough_runs):
            return None
        return (
            f"Heavy skew: the skewness of {self.name or 'the outputs'} is about ±{self.skew:.1f}, "
            "and the promise assumes normal outputs. Raise n0, average more in each run, or "
            f"{_USE_ADAPTIVE}."
        )

    @cached_property
    def _ranges(self) -> Floats:
        return self.state.moments[:, HIGH] - self.state.moments[:, LOW]

    @cached_property
    def _random_rows(self) -> list[int]:
        assert self.evidence
        designs, is_still = self.state.designs, self.evidence.is_deterministic
        still = {row for row in self.constant_rows.tolist() if is_still(int(designs[row]))}
        return [row for row in np.flatnonzero(self.state.counts > 1).tolist() if row not in still]

    def _sorted(self, row: int) -> Floats:
        values = self.of(row)
        return np.sort(values[np.isfinite(values)])

    def _two_valued(self) -> Flaw | None:
        rows = self._random_rows
        ends = np.unique(self.state.moments[rows][:, [LOW, HIGH]])
        if len(ends) != 2 or not self._ranges[rows].any():
            return None
        if not all(np.isin(self._sorted(row), ends).all() for row in rows):
            return None
        low, high = sorted(self.sign * ends + 0.0)
        return Flaw(
            "Yes/no outputs",
            f"every run gave {low:g} or {high:g}, and the promise assumes normal outputs",
            _USE_ADAPTIVE.capitalize(),
        )

    def _never_varied(self) -> Flaw | None:
        state, random = self.state, set(self._random_rows)
        widest = self._ranges[state.counts > 1].max(initial=0) or math.inf
        for row in sorted(random.intersection(self.constant_rows), key=self.slack.__getitem__):
            missed = widest * unseen_share(0, state.counts[row], self.alpha)
            is_doubted = missed > self.slack[row] or (self.is_objective and row in self.chosen)
            if is_doubted and (len(state.designs) > 1 or not self.is_objective):
                return Flaw(
                    "Zero variance",
                    f"design {state.designs[row] + 1} gave the same output in all "
                    f"{state.counts[row]:,} runs, though it may be random; a rare event may not "
                    "have come up yet, or every run may have had the same seed",
                    f"Check the seeds; for rare events, {_USE_ADAPTIVE}. If it is not random, set "
                    "`allow: [deterministic]`",
                )
        return None

    def _rare_jumps(self) -> Flaw | None:
        """A jump seen in one design may have been missed in another."""
        rows = np.array(self._random_rows, np.int64)
        level = _FALSE_ALARM / max(len(rows), 1) / 2
        widest = rows[np.argsort(-self._ranges[rows], kind="stable")[:_MOST_SEARCHED]]
        ordered = {row: self._sorted(row) for row in widest.tolist()}
        nearest = rows[np.argsort(self.slack[rows], kind="stable")]
        # A missed penalty flatters the choice, and a missed windfall wrongs a rival.
        is_chosen = np.isin(nearest, self.chosen)
        for side, doubted in ((1, nearest[is_chosen]), (-1, nearest[~is_chosen])):
            jumps = {
                row: jump
                for row, values in (ordered.items() if len(doubted) else ())
                if (jump := upward_jump(side * values[::side], level))
            }
            source = max(jumps, key=lambda row: jumps[row].size, default=-1)
            for row in doubted[:_MOST_SEARCHED].tolist() if jumps else ():
                if flaw := self._missed(jumps[source], source, row, side):
                    return flaw
        return None

    def _missed(self, jump: Jump, source: int, row: int, side: int) -> Flaw | None:
        values = side * self.of(row)
        values = values[np.isfinite(values)][: self.planning_runs]
        seen, slack = int((values > np.median(values) + jump.edge).sum()), self.slack[row]
        missed = jump.size * unseen_share(seen, len(values), self.alpha)
        if seen >= _JUMPS_TO_TRUST or missed <= slack:
            return None
        enough = 2 * math.ceil(len(values) * missed / max(slack, missed / 1e6))
        numbers = self.state.designs[[source, row]] + 1
        return Flaw(
            "Rare events",
            f"design {numbers[0]} jumped by about {jump.size:.3g} in {counted(jump.runs, 'run')}, "
            f"and {len(values):,} runs of design {numbers[1]} are too few to show how often it "
            "does so",
            f"Set n0 to {enough:,} or more, or {_USE_ADAPTIVE}",
        )

    @property
    def _has_enough_runs(self) -> bool:
        counts = self.state.counts[self.chosen] if len(self.chosen) else self.state.counts.max()
        return bool(counts.min() >= _RUNS_FOR_SKEW * self.skew**2)

    def _skewed(self) -> Flaw | None:
        if self.skew <= _SKEW_TO_DOUBT or self._has_enough_runs:
            return None
        enough = math.ceil(_RUNS_FOR_SKEW * self.skew**2)
        return Flaw(
            "Heavy skew",
            f"the outputs' skewness is about ±{self.skew:.1f}, too much for so few runs",
            f"Set n0 to {enough:,} or more, average more in each run, or {_USE_ADAPTIVE}",
        )


def outputs_of(
    run: FinishedSelection, ranges: Intervals, line: int, evidence: Evidence | None
) -> Outputs:
    """The outputs behind the criterion in that line of `ranges`."""
    question, criterion = run.question, run.question.criteria[line]
    moments = run.state.moments_of(place := question.outputs.index(criterion.name))
    is_objective = line < len(question.objectives)
    return Outputs(
        replace(run.state, moments=moments if criterion.sign == run.sign else negated(moments)),
        criterion.sign,
        (_slack_behind if is_objective else _slack_to_the_limit)(ranges, line, run),
        run.chosen,
        run.alpha,
        evidence and evidence.of_output(place),
        name=criterion.name if len(question.outputs) > 1 else None,
        is_objective=is_objective,
    )


def follows_from_the_design(run: FinishedSelection, name: str | None) -> bool:
    """Whether an output is fixed for each design, like a price, while another output varies.

    A zero is what an event gives until it first comes up, so it speaks against that.
    """

    def spans(place: int) -> Floats:
        return run.state.moments_of(place)[run.state.counts > 0][:, [LOW, HIGH]]

    own = spans(run.question.outputs.index(name))
    others_vary = any(np.diff(spans(place)).any() for place in range(len(run.question.outputs)))
    return bool(others_vary and not np.diff(own).any() and np.ptp(own) and own.all())


def flaw_if_nothing_varies(run: FinishedSelection, ends: Ends) -> Flaw | None:
    """Find the sign of a fixed seed: each design always gives one value of its own."""
    state, places = run.state, range(len(ends))
    if run.trusts_constants or all(map(are_both_known, ends)) or state.stopped:
        return None
    spans = np.array([state.moments_of(p)[state.counts > 0][:, [LOW, HIGH]] for p in places])
    if np.diff(spans).any() or not np.ptp(spans, axis=1).any():
        return None
    return Flaw(
        "Zero variance",
        "no design's output has varied, so every run may have had the same seed",
        "Give each run a seed of its own. If nothing is random, set `allow: [deterministic]`",
    )


def _slack_behind(ranges: Intervals, line: int, run: FinishedSelection) -> Floats:
    means, criterion, chosen = ranges.estimates[line], ranges.question.criteria[line], run.chosen
    if not len(chosen):
        return np.full(len(means), math.inf)
    behind = np.where(
        ranges.may_be_feasible & ranges.is_estimated, means - means[chosen].max(), math.inf
    )
    behind[chosen] = math.inf
    behind[chosen] = behind.min() + means[chosen].max() - means[chosen]
    delta = run.state.measures.certified_delta or 0 if criterion.slack is None else criterion.slack
    return delta * (np.abs(means) if criterion.is_share else 1) + np.maximum(behind, 0)


def _slack_to_the_limit(ranges: Intervals, line: int, run: FinishedSelection) -> Floats:
    """It matters for the choice, and for the designs that only this limit keeps from winning."""
    question, means, chosen = ranges.question, ranges.estimates[line], run.chosen
    criterion = question.criteria[line]
    inner = criterion.limit - (criterion.slack or 0)
    matters = ranges.lower_bounds[line] > inner
    if len(chosen) >= question.top and not question.is_pareto:
        matters &= ranges.estimates[0] < ranges.estimates[0, chosen].max()
    slack = np.where(matters, means - inner, math.inf)
    slack[chosen] = np.maximum(criterion.limit - means[chosen], 0)
    return slack
