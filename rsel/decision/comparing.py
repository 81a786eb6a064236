"""Simultaneous intervals for a finished run: which kind its sample sizes allow, and the ranks."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rsel.base.arrays import Flags, Floats, Ints
from rsel.base.errors import RselError
from rsel.decision.settings import Comparisons
from rsel.procedures.base import Procedure
from rsel.sampling.state import State
from rsel.stats import comparisons, sequences
from rsel.stats.comparisons import Margins, PairTable
from rsel.stats.numerics import upper_t
from rsel.stats.pairing import all_pairs

MOST_IN_PAIRS = 2000
_MOST_PAIRED = 200


@dataclass
class Comparer:
    """Rows are those of `state`, in which smallest is best."""

    procedure: Procedure
    state: State
    designs: int
    common: bool
    autocorrelated: bool
    runs: Callable[[int], Floats] | None
    """A row's outputs by run number, if they can be had."""

    def alpha(self, settings: Comparisons) -> float:
        return settings.alpha or getattr(self.procedure, "alpha", 0.05)

    def with_the_best(self, settings: Comparisons) -> tuple[Floats, Floats, Floats, Flags]:
        """Each row less the best of the others, its bounds, and whether the row may be best."""
        if table := self._paired(settings):
            others = np.where(np.eye(len(table.gaps)) + np.isinf(table.widths), -np.inf, table.gaps)
            gaps = others.max(axis=1)
            return np.where(np.isfinite(gaps), gaps, np.nan), *table.with_the_best()
        gaps = self._means - comparisons.least_of_others(np.nan_to_num(self._means, nan=np.inf))
        return gaps, *comparisons.with_the_best(self.state.means, self._margins(settings))

    def between(self, settings: Comparisons, rows: Ints, others: Ints) -> tuple[Floats, Floats]:
        """The differences of means, and their margins."""
        if table := self._paired(settings):
            return table.gaps[rows, others], table.widths[rows, others]
        margins = self._margins(settings).between(rows, others)
        return self._means[rows] - self._means[others], margins

    def lead(self, row: int, next_best: int) -> list[float]:
        """By how much `row` beats the best of the others: an estimate, at least, and at most.

        The bounds of the true best and of the true second best both enter, so each gets half of α.
        """
        settings = Comparisons(alpha=max(self.alpha(Comparisons()) / 2, 1e-12))
        others = np.delete(np.arange(len(self.state.designs)), row)
        own = np.full(len(others), row)
        if table := self._paired(settings):
            gaps, below, above = table.gaps[others, own], *[table.widths[others, own]] * 2
        else:
            margins, gaps = (
                self._margins(settings, as_certified=False),
                self._means[others] - self._means[row],
            )
            below, above = margins.between(others, own), margins.between(own, others)
        low = np.where(np.isnan(gaps), -np.inf, gaps - below).min()
        return [gaps[others.searchsorted(next_best)], low, max(np.nanmin(gaps + above), 0.0)]

    def own_radii(self, rows: Ints) -> Floats:
        """For an interval on each row's own mean."""
        moments, tail = self.state.moments[rows], self.alpha(Comparisons()) / 2
        if self.autocorrelated:
            return np.full(len(rows), np.inf)
        if self._are_sizes_fixed:
            return upper_t(tail, self.state.n0 - 1) * np.sqrt(
                self.state.variances[rows] / self.state.n0
            )
        n0 = 0 if self._width < math.inf else self.state.n0
        return comparisons.adaptive_radii(moments, sequences.Bound(tail, 2.0, self._width), n0)

    @property
    def _are_sizes_fixed(self) -> bool:
        state = self.state
        is_fixed = self.procedure.fixed_sizes or state.stopped == "more_runs"
        return bool(is_fixed and state.n0 > 1 and (state.counts == state.n0).all())

    def ranks(self) -> tuple[Ints, Ints]:
        """The best and the worst rank that each row may hold, all at once."""
        settings = Comparisons(kind="pairs")
        if table := self._paired(settings):
            return table.ranks()
        return comparisons.ranks(self.state.means, self._margins(settings, as_certified=False))

    @cached_property
    def _means(self) -> Floats:
        return np.where(self.state.counts > 0, self.state.means, np.nan)

    @property
    def _width(self) -> float:
        bounds = getattr(self.procedure, "bounds", None)
        return bounds[1] - bounds[0] if bounds else math.inf

    @cached_property
    def _histories(self) -> tuple[Floats, Ints, Ints]:
        assert self.runs
        runs = [self.runs(row) for row in range(len(self.state.designs))]
        counts = np.array([len(values) for values in runs])
        return np.concatenate(runs), counts.cumsum() - counts, counts

    def _paired(self, settings: Comparisons) -> PairTable | None:
        """Under common random numbers, sequences on the differences of the runs that both have."""
        k = len(self.state.designs)
        is_fit = self.common and self.runs and not (self.autocorrelated or settings.equal_variances)
        if not (is_fit and 1 < k <= _MOST_PAIRED) or self.procedure.replaces_designs:
            return None
        sides = {"best": k - 1, "control": 2 * (k - 1), "pairs": k * (k - 1)}[settings.kind]
        bound = sequences.Bound(self.alpha(settings) / sides, 2.0, 2 * self._width)
        return PairTable(*all_pairs(*self._histories, bound))

    def _margins(self, settings: Comparisons, *, as_certified: bool = True) -> Margins:
        """Classical margins for fixed sample sizes; else ones that hold under any stopping."""
        state, alpha, k = self.state, self.alpha(settings), len(self.state.designs)
        if self.autocorrelated:
            return Margins(np.full(k, np.inf), np.full(k, np.inf))
        if self._are_sizes_fixed and not self.common:
            if settings.equal_variances:
                return comparisons.equal_variance_margins(state.moments, alpha, settings.kind)
            margins = comparisons.unequal_variance_margins(state.moments, alpha, settings.kind)
            # Added rather than in quadrature, they are a little wider but need no table of pairs.
            return margins._replace(in_quadrature=k <= MOST_IN_PAIRS)
        if settings.equal_variances:
            raise RselError(
                "comparisons.equal_variances: needs fixed, equal and independent samples; "
                "use equal, subset or hayter, or remove the key"
            )
        bounds = getattr(self.procedure, "bounds", None)
        own, other = sequences.unequal_bounds(alpha, k, self._width)
        if settings.kind != "best" or self.procedure.replaces_designs:
            among = self.designs if self.procedure.replaces_designs else k
            own = other = own._replace(alpha=alpha / (2 * among))
        # A procedure that certifies a δ keeps its own bounds, so that the intervals agree with it.
        n0 = 0 if (as_certified and "certified_delta" in state.measures) or bounds else state.n0
        radii = [comparisons.adaptive_radii(state.moments, bound, n0) for bound in (own, other)]
        return Margins(own=radii[0], other=radii[1])


class ExactComparer(Comparer):
    """For a column of the designs."""

    def _margins(self, settings: Comparisons, *, as_certified: bool = True) -> Margins:
        return Margins(*np.zeros((2, self.designs)))
