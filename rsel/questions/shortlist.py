"""The rule that the best design, the top few and a baseline share: a lead over all the rest."""

import math
from collections.abc import Iterator

import numpy as np

from rsel.base.arrays import Flags, Floats, Ints
from rsel.questions.intervals import Intervals, in_errors, need
from rsel.questions.rule import Rule

# The shares of its present radius that the last leader might shrink to.
_SHRINKAGES = 1.05 ** (-(np.arange(20.0) ** 2) / 2)[:, None]
_MOST_FORECAST = 2000
# Designs in a known order are tried one by one at first, and later a 32nd more at a time.
_ONE_BY_ONE, _NEXT_IN_LINE = 32, 3
# An incumbent is favoured until another leads it by so many standard errors, and by half of δ.
_ERRORS_TO_UNSEAT = 2.5


class Shortlist(Rule):
    """Chooses `question.top` designs among those that meet the constraints."""

    @property
    def witnesses(self) -> int:
        return self.question.top

    def favourites(self, ranges: Intervals, doubt: float = 0) -> Ints:
        return _least(
            self._scores(ranges, doubt), ranges.looks_feasible & ranges.is_estimated, self._top
        )

    def candidates(self, ranges: Intervals) -> Iterator[Ints]:
        if (row := self.question.incumbent) is not None and row in self.favourites(ranges):
            yield np.array([row])
            return
        orders = [ranges.estimates[0], ranges.upper_bounds[0], ranges.lower_bounds[0]]
        if ranges.pairs:
            orders[2:] = [ranges.levels[0][0], self._scores(ranges, 1), -1.0 * ranges.counts]
        for scores in orders:
            yield _least(scores, ranges.is_feasible & ranges.is_estimated, self._top)

    def margins(self, guesses: Intervals) -> Floats:
        leaders, (margins, to_break) = self.favourites(guesses), guesses.margins_to_limits
        margins, means, errors = margins.copy(), guesses.estimates[0], guesses.errors[0]
        margins[leaders] = to_break[leaders]
        if len(leaders) < self._top:
            return margins
        others = np.delete(np.arange(len(means)), leaders)

        def to_overtake(rivals: Ints, ahead: Ints) -> Floats:
            gaps = means[rivals] - means[ahead, None]
            apart = in_errors(gaps, np.hypot(errors[rivals], errors[ahead, None]))
            return np.hypot(apart, guesses.margins_to_limits[0][rivals])

        # Each rival is set against the last few leaders, and each leader against the nearest.
        margins[others] = to_overtake(others, leaders[np.argsort(-means[leaders])[:8]]).min(0)
        nearest = others[np.argsort(margins[others])[:50]]
        to_fall = to_overtake(nearest, leaders).min(1, initial=math.inf)
        margins[leaders] = np.minimum(margins[leaders], to_fall)
        return margins

    def lead_over(self, ranges: Intervals, chosen: Ints) -> float:
        if not len(rivals := self._rivals(ranges, chosen)):
            return 0.0
        if len(chosen) < self._top:
            return math.inf
        if not ranges.pairs:  # The designs' own bounds are nearest for just one pair.
            chosen = chosen[[ranges.upper_bounds[0, chosen].argmax()]]
            rivals = rivals[[ranges.lower_bounds[0, rivals].argmin()]]
        return float(ranges.leads_in_units(0, chosen, rivals).max())

    def runs_needed(self, ranges: Intervals, delta: float, doubt: float) -> Floats:
        leaders, needs = self.favourites(ranges, doubt), np.zeros(len(ranges.counts))
        rivals = self._rivals(ranges, leaders)
        needs[leaders] = ranges.runs_to_meet(leaders)
        if len(leaders) == self._top:
            if not self._part_in_pairs(ranges, leaders, rivals, delta, needs):
                self._part_by_a_level(ranges, leaders, rivals, delta, needs)
            return needs
        seen = rivals[ranges.is_estimated[rivals]]
        needs[seen], tried = ranges.runs_to_close(seen), int(ranges.is_estimated.sum())
        if not len(seen) or tried >= _ONE_BY_ONE:
            more = max(self._top - len(leaders), tried // _ONE_BY_ONE)
            needs[
                _least(self._scores(ranges, 0), ranges.may_be_feasible & ~ranges.is_estimated, more)
            ] = 1
        return needs

    def next_in_line(self, ranges: Intervals) -> Ints:
        count = _NEXT_IN_LINE * (len(self.favourites(ranges)) < self._top)
        unseen = ranges.may_be_feasible & ~ranges.is_estimated
        return _least(self._scores(ranges, 0), unseen, count) if count else np.empty(0, np.int64)

    @property
    def _top(self) -> int:
        return self.question.top

    def _scores(self, ranges: Intervals, doubt: float) -> Floats:
        levels, errors = ranges.levels
        scores = levels[0] + doubt * errors[0]
        if (row := self.question.incumbent) is not None:
            half = (
                Shortlist._allowances(self, ranges, np.array([row]), self.question.delta or 0) / 2
            )
            start = max(half[0], _ERRORS_TO_UNSEAT * errors[0, row])
            scores[row] = np.nextafter(scores[row] - start, -math.inf)
        return scores

    def _allowances(self, ranges: Intervals, rivals: Ints, delta: float) -> Floats:
        """By how much each rival may beat the choice."""
        if self.question.objectives[0].is_share:
            return delta * np.abs(ranges.lower_bounds[0, rivals]).clip(
                max=abs(ranges.estimates[0, rivals])
            )
        return np.full(len(rivals), delta)

    def _rivals(self, ranges: Intervals, chosen: Ints) -> Ints:
        is_rival = ranges.may_be_feasible.copy()
        is_rival[chosen] = False
        return np.flatnonzero(is_rival)

    def _is_in_the_way(self, ranges: Intervals, leaders: Ints, rivals: Ints, delta: float) -> Flags:
        """With a row for each leader."""
        return ranges.leads_in_units(0, leaders, rivals) > delta

    def _part_in_pairs(
        self, ranges: Intervals, leaders: Ints, rivals: Ints, delta: float, needs: Floats
    ) -> bool:
        """Add to `needs` what the pairs of a leader and a rival take; False without such bounds."""
        runs = ranges.runs_to_part(0, leaders, rivals, self._allowances(ranges, rivals, delta))
        if runs is None:
            return False
        runs = np.where(self._is_in_the_way(ranges, leaders, rivals, delta), runs, 0)
        parting = runs.max(0, initial=0)
        closing = ranges.runs_to_close(rivals)
        is_closed = (closing < parting) | ~(ranges.looks_feasible[rivals] | (parting < math.inf))
        needs[rivals] = np.where(is_closed, closing, parting)
        needs[leaders] = np.maximum(needs[leaders], runs[:, ~is_closed].max(1, initial=0))
        return True

    def _part_by_a_level(
        self, ranges: Intervals, leaders: Ints, rivals: Ints, delta: float, needs: Floats
    ) -> None:
        """Find the level that looks cheapest to put between the leaders and their rivals."""
        means, fears = ranges.estimates[0, leaders], ranges.upper_radii[0, leaders]
        if np.isinf(fears).any():
            needs[leaders[np.isinf(fears)]] = math.inf
            return
        levels = means.max() + (ranges.upper_bounds[0, leaders].max() - means.max()) * _SHRINKAGES
        allowed = self._allowances(ranges, rivals, delta)
        reaches = ranges.lower_bounds[0, rivals] + allowed
        rivals, allowed, reaches = (
            part[reaches < levels[0]] for part in (rivals, allowed, reaches)
        )
        own = np.maximum(need(ranges.counts[leaders], fears, levels - means), needs[leaders])
        counts, hopes = ranges.counts[rivals], ranges.lower_radii[0, rivals]
        closing = ranges.runs_to_close(rivals)
        # A rival that looks as good as the leaders, and may be chosen, will fall back.
        floors = np.where(
            ranges.looks_feasible[rivals], means.max() + ranges.errors[0, rivals] / 2, -np.inf
        )
        outlooks = np.maximum(ranges.estimates[0, rivals], floors) + allowed

        some = slice(None, None, step := len(rivals) // _MOST_FORECAST + 1)
        theirs = np.minimum(need(counts[some], hopes[some], outlooks[some] - levels), closing[some])
        is_forecast = np.isfinite(theirs[-1])
        costs = np.maximum(own, ranges.counts[leaders]).sum(1)
        costs += step * np.maximum(theirs, counts[some])[:, is_forecast].sum(1)
        level = levels[cheapest := costs.argmin()]
        needs[leaders] = own[cheapest]
        clearing = need(counts, hopes, ranges.estimates[0, rivals] + allowed - level)
        needs[rivals] = np.where(reaches < level, np.minimum(clearing, closing), 0)


def _least(scores: Floats, among: Flags, count: int) -> Ints:
    rows = np.flatnonzero(among)
    if len(rows) <= count:
        return rows
    scores = scores[rows]
    if count == 1:
        return rows[[scores.argmin()]]
    is_near = scores <= np.partition(scores, count - 1)[count - 1]
    return rows[is_near][np.argsort(scores[is_near], kind="stable")[:count]]
