"""The designs that no other beats in every objective."""

import math
from collections.abc import Iterator

import numpy as np

from rsel.base.arrays import Flags, Floats, Ints
from rsel.questions.intervals import Intervals, in_errors, need
from rsel.questions.phrases import Answer, listed
from rsel.questions.question import Question
from rsel.questions.rule import Rule

_PAIRS_AT_ONCE = 2**18
_MOST_ERRORS, _MOST_NAMED = 8, 4
# In δ: a member that is behind another by at most the first is pruned, and one that surely beats
# it by the second stays. Between the two, either is right.
_MATCHED, _APART = 0.75, 0.4


class Pareto(Rule):
    """The rule and the words for a study with `objectives`.

    Arrays of pairs go by objective, then member, then design.
    """

    key = "objectives"

    @classmethod
    def is_asked(cls, question: Question) -> bool:
        return question.is_pareto

    @property
    def witnesses(self) -> int:
        return int((~self.question.is_ruled_out).sum())

    def favourites(self, ranges: Intervals, doubt: float = 0) -> Ints:
        front = self._front(ranges)
        return self._pruned(ranges, front) if self.question.is_pruned else front

    def is_final(self, ranges: Intervals, chosen: Ints) -> bool:
        return not (self.question.is_pruned and self._doubtful(ranges, chosen).any())

    def margins(self, guesses: Intervals) -> Floats:
        front, (to_meet, to_break) = self._front(guesses), guesses.margins_to_limits
        means, errors = guesses.estimates[self._objectives], guesses.errors[self._objectives]
        margins, of_front = to_meet.copy(), to_break[front]
        for rows in _in_blocks(np.arange(len(margins)), len(front)) if len(front) else ():
            gaps = means[:, None, rows] - means[:, front, None]
            both = np.hypot(errors[:, None, rows], errors[:, front, None])
            is_same = front[:, None] == rows
            # A design joins by passing, in some objective, each member that beats it. A tie in a
            # column cannot be passed.
            to_pass = np.where((gaps == 0) & (both == 0), math.inf, in_errors(gaps, both)).min(0)
            to_join = np.hypot(np.where(is_same, 0, to_pass).max(0), to_meet[rows])
            # A member leaves if some design passes it in every objective.
            to_oust = np.hypot(np.linalg.norm(in_errors(gaps, both), axis=0), to_meet[rows])
            to_oust[is_same] = math.inf
            margins[rows] = np.where(is_same.any(0), to_oust.min(0), to_join)
            is_beaten = (gaps >= 0).all(0) & ~is_same
            lets_in = np.where(is_beaten & (to_pass >= to_pass.max(0)), to_join, math.inf)
            of_front = np.minimum(of_front, np.minimum(to_oust, lets_in).min(1))
        margins[front] = np.minimum(margins[front], of_front)
        return margins

    def _front(self, ranges: Intervals) -> Ints:
        rows = np.flatnonzero(ranges.looks_feasible & ranges.is_estimated)
        means = ranges.levels[0][:, rows]
        order = np.lexsort(means[::-1])
        rows, means, front = rows[order], means[:, order], []
        while len(rows):
            front.append(rows[0])
            is_left = (means < means[:, :1]).any(0)
            rows, means = rows[is_left], means[:, is_left]
        return np.array(front, np.int64)

    def _pruned(self, ranges: Intervals, front: Ints) -> Ints:
        """Without the members that another clearly beats, as far as the rest still match all."""
        beats = (self._leads(ranges, front, front) < -1).any(0)
        if not beats.any():
            return front
        matches = np.asarray((self._behind(ranges, front) <= _MATCHED).all(0))
        is_kept, can_replace = np.ones(len(front), bool), np.asarray(beats & matches)
        for member in np.argsort(-can_replace.sum(0), kind="stable")[: can_replace.any(0).sum()]:
            is_kept[member] = False
            is_kept[member] = not (
                can_replace[is_kept, member].any() and matches[is_kept].any(0).all()
            )
        return front[is_kept]

    def _behind(self, ranges: Intervals, front: Ints) -> Floats:
        """By how many δ each member looks worse than each other."""
        levels = ranges.levels[0][:, front]
        differences = levels[..., None] - levels[:, None]
        with np.errstate(all="ignore"):
            return np.where(differences == 0, 0, differences / self._deltas(levels))

    def _doubtful(self, ranges: Intervals, front: Ints) -> Flags:
        """Whether a member clearly beats another, which may yet turn out to be matched by it."""
        leads = self._leads(ranges, front, front)
        looks_apart = (self._behind(ranges, front) > _MATCHED).any(0)
        return np.asarray((leads < -1).any(0) & looks_apart & ~(leads < -_APART).any(0).T)

    def lead_over(self, ranges: Intervals, chosen: Ints) -> float:
        rivals = np.flatnonzero(ranges.may_be_feasible)
        if not len(chosen):
            return math.inf if len(rivals) else 0.0
        worst = 0.0
        for rows in _in_blocks(rivals, len(chosen)):
            leads = self._leads(ranges, chosen, rows)
            # Some member matches the design in all objectives, and it beats none in all.
            worst = max(worst, leads.max(0).min(0).max(), leads.min(0).max())
        return float(worst)

    def runs_needed(self, ranges: Intervals, delta: float, doubt: float) -> Floats:
        front, needs = self.favourites(ranges), np.zeros(len(ranges.counts))
        needs[front] = ranges.runs_to_meet(front)
        if self.question.is_pruned:
            doubtful = self._doubtful(ranges, front)
            rows = front[doubtful.any(0) | doubtful.any(1)]
            needs[rows] = np.maximum(needs[rows], 2.0 * ranges.counts[rows])
        for rows in _in_blocks(np.flatnonzero(ranges.may_be_feasible), len(front)):
            closing = np.where(ranges.looks_feasible[rows], math.inf, ranges.runs_to_close(rows))
            if not len(front):
                needs[rows] = closing
                continue
            leads = self._leads(ranges, front, rows)
            ours, theirs = self._runs_to_part(ranges, front, rows)
            costs = np.where(leads <= 1, 0, ours + theirs)
            # Each design is matched to its cheapest member, in all objectives; and each member
            # is kept from each design by its cheapest objective.
            is_match = np.arange(len(front))[:, None] == costs.max(0).argmin(0)
            is_decisive = np.arange(len(leads))[:, None, None] == costs.argmin(0)
            is_wanted = (leads > 1) & (is_match | is_decisive)
            parting = np.where(is_wanted, theirs, 0).max((0, 1))
            is_closed = ~ranges.looks_feasible[rows] & (closing <= parting)
            needs[rows] = np.maximum(needs[rows], np.where(is_closed, closing, parting))
            own = np.where(is_wanted & ~is_closed, ours, 0).max((0, 2))
            needs[front] = np.maximum(needs[front], own)
        return needs

    @property
    def _objectives(self) -> slice:
        return slice(len(self.question.objectives))

    def _deltas(self, means: Floats) -> Floats:
        objectives = self.question.objectives
        scales = [
            abs(m) if c.is_share else np.ones(len(m))
            for c, m in zip(objectives, means, strict=True)
        ]
        return (np.array([c.slack for c in objectives])[:, None] * scales)[:, None]

    def _leads(self, ranges: Intervals, members: Ints, rows: Ints) -> Floats:
        """By how many δ each design may beat each member."""
        lines = list(enumerate(self.question.objectives))
        leads = np.array([ranges.leads_in_units(line, members, rows) for line, _ in lines])
        slacks = np.array([each.slack for _, each in lines])[:, None, None]
        with np.errstate(all="ignore"):
            leads = np.where(np.isfinite(leads) & (leads != 0), leads / slacks, leads)
        return np.where(members[:, None] == rows, 0, leads)

    def _runs_to_part(self, ranges: Intervals, members: Ints, rows: Ints) -> tuple[Floats, Floats]:
        """The runs of the member and of the design, if each takes half of the room between them."""
        means = ranges.estimates[self._objectives, rows]
        rooms = (
            means[:, None] + self._deltas(means) - ranges.estimates[self._objectives, members, None]
        )
        # After few runs a radius is far wider than it soon will be, or has no end.
        widest = _MOST_ERRORS * ranges.errors[self._objectives]
        fears = np.minimum(ranges.upper_radii[self._objectives, members], widest[:, members])[
            ..., None
        ]
        hopes = np.minimum(ranges.lower_radii[self._objectives, rows], widest[:, rows])[:, None]
        ours = need(ranges.counts[members, None], fears, np.maximum(rooms / 2, rooms - hopes))
        theirs = need(ranges.counts[rows], hopes, np.maximum(rooms / 2, rooms - fears))
        is_wide = (ranges.upper_radii[self._objectives] > widest).any(0)
        least = np.where(is_wide, 2.0 * ranges.counts, 0)
        ours, theirs = np.maximum(ours, least[members, None]), np.maximum(theirs, least[rows])
        for line, allowed in enumerate(self._deltas(means)):
            if (both := ranges.runs_to_part(line, members, rows, allowed)) is not None:
                ours[line] = theirs[line] = both
        return ours, theirs

    def headline(self, names: str, chosen: list[int]) -> str:
        if len(chosen) > _MOST_NAMED:
            return f"Choose among the best trade-offs: {len(chosen):,} designs."
        return f"Choose {'among the best trade-offs: ' * (len(chosen) > 1)}{names}."

    def claims(self, answer: Answer) -> list[str]:
        spare = answer.with_spare
        return [
            f"for every design{spare}, a chosen one is worse by at most {listed(answer.margins)}",
            f"no {'such ' * bool(spare)}design beats a chosen one by more than that in every "
            "objective at once",
        ]

    @property
    def pictures(self) -> list[str]:
        return ["front", *super().pictures]


def _in_blocks(rows: Ints, members: int) -> Iterator[Ints]:
    size = max(1, _PAIRS_AT_ONCE // max(members, 1))
    return (rows[start : start + size] for start in range(0, len(rows), size))
