"""The designs that no other beats in every objective."""

import math
from collections.abc import Iterator

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.questions.ranges import Ranges, need
from rsel.questions.rule import Rule

_PAIRS_AT_ONCE = 2**18
_MOST_ERRORS = 8


class Pareto(Rule):
    """Arrays of pairs go by objective, then member, then design."""

    @property
    def hoped_for(self) -> int:
        return int((~self.question.is_ruled_out).sum())

    def favourites(self, ranges: Ranges, doubt: float = 0) -> Ints:
        rows = np.flatnonzero(ranges.is_likely & ranges.is_seen)
        means = ranges.means[self._objectives, rows]
        order = np.lexsort(means[::-1])
        rows, means, front = rows[order], means[:, order], []
        while len(rows):
            front.append(rows[0])
            is_left = (means < means[:, :1]).any(0)
            rows, means = rows[is_left], means[:, is_left]
        return np.array(front, np.int64)

    def _lead_over(self, ranges: Ranges, chosen: Ints) -> float:
        rivals = np.flatnonzero(ranges.is_open)
        if not len(chosen):
            return math.inf if len(rivals) else 0.0
        worst = 0.0
        for rows in _in_blocks(rivals, len(chosen)):
            leads = self._leads(ranges, chosen, rows)
            # Some member matches the design in all objectives, and it beats none in all.
            worst = max(worst, leads.max(0).min(0).max(), leads.min(0).max())
        return float(worst)

    def needs(self, ranges: Ranges, delta: float, doubt: float) -> Floats:
        front, needs = self.favourites(ranges), np.zeros(len(ranges.counts))
        needs[front] = ranges.runs_to_meet(front)
        for rows in _in_blocks(np.flatnonzero(ranges.is_open), len(front)):
            closing = np.where(ranges.is_likely[rows], math.inf, ranges.runs_to_close(rows))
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
            is_closed = ~ranges.is_likely[rows] & (closing <= parting)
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

    def _leads(self, ranges: Ranges, members: Ints, rows: Ints) -> Floats:
        """By how many δ each design may beat each member."""
        hopes = ranges.best_cases[self._objectives, rows]
        leads = ranges.worst_cases[self._objectives, members, None] - hopes[:, None]
        with np.errstate(all="ignore"):
            leads = np.where(np.isfinite(leads) & (leads != 0), leads / self._deltas(hopes), leads)
        return np.where(members[:, None] == rows, 0, leads)

    def _runs_to_part(self, ranges: Ranges, members: Ints, rows: Ints) -> tuple[Floats, Floats]:
        """The runs of the member and of the design, if each takes half of the room between them."""
        means = ranges.means[self._objectives, rows]
        rooms = means[:, None] + self._deltas(means) - ranges.means[self._objectives, members, None]
        # After few runs a radius is far wider than it soon will be, or has no end.
        widest = _MOST_ERRORS * ranges.errors[self._objectives]
        fears = np.minimum(ranges.fears[self._objectives, members], widest[:, members])[..., None]
        hopes = np.minimum(ranges.hopes[self._objectives, rows], widest[:, rows])[:, None]
        ours = need(ranges.counts[members, None], fears, np.maximum(rooms / 2, rooms - hopes))
        theirs = need(ranges.counts[rows], hopes, np.maximum(rooms / 2, rooms - fears))
        is_wide = (ranges.fears[self._objectives] > widest).any(0)
        least = np.where(is_wide, 2.0 * ranges.counts, 0)
        return np.maximum(ours, least[members, None]), np.maximum(theirs, least[rows])


def _in_blocks(rows: Ints, members: int) -> Iterator[Ints]:
    size = max(1, _PAIRS_AT_ONCE // max(members, 1))
    return (rows[start : start + size] for start in range(0, len(rows), size))
