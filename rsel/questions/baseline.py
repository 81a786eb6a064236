"""The best design, where the one in use is replaced only by one that is truly better."""

import math
from collections.abc import Iterator

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.questions.ranges import Ranges
from rsel.questions.shortlist import Shortlist


class Baseline(Shortlist):
    @property
    def hoped_for(self) -> int:
        return 2

    def is_beaten(self, ranges: Ranges, chosen: Ints) -> bool:
        return bool(ranges.worst_cases[0, chosen].max() < ranges.best_cases[0, self._row])

    @property
    def _row(self) -> int:
        assert self.question.baseline is not None
        return self.question.baseline

    def _candidates(self, ranges: Ranges) -> Iterator[Ints]:
        others = list(super()._candidates(ranges))
        yield from (chosen for chosen in others if len(chosen) and self.is_beaten(ranges, chosen))
        yield np.array([self._row])
        yield from others

    def _lead_over(self, ranges: Ranges, chosen: Ints) -> float:
        displaces = len(chosen) and self._row not in chosen and ranges.is_open[self._row]
        if displaces and not self.is_beaten(ranges, chosen):
            return math.inf
        return super()._lead_over(ranges, chosen)

    def _scores(self, ranges: Ranges, doubt: float) -> Floats:
        """Where it is under δ/2 behind, keeping the baseline is the easier to defend."""
        scores, row = super()._scores(ranges, doubt), np.array([self._row])
        allowed = super()._allowances(ranges, row, self.question.delta or 0)
        scores[row] = np.nextafter(scores[row] - allowed / 2, -math.inf)
        return scores

    def _allowances(self, ranges: Ranges, rivals: Ints, delta: float) -> Floats:
        # A tie does not displace it.
        less_than_none = -np.spacing(abs(ranges.means[0, self._row]))
        return np.where(
            rivals == self._row, less_than_none, super()._allowances(ranges, rivals, delta)
        )
