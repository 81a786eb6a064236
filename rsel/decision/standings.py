"""Where each design stands: its intervals, rank and gain, all read from one set of bounds."""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any

import numpy as np

from rsel.base.arrays import Flags, Floats, Ints
from rsel.procedures.stages.output_ends import Ends
from rsel.questions.intervals import Intervals
from rsel.stats.comparisons import Leads, least_of_others

_FEW_RUNS, _MOST_NEAREST = 10, 3


@dataclass
class Standings:
    """The intervals, ranks and gains of all designs.

    Rows are those of `ranges`. Smallest is best, but `intervals` has the outputs' own signs.
    """

    ranges: Intervals
    chosen: Ints
    ends: Ends
    common: bool

    def __post_init__(self) -> None:
        self._question = question = self.ranges.question
        self._rows = np.arange(question.designs)
        self.are_ranked = not (question.constraints or question.is_pareto)
        """Whether one mean orders all the designs."""

    @cached_property
    def means(self) -> Floats:
        """A line for each criterion; NaN where there is no run."""
        is_exact = np.array([c.name in self._question.columns for c in self._question.criteria])
        return np.where(is_exact[:, None] | (self.ranges.counts > 0), self.ranges.estimates, np.nan)

    @cached_property
    def intervals(self) -> dict[str | None, Floats]:
        """Each output's means, lows and highs."""
        ranges, found = self.ranges, dict[str | None, Floats]()
        ends = dict(zip(self._question.outputs, self.ends, strict=True))
        for line, each in enumerate(self._question.criteria):
            below, above = (ranges.lower_radii[line], ranges.upper_radii[line])[:: int(each.sign)]
            means = each.sign * self.means[line] + 0.0
            own = np.clip(
                [means, means - below, means + above], *ends.get(each.name) or (-inf, inf)
            )
            if each.name in found:
                own[1:] = np.minimum(own, found[each.name])[1], np.maximum(own, found[each.name])[2]
            found[each.name] = own
        return found

    @cached_property
    def behind(self) -> Floats:
        """How far each is behind the best of the others: an estimate, at least and at most."""
        low, high, _ = self._with_the_best
        gaps = self._levels - least_of_others(np.nan_to_num(self._levels, nan=inf))
        return np.array([np.where(np.isfinite(gaps), np.clip(gaps, low, high), gaps), low, high])

    @cached_property
    def may_be_best(self) -> Flags:
        if self.are_ranked:
            return self._with_the_best[2]
        # All but those that a limit rules out, or that a chosen one beats in everything.
        ranges, lines = self.ranges, range(len(self._question.objectives))
        may = ranges.may_be_feasible | ranges.is_feasible
        for row in self.chosen[ranges.is_feasible[self.chosen], None]:
            may &= ~np.all([ranges.leads(line, row, self._rows)[0] < 0 for line in lines], axis=0)
        may[self.chosen] = True
        return may

    @cached_property
    def ranks(self) -> tuple[Ints, Ints]:
        return self._leads.ranks(self.may_be_best)

    @cached_property
    def feasibility(self) -> Any:
        ranges, first = self.ranges, len(self._question.objectives)
        ends = np.array([each.limit for each in self._question.constraints])[:, None]
        breaks = (ranges.lower_bounds[first:] > ends).any(0)
        verdicts = [ranges.is_feasible, breaks, ~ranges.may_be_feasible, ~ranges.is_estimated]
        return np.select(verdicts, ["yes", "no", "barely or not", "not run"], "unsure")

    @cached_property
    def order(self) -> Ints:
        """The chosen first. Then the best means, or the most runs, which decided the answer."""
        counts, levels = self.ranges.counts, self._levels
        place = np.full(len(counts), len(self.chosen))
        place[self.chosen] = np.arange(len(self.chosen))
        if not self.are_ranked:
            return np.lexsort((levels, -counts, place))
        is_thin = np.zeros(len(counts), bool)
        if len(self.chosen):  # A few lucky runs may explain its mean.
            is_thin = counts * _FEW_RUNS < counts[self.chosen[-1]]
            is_thin &= (counts < _FEW_RUNS) | (levels < levels[self.chosen[-1]])
        return np.lexsort((levels, is_thin, np.isnan(levels), place))

    @cached_property
    def rivals(self) -> Ints:
        """The designs that may be best, and are not chosen."""
        return self.order[self.may_be_best[self.order] & ~np.isin(self.order, self.chosen)]

    @cached_property
    def runner_up(self) -> int | None:
        rows = self.order[self._could_be_chosen[self.order]]
        if not len(rows):
            return None
        return int(rows[0 if self.are_ranked else self._levels[rows].argmin()])

    def gains_over(self, row: int) -> Floats:
        """By how much each design beats `row`: an estimate, at least and at most."""
        other = np.full(len(self._rows), row)
        low, high = -self._leads.between(self._rows, other), self._leads.between(other, self._rows)
        if self.are_ranked:  # None is further behind `row` than behind the best of the others.
            low = np.maximum(low, -self._with_the_best[1])
        high = np.maximum(low, high)
        gains = np.clip(-self._less(row), low, high)
        return np.where(np.isnan(gains), np.nan, [gains, low, high]) + 0.0

    @cached_property
    def passed_over(self) -> Ints:
        """The designs that look better than a chosen one, the best mean first."""
        if self._question.is_pareto or not len(self.chosen):
            return np.empty(0, np.int64)
        looks_better = [own < own[self.chosen].max() for own in (self.means[0], self._levels)]
        rows = np.flatnonzero(self._could_be_chosen & np.any(looks_better, axis=0))
        return rows[np.argsort(self.means[0, rows], kind="stable")]

    def loses_run_by_run(self, row: int) -> bool:
        return bool(self._levels[row] > self._levels[self.chosen].max())

    def nearest_misses(self) -> list[tuple[int, dict[str | None, float]]]:
        """The designs that miss their limits by the least, taken as shares of the limits' sizes."""
        constraints, first = self._question.constraints, len(self._question.objectives)
        if not constraints:
            return []
        misses = self.means[first:] - np.array([each.limit for each in constraints])[:, None]
        scales = np.array([max(abs(c.limit), c.slack or 0) or 1 for c in constraints])[:, None]
        worst = np.fmax.reduce(misses / scales)
        order = np.lexsort((worst, self._question.is_ruled_out))[:_MOST_NEAREST]
        found = []
        for row in order[np.isfinite(worst[order])].tolist():
            own = zip(constraints, misses[:, row].tolist(), strict=True)
            found.append((row, {c.name: miss for c, miss in own if miss > -(c.slack or 0)}))
        return found

    @cached_property
    def _could_be_chosen(self) -> Flags:
        ranges = self.ranges
        could = ranges.looks_feasible | (self._question.goes_in_order & ranges.may_be_feasible)
        return could & ~np.isin(self._rows, self.chosen) & ~np.isnan(self.means[0])

    @cached_property
    def _leads(self) -> Leads:
        baseline = [] if self._question.baseline is None else [self._question.baseline]
        return self.ranges.all_leads(np.array([*self.chosen, *baseline], np.int64))

    @cached_property
    def _with_the_best(self) -> tuple[Floats, Floats, Flags]:
        return self._leads.with_the_best()

    @cached_property
    def _levels(self) -> Floats:
        """The first objective's means; under common random numbers, as they stand to the choice."""
        if not (self.common and len(self.chosen)):
            return self.means[0]
        return self.means[0, self.chosen[0]] + self._less(int(self.chosen[0]))

    def _less(self, row: int) -> Floats:
        """Each mean less that of `row`; under common random numbers, in the runs that both have."""
        apart, pairs = self.means[0] - self.means[0, row], self.ranges.pairs
        if paired := self.common and pairs and pairs.of(0, np.array([row])):
            return np.where(paired.counts[0] > 0, -paired.means[0], apart)
        return apart
