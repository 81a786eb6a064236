"""The shared rule of three questions: the best design, the top few, and beating a baseline."""

import math
from collections.abc import Iterator

import numpy as np

from rsel.base.arrays import Flags, Floats, Ints
from rsel.questions import tuning
from rsel.questions.intervals import Intervals, z_scores
from rsel.questions.rule import Rule
from rsel.questions.threshold import runs_to_part_by_threshold


class Shortlist(Rule):
    """A rule that chooses `question.top` designs by one objective, within the constraints.

    The *leaders* are the designs that would be chosen now. Their *rivals* are all others that may
    meet the constraints. A choice is settled once no rival can beat a chosen design by more than δ.

    A subclass gives `is_asked`, `headline` and `claims`, as `Top` does. To change the rule as
    well, as `Baseline` does, it overrides some of these:

    - `lead_over` and `witnesses`, for what must be shown. The promise rests on these two alone.
    - `scores` and `candidates`, for which designs are preferred.
    - `allowances` and `is_in_the_way`, for which designs are run next. They must ask for all that
      `lead_over` does, or the runs go elsewhere and the question is never settled.
    """

    @property
    def witnesses(self) -> int:
        """The proof needs the optimistic bounds of the true top designs."""
        return self.question.top

    # Which designs are preferred

    def scores(self, intervals: Intervals, caution: float) -> Floats:
        """Return a new array of shape (designs,) that ranks the designs, the smallest first.

        A score is the mean plus `caution` standard errors. An incumbent has a head start.
        """
        means, errors = intervals.levels
        scores = means[0] + caution * errors[0]
        incumbent = self.question.incumbent
        if incumbent is not None:
            head_start = max(
                self.half_delta(intervals, incumbent),
                tuning.ERRORS_TO_UNSEAT * errors[0, incumbent],
            )
            # The next smaller number, so that it wins a tie.
            scores[incumbent] = np.nextafter(scores[incumbent] - head_start, -math.inf)
        return scores

    def half_delta(self, intervals: Intervals, design: int) -> float:
        """Return half of δ in the objective's units, taking a share of this design's mean."""
        deltas = self._absolute_deltas(intervals, np.array([design]), self.question.delta or 0)
        return float(deltas[0] / 2)

    def favourites(self, intervals: Intervals, caution: float = 0) -> Ints:
        """Return the leaders: the designs with the best scores of those that look feasible."""
        is_eligible = intervals.looks_feasible & intervals.is_estimated
        return _smallest(self.scores(intervals, caution), is_eligible, self.question.top)

    def candidates(self, intervals: Intervals) -> Iterator[Ints]:
        """Yield the best of the surely feasible designs, by each of several orders.

        The design with the best mean is not always the easiest to certify: another may have
        narrower bounds. An incumbent that still leads is the only candidate.
        """
        incumbent = self.question.incumbent
        if incumbent is not None and incumbent in self.favourites(intervals):
            yield np.array([incumbent])
            return
        # The best means are the natural answer. The best pessimistic bounds leave the least lead.
        orders = [intervals.estimates[0], intervals.upper_bounds[0]]
        if intervals.pairs is None:
            # The best optimistic bounds would be the hardest rivals, if they were not chosen.
            orders.append(intervals.lower_bounds[0])
        else:
            # A pair's bound is narrowest for designs that are good run by run, or have many runs.
            orders.append(intervals.levels.means[0])
            orders.append(self.scores(intervals, caution=1))
            orders.append(-1.0 * intervals.counts)
        is_eligible = intervals.is_feasible & intervals.is_estimated
        for scores in orders:
            yield _smallest(scores, is_eligible, self.question.top)

    # What must be shown

    def lead_over(self, intervals: Intervals, chosen: Ints) -> float:
        """Return the most by which any rival may beat any of `chosen`, on the scale of δ."""
        rivals = _rivals_of(intervals, chosen)
        if not len(rivals):
            return 0.0
        if len(chosen) < self.question.top:
            return math.inf  # A list may be short only if no other design can be feasible.
        if intervals.pairs is None:
            # By the designs' own bounds, the worst chosen one and the best rival decide.
            chosen = chosen[[intervals.upper_bounds[0, chosen].argmax()]]
            rivals = rivals[[intervals.lower_bounds[0, rivals].argmin()]]
        return float(intervals.leads_on_delta_scale(0, chosen, rivals).max())

    # Which designs are run next

    def allowances(self, intervals: Intervals, rivals: Ints, delta: float) -> Floats:
        """Return by how much each rival may beat the choice, in the objective's units.

        The shape is (rivals,). A negative allowance asks that the choice beat that rival.
        """
        return self._absolute_deltas(intervals, rivals, delta)

    def is_in_the_way(
        self, intervals: Intervals, leaders: Ints, rivals: Ints, delta: float
    ) -> Flags:
        """Return whether a rival keeps a leader from being chosen; shape (leaders, rivals)."""
        return intervals.leads_on_delta_scale(0, leaders, rivals) > delta

    def runs_needed(self, intervals: Intervals, delta: float, caution: float) -> Floats:
        """Return the runs that each design needs in all to settle the leaders; shape (designs,)."""
        leaders = self.favourites(intervals, caution)
        rivals = _rivals_of(intervals, leaders)
        runs = np.zeros(len(intervals.counts))
        runs[leaders] = intervals.runs_to_meet(leaders)
        if len(leaders) < self.question.top:
            self._add_runs_to_fill_the_list(intervals, leaders, rivals, runs)
            return runs

        allowances = self.allowances(intervals, rivals, delta)
        pair_runs = intervals.runs_to_separate(0, leaders, rivals, allowances)
        if pair_runs is None:
            runs[leaders], runs[rivals] = runs_to_part_by_threshold(
                intervals, leaders, rivals, allowances, least_leader_runs=runs[leaders]
            )
            return runs
        pair_runs = np.where(self.is_in_the_way(intervals, leaders, rivals, delta), pair_runs, 0)
        leader_runs, rival_runs = _runs_to_part_by_pairs(intervals, rivals, pair_runs)
        runs[leaders] = np.maximum(runs[leaders], leader_runs)
        runs[rivals] = rival_runs
        return runs

    def next_in_line(self, intervals: Intervals) -> Ints:
        """Return the next few untried designs, while too few look feasible to fill the list."""
        if len(self.favourites(intervals)) >= self.question.top:
            return np.empty(0, np.int64)
        return self._best_untried(intervals, tuning.NEXT_IN_LINE)

    def margins(self, guesses: Intervals) -> Floats:
        """Return how many standard errors each design is from joining or leaving the leaders.

        The shape is (designs,). A budget goes to the designs with the smallest margins. Only the
        estimates and standard errors of `guesses` matter here, and no promise rests on them.
        """
        leaders = self.favourites(guesses)
        margins = guesses.margins_to_limits.to_meet.copy()
        margins[leaders] = guesses.margins_to_limits.to_break[leaders]
        if len(leaders) < self.question.top:
            return margins  # Any design that meets the limits would join.

        worst_first = leaders[np.argsort(-guesses.estimates[0, leaders])]
        worst_leaders = worst_first[: tuning.LEADERS_FOR_MARGIN]
        others = np.delete(np.arange(len(margins)), leaders)
        margins[others] = _errors_to_overtake(guesses, worst_leaders, others).min(axis=0)

        nearest = others[np.argsort(margins[others])[: tuning.RIVALS_FOR_MARGIN]]
        to_fall = _errors_to_overtake(guesses, leaders, nearest).min(axis=1, initial=math.inf)
        margins[leaders] = np.minimum(margins[leaders], to_fall)
        return margins

    def _add_runs_to_fill_the_list(
        self, intervals: Intervals, leaders: Ints, rivals: Ints, runs: Floats
    ) -> None:
        """Write into `runs` what the rivals need while too few designs look feasible.

        Those that were tried are to be closed, and the next untried ones get a first run.
        """
        tried_rivals = rivals[intervals.is_estimated[rivals]]
        runs[tried_rivals] = intervals.runs_to_close(tried_rivals)
        tried = int(intervals.is_estimated.sum())
        if len(tried_rivals) and tried < tuning.TRIED_ONE_BY_ONE:
            return
        vacancies = self.question.top - len(leaders)
        count = max(vacancies, tried // tuning.TRIED_PER_NEW_DESIGN)
        # Without runs there is no forecast, so any positive number serves to ask for the first.
        runs[self._best_untried(intervals, count)] = 1

    def _best_untried(self, intervals: Intervals, count: int) -> Ints:
        """Return the `count` best designs that have no run yet and may be feasible."""
        is_untried = intervals.may_be_clearly_feasible & ~intervals.is_estimated
        return _smallest(self.scores(intervals, caution=0), is_untried, count)

    def _absolute_deltas(self, intervals: Intervals, designs: Ints, delta: float) -> Floats:
        """Return δ for each of `designs` as an amount of the objective; shape (designs,).

        A δ that is a share is multiplied by the size of each design's mean.
        """
        if not self.question.objectives[0].is_share:
            return np.full(len(designs), delta)
        bounds = np.abs(intervals.lower_bounds[0, designs])
        estimates = np.abs(intervals.estimates[0, designs])
        return delta * np.minimum(bounds, estimates)


def _rivals_of(intervals: Intervals, chosen: Ints) -> Ints:
    """Return the designs outside `chosen` that may meet the constraints."""
    is_rival = intervals.may_be_clearly_feasible.copy()
    is_rival[chosen] = False
    return np.flatnonzero(is_rival)


def _runs_to_part_by_pairs(
    intervals: Intervals, rivals: Ints, pair_runs: Floats
) -> tuple[Floats, Floats]:
    """Return the runs that the leaders need, and those that the rivals need.

    `pair_runs`, of shape (leaders, rivals), are the runs that would part each pair. A rival is
    closed by a constraint instead where that looks cheaper, and then costs the leaders nothing.
    """
    runs_to_separate = pair_runs.max(axis=0, initial=0)
    runs_to_close = intervals.runs_to_close(rivals)
    can_be_separated = runs_to_separate < math.inf
    can_only_be_closed = ~can_be_separated & ~intervals.looks_feasible[rivals]
    is_to_close = (runs_to_close < runs_to_separate) | can_only_be_closed
    leader_runs = pair_runs[:, ~is_to_close].max(axis=1, initial=0)
    rival_runs = np.where(is_to_close, runs_to_close, runs_to_separate)
    return leader_runs, rival_runs


def _errors_to_overtake(intervals: Intervals, leaders: Ints, rivals: Ints) -> Floats:
    """Return how many standard errors each rival is from being feasible and ahead of each leader.

    The shape is (leaders, rivals).
    """
    means = intervals.estimates[0]
    errors = intervals.errors[0]
    gaps = means[rivals] - means[leaders, None]
    gap_errors = np.hypot(errors[rivals], errors[leaders, None])
    return np.hypot(z_scores(gaps, gap_errors), intervals.margins_to_limits.to_meet[rivals])


def _smallest(scores: Floats, is_eligible: Flags, count: int) -> Ints:
    """Return the `count` eligible designs with the smallest scores, or all if there are no more.

    Both arrays have the shape (designs,). A tie goes to the earlier design.
    """
    designs = np.flatnonzero(is_eligible)
    if len(designs) <= count:
        return designs
    scores = scores[designs]
    if count == 1:
        return designs[[scores.argmin()]]
    # Sorting only those up to the cutoff is much quicker among many designs.
    cutoff = np.partition(scores, count - 1)[count - 1]
    is_within = scores <= cutoff
    order = np.argsort(scores[is_within], kind="stable")
    return designs[is_within][order[:count]]
