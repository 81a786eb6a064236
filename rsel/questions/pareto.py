"""The best trade-offs: the designs that no other dominates."""

import math
from collections.abc import Iterator

import numpy as np

from rsel.base.arrays import Flags, Floats, Ints
from rsel.questions import tuning
from rsel.questions.intervals import Intervals, runs_for_radius, z_scores
from rsel.questions.phrases import Answer, listed
from rsel.questions.question import Question
from rsel.questions.rule import Rule


class Pareto(Rule):
    """The rule and the words for a study with `objectives`.

    One design *dominates* another if it is at least as good in every objective, and better in one.
    The *front* is the set of feasible designs that none dominates, and a *member* is one of them.
    A member *matches* a design if it is worse by at most δ in every objective. It *outdoes* a
    design if it is surely better by more than δ in at least one objective.

    Leads are measured in multiples of each objective's δ, so a lead of 1 is the limit.
    """

    key = "objectives"

    @classmethod
    def is_asked(cls, question: Question) -> bool:
        """Return whether the question has several objectives."""
        return question.is_pareto

    # What must be shown

    @property
    def witnesses(self) -> int:
        """The proof needs the optimistic bounds of every design that its columns allow."""
        return int((~self.question.is_ruled_out).sum())

    def lead_over(self, intervals: Intervals, chosen: Ints) -> float:
        """Return the least multiple of δ at which the bounds keep both parts of the promise.

        Each design is matched by some member, and no design is better than a member by more than
        δ in all objectives at once.
        """
        rivals = np.flatnonzero(intervals.may_be_clearly_feasible)
        if not len(rivals):
            return 0.0
        if not len(chosen):
            return math.inf
        largest = 0.0
        for designs in _in_blocks(rivals, len(chosen)):
            leads = self._leads(intervals, chosen, designs)
            # The worst objective, and then the member that does best in that; shape (designs,).
            over_best_match = leads.max(axis=0).min(axis=0)
            in_all_objectives = leads.min(axis=0)  # Shape (members, designs).
            largest = max(largest, over_best_match.max(), in_all_objectives.max())
        return float(largest)

    def _leads(self, intervals: Intervals, members: Ints, designs: Ints) -> Floats:
        """Return by how many δ each design may beat each member.

        The shape is (objectives, members, designs).
        """
        objectives = self.question.objectives
        indices = range(len(objectives))
        leads = np.array([intervals.leads_on_delta_scale(i, members, designs) for i in indices])
        deltas = np.array([objective.tolerance for objective in objectives])[:, None, None]
        with np.errstate(all="ignore"):  # A column's δ may be 0.
            leads = np.where(np.isfinite(leads) & (leads != 0), leads / deltas, leads)
        is_itself = members[:, None] == designs
        return np.where(is_itself, 0, leads)

    # Which designs are preferred

    def favourites(self, intervals: Intervals, caution: float = 0) -> Ints:
        """Return the front of the estimates, pruned if the question asks for that.

        `caution` is ignored: the front is that of the plain estimates.
        """
        front = _front(intervals)
        if self.question.is_pruned:
            return self._pruned(intervals, front)
        return front

    def is_final(self, intervals: Intervals, chosen: Ints) -> bool:
        """Return False while further runs may still prune one of `chosen`."""
        if not self.question.is_pruned:
            return True
        return not self._may_yet_replace(intervals, chosen).any()

    def _pruned(self, intervals: Intervals, front: Ints) -> Ints:
        """Return `front` without the members that another both matches and outdoes.

        One is left out only if the rest still match every member.
        """
        # Each table has the shape (members, members): [i, j] says whether i outdoes, matches or
        # can replace j. A lead below −1 means that j is surely behind i by more than δ.
        outdoes = (self._leads(intervals, front, front) < -1).any(axis=0)
        if not outdoes.any():
            return front
        shortfalls = self._shortfalls(intervals, front)
        matches = np.asarray((shortfalls <= tuning.MATCHED_WITHIN).all(axis=0))
        can_replace = np.asarray(outdoes & matches)

        replacements = can_replace.sum(axis=0)
        most_replaceable_first = np.argsort(-replacements, kind="stable")
        is_kept = np.ones(len(front), bool)
        for member in most_replaceable_first[: np.count_nonzero(replacements)]:
            is_kept[member] = False
            is_replaced = can_replace[is_kept, member].any()
            if not is_replaced or not matches[is_kept].any(axis=0).all():
                is_kept[member] = True
        return front[is_kept]

    def _may_yet_replace(self, intervals: Intervals, front: Ints) -> Flags:
        """Return whether member i outdoes member j, and may yet turn out to match it.

        The shape is (i, j). The doubt ends once i looks at most `MATCHED_WITHIN` behind j, or is
        surely more than `APART_BEYOND` behind. The second number is the smaller, so enough runs
        bring about one of the two, whatever the true shortfall.
        """
        leads = self._leads(intervals, front, front)
        outdoes = (leads < -1).any(axis=0)
        looks_unmatched = (self._shortfalls(intervals, front) > tuning.MATCHED_WITHIN).any(axis=0)
        is_surely_ahead = (leads < -tuning.APART_BEYOND).any(axis=0)  # i is, in some objective.
        is_surely_behind = is_surely_ahead.T
        return np.asarray(outdoes & looks_unmatched & ~is_surely_behind)

    def _shortfalls(self, intervals: Intervals, front: Ints) -> Floats:
        """Return by how many δ member i looks worse than member j; shape (objectives, i, j)."""
        means = intervals.levels.means[:, front]
        differences = means[..., None] - means[:, None]
        with np.errstate(all="ignore"):  # A column's δ may be 0.
            return np.where(differences == 0, 0, differences / self._absolute_deltas(means))

    def _absolute_deltas(self, means: Floats) -> Floats:
        """Return each δ in its objective's units, where a share is one of these `means`.

        `means` has the shape (objectives, designs), and the result (objectives, 1, designs).
        """
        deltas = np.empty(means.shape)
        for index, objective in enumerate(self.question.objectives):
            deltas[index] = objective.tolerance
            if objective.is_share:
                deltas[index] *= abs(means[index])
        return deltas[:, None]

    # Which designs are run next

    def runs_needed(self, intervals: Intervals, delta: float, caution: float) -> Floats:
        """Return the runs that each design needs in all to settle the front; shape (designs,).

        `delta` and `caution` are ignored: each objective has its own δ, and see `favourites`.
        """
        front = self.favourites(intervals)
        runs = np.zeros(len(intervals.counts))
        runs[front] = intervals.runs_to_meet(front)
        if self.question.is_pruned:
            may_replace = self._may_yet_replace(intervals, front)
            in_doubt = front[may_replace.any(axis=0) | may_replace.any(axis=1)]
            more_runs = tuning.GROWTH_WITHOUT_FORECAST * intervals.counts[in_doubt]
            runs[in_doubt] = np.maximum(runs[in_doubt], more_runs)
        for designs in _in_blocks(np.flatnonzero(intervals.may_be_clearly_feasible), len(front)):
            self._add_runs_to_clear(intervals, front, designs, runs)
        return runs

    def _add_runs_to_clear(
        self, intervals: Intervals, front: Ints, designs: Ints, runs: Floats
    ) -> None:
        """Raise `runs` to what it takes to part each of `designs` from the front, or close it."""
        looks_feasible = intervals.looks_feasible[designs]
        runs_to_close = np.where(looks_feasible, math.inf, intervals.runs_to_close(designs))
        if not len(front):
            runs[designs] = runs_to_close
            return

        # These arrays have the shape (objectives, members, designs).
        leads = self._leads(intervals, front, designs)
        member_runs, design_runs = self._runs_to_part(intervals, front, designs)
        costs = np.where(leads <= 1, 0, member_runs + design_runs)
        # For the first part of the promise, each design needs one member to match it in all
        # objectives. The member that takes the fewest runs is picked; shape (members, designs).
        is_cheapest_member = np.arange(len(front))[:, None] == costs.max(axis=0).argmin(axis=0)
        # For the second, each pair needs one objective in which the design leads by at most δ.
        is_cheapest_objective = np.arange(len(leads))[:, None, None] == costs.argmin(axis=0)
        is_to_part = (leads > 1) & (is_cheapest_member | is_cheapest_objective)

        runs_to_separate = np.where(is_to_part, design_runs, 0).max(axis=(0, 1))
        is_to_close = ~looks_feasible & (runs_to_close <= runs_to_separate)
        runs_of_designs = np.where(is_to_close, runs_to_close, runs_to_separate)
        runs[designs] = np.maximum(runs[designs], runs_of_designs)
        runs_of_members = np.where(is_to_part & ~is_to_close, member_runs, 0).max(axis=(0, 2))
        runs[front] = np.maximum(runs[front], runs_of_members)

    def _runs_to_part(
        self, intervals: Intervals, members: Ints, designs: Ints
    ) -> tuple[Floats, Floats]:
        """Return the runs of the member, and of the design, at which the lead falls to δ.

        Each has the shape (objectives, members, designs). The two radii must fit between the
        member's mean and the design's mean plus δ. Each gets half, or all that the other leaves.
        """
        objectives = slice(len(self.question.objectives))
        counts = intervals.counts
        means = intervals.estimates[objectives, designs]
        deltas = self._absolute_deltas(means)
        distances = means[:, None] + deltas - intervals.estimates[objectives, members, None]

        widest = tuning.MOST_ERRORS_IN_A_RADIUS * intervals.errors[objectives]
        upper_radii = intervals.upper_radii[objectives]
        lower_radii = intervals.lower_radii[objectives]
        member_radii = np.minimum(upper_radii[:, members], widest[:, members])[..., None]
        design_radii = np.minimum(lower_radii[:, designs], widest[:, designs])[:, None]
        member_targets = np.maximum(distances / 2, distances - design_radii)
        design_targets = np.maximum(distances / 2, distances - member_radii)
        member_runs = runs_for_radius(counts[members, None], member_radii, member_targets)
        design_runs = runs_for_radius(counts[designs], design_radii, design_targets)

        # A design whose radius was cut down for the forecast needs more runs in any case.
        is_too_wide = (upper_radii > widest).any(axis=0)
        least_runs = np.where(is_too_wide, tuning.GROWTH_WITHOUT_FORECAST * counts, 0)
        member_runs = np.maximum(member_runs, least_runs[members, None])
        design_runs = np.maximum(design_runs, least_runs[designs])

        for objective, allowed in enumerate(deltas):
            pair_runs = intervals.runs_to_separate(objective, members, designs, allowed)
            if pair_runs is not None:
                member_runs[objective] = pair_runs
                design_runs[objective] = pair_runs
        return member_runs, design_runs

    def margins(self, guesses: Intervals) -> Floats:
        """Return how many standard errors each design is from changing the front.

        The shape is (designs,). A budget goes to the designs with the smallest margins. Only the
        estimates and standard errors of `guesses` matter here, and no promise rests on them.
        """
        front = _front(guesses)
        margins = guesses.margins_to_limits.to_meet.copy()
        if not len(front):
            return margins
        member_margins = guesses.margins_to_limits.to_break[front]
        for designs in _in_blocks(np.arange(len(margins)), len(front)):
            of_members, of_designs = _margins_between(guesses, front, designs)
            margins[designs] = of_designs
            member_margins = np.minimum(member_margins, of_members)
        margins[front] = np.minimum(margins[front], member_margins)
        return margins

    # The words

    def headline(self, names: str, chosen: list[int]) -> str:
        """Return the answer in one sentence. `names` are the chosen designs in words."""
        if len(chosen) > tuning.MOST_NAMED_IN_HEADLINE:
            return f"Choose among the best trade-offs: {len(chosen):,} designs."
        if len(chosen) > 1:
            return f"Choose among the best trade-offs: {names}."
        return f"Choose {names}."

    def claims(self, answer: Answer) -> list[str]:
        """Return the two parts of the promise: the set is complete, and holds no poor design."""
        with_spare = answer.with_spare
        deltas = listed(answer.margins)
        no_design = "no such design" if with_spare else "no design"
        return [
            f"for every design{with_spare}, a chosen one is worse by at most {deltas}",
            f"{no_design} beats a chosen one by more than that in every objective at once",
        ]

    @property
    def pictures(self) -> list[str]:
        """The front comes first."""
        return ["front", *super().pictures]


