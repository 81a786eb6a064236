"""One criterion's surface over the runs near a search's cloud. Smallest is best."""

from typing import NamedTuple

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.stats import special
from rsel.stats.regression import Regression, regression

_LEAST_EXPLAINED, _POOR_ROUNDS = 0.5, 2
# A run so many spreads from the fit is made again. If it comes this much nearer, it was chance.
_ODD, _NEARER = 8.0, 0.1


class OddRun(NamedTuple):
    """A run that lies far from the fitted surface."""

    place: int
    value: float
    expected: float


class OutputModel:
    """A surface fitted to one output.

    It may fit the runs' ranks while the designs differ far more than the noise does.

    Ranks cope with outputs that span many powers of ten, but would hide a rare penalty. So once
    noise takes over, or a far-off run turns out to be chance, only the values are fitted.
    """

    fit: Regression
    raw_fit: Regression
    """That of the values, even while `fit` is of their ranks."""

    def __init__(self) -> None:
        self.may_rank, self._poor_rounds = True, 0
        self.odd_run: OddRun | None = None
        """A run whose design should be run again, to tell chance from a cliff."""
        self._ranks: tuple[Floats, Floats] | None = None

    def refit(
        self, terms: list[Floats], values: Floats, blocks: Ints | None, *, is_early: bool
    ) -> None:
        weights = np.ones(len(values))
        self.fit, self._ranks, self.odd_run = regression(terms, values, weights, blocks), None, None
        self.raw_fit = self.fit
        if not self.may_rank:
            return
        levels, places, counts = np.unique(values, return_inverse=True, return_counts=True)
        scores = special.ndtri((counts.cumsum() - counts / 2) / len(values))
        ranked = Regression(terms, scores[places], weights, blocks)
        is_poor = max(ranked.explained, self.fit.explained) < _LEAST_EXPLAINED and not is_early
        self._poor_rounds = self._poor_rounds + 1 if is_poor else min(self._poor_rounds, 0)
        self.may_rank = self._poor_rounds < _POOR_ROUNDS
        unranked = np.interp(values - self.fit.errors, levels, scores) - scores[places]
        if self.may_rank and ranked.errors @ ranked.errors < unranked @ unranked:
            self.fit, self._ranks = ranked, (levels, scores)
            expected = self.values_of(scores[places] - ranked.errors)
            odd = int(np.abs(values - expected).argmax())
            if abs(values[odd] - expected[odd]) > _ODD * np.ptp(np.quantile(values, [0.25, 0.75])):
                self.odd_run = OddRun(odd, values[odd], expected[odd])

    def hear_of_rerun(self, value: float) -> None:
        assert self.odd_run
        _, first, expected = self.odd_run
        self.may_rank &= bool(abs(value - expected) > _NEARER * abs(first - expected))
        self._poor_rounds = -_POOR_ROUNDS  # If it is a cliff, it would swamp a fit to the values.

    def level_of(self, value: float) -> float:
        """On the scale of the fit."""
        return float(np.interp(value, *self._ranks)) if self._ranks else value

    def values_of(self, levels: Floats) -> Floats:
        return np.interp(levels, *self._ranks[::-1]) if self._ranks else levels