def _front(intervals: Intervals) -> Ints:
    """Return the designs that look feasible and undominated, sorted by the first objective.

    Of designs with equal means, only the first is a member.
    """
    designs = np.flatnonzero(intervals.looks_feasible & intervals.is_estimated)
    means = intervals.levels.means[:, designs]
    order = np.lexsort(means[::-1])
    designs = designs[order]
    means = means[:, order]
    front = []
    while len(designs):
        # No later design dominates the first. Only those that are better in something remain.
        front.append(designs[0])
        remains = (means < means[:, :1]).any(axis=0)
        designs = designs[remains]
        means = means[:, remains]
    return np.array(front, np.int64)


def _margins_between(intervals: Intervals, front: Ints, designs: Ints) -> tuple[Floats, Floats]:
    """Return how many standard errors the members, and the designs, are from changing the front.

    Only changes between a member and one of `designs` count. The shapes are (members,) and
    (designs,). Each `z_to_...` is how far the means must move, in standard errors, for that to
    happen. Moves that are all needed add up as the sides of a right triangle do.
    """
    objectives = slice(len(intervals.question.objectives))
    means = intervals.estimates[objectives]
    errors = intervals.errors[objectives]
    z_to_meet = intervals.margins_to_limits.to_meet[designs]
    is_itself = front[:, None] == designs

    # These arrays have the shape (objectives, members, designs).
    gaps = means[:, None, designs] - means[:, front, None]
    gap_errors = np.hypot(errors[:, None, designs], errors[:, front, None])
    errors_behind = z_scores(gaps, gap_errors)
    is_exact_tie = (gaps == 0) & (gap_errors == 0)  # In a column, so no run can break it.

    # A design joins the front by passing each member in some objective. The arrays from here on
    # have the shape (members, designs), or (designs,) once the members are reduced.
    z_to_pass = np.where(is_exact_tie, math.inf, errors_behind).min(axis=0)
    z_to_pass_all = np.where(is_itself, 0, z_to_pass).max(axis=0)
    z_to_join = np.hypot(z_to_pass_all, z_to_meet)
    # A member leaves the front if some design passes it in every objective.
    z_to_oust = np.hypot(np.linalg.norm(errors_behind, axis=0), z_to_meet)
    z_to_oust[is_itself] = math.inf
    is_member = is_itself.any(axis=0)
    design_margins = np.where(is_member, z_to_oust.min(axis=0), z_to_join)

    # A member also matters to each design for which it is the hardest one to pass.
    is_dominated = (gaps >= 0).all(axis=0) & ~is_itself
    is_hardest = z_to_pass >= z_to_pass.max(axis=0)
    z_to_let_in = np.where(is_dominated & is_hardest, z_to_join, math.inf)
    member_margins = np.minimum(z_to_oust, z_to_let_in).min(axis=1)
    return member_margins, design_margins


def _in_blocks(designs: Ints, members: int) -> Iterator[Ints]:
    """Yield `designs` in blocks that are small enough to compare with so many members at once."""
    size = max(1, tuning.PAIRS_AT_ONCE // max(members, 1))
    for start in range(0, len(designs), size):
        yield designs[start : start + size]
