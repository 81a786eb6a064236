"""Exploring a list of designs with few runs for each. docs/budgets.md has the steps."""

import math
from collections.abc import Callable

import numpy as np

from rsel.base.arrays import Flags, Ints
from rsel.procedures.budget.estimator import (
    LAST_FIELD_A_CHOICE,
    Estimator,
    guessed_ranges,
    shared_out,
)
from rsel.procedures.search.explorer import Explorer
from rsel.questions.catalog import rule_of
from rsel.questions.question import Question
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State
from rsel.stats.pooling import pooled_means
from rsel.stats.single_thread import one_thread

# The first round's share of the runs, if not every design can have one; and of it, the repeats.
_FIRST_SHARE, _REPEATS = 0.4, 0.08
_LEAST_A_ROUND, _ROUNDS_A_HALVING, _LAST_FIELD_OF_A_SURFACE = 20, 1.3, 8
_SCATTER = 256
# In standard errors: a design this near to being chosen may be the best.
_CLOSE = 3.0
# Where a surface misses little but noise, runs help it most if they stay spread over these designs.
_SMOOTH, _SPREAD_WITHIN = 0.15, 1.0
# A surface cannot see a lone peak, which equal shares of the budget would find. So it may put a
# design only so many standard errors further behind than the design's own runs do.
_SAY_OF_THE_SURFACE = 1.5


class ListExplorer(Explorer):
    """Narrows a field of designs round by round, by their own runs and by a fitted surface."""

    def __init__(self, question: Question, state: State, sampler: Sampler) -> None:
        super().__init__(question, state, sampler)
        state.admit(np.arange(question.designs))
        self._dice, self._estimator = sampler.rng(), Estimator(question, state, sampler)
        self._field = self._dice.permutation(np.flatnonzero(~question.is_ruled_out))
        """The designs in play, those that are nearest to being chosen first."""
        self._margins = np.zeros(question.designs)
        self._features = sampler.features()
        self._is_smooth = self._has_run_all = False

    def explore(self, until: Callable[[], int]) -> None:
        state, size = self.state, len(self._field)
        if not size:
            return
        self._open(until())
        least = _LAST_FIELD_OF_A_SURFACE if self._features.shape[1] else 0
        last = min(size, max(least, LAST_FIELD_A_CHOICE * self.question.top))
        rounds = math.ceil(_ROUNDS_A_HALVING * math.log2(size / last)) + 2
        rounds = max(1, min(rounds, (until() - state.samples) // _LEAST_A_ROUND))
        sizes = np.geomspace(size, last, max(rounds, 2)).round().astype(int).tolist()
        for done, size in enumerate([*sizes[1:], last][:rounds]):
            self._rank()
            if self._is_smooth:
                size = max(size, (self._margins[self._field] < _SPREAD_WITHIN).sum())
            self._field = self._field[: 3 * size]
            rows = self._dice.permutation(self._field[:size])
            runs = max(until() - state.samples, 0) // (rounds - done)
            self._take(rows, shared_out(runs, self._margins[rows], state.counts[rows]))
        self._rank()

    def finalists(self, count: int) -> Ints:
        return self._field[:count]

    def are_close(self) -> Flags:
        is_close = np.zeros(self.question.designs, bool)
        is_close[self._field] = self._margins[self._field] < _CLOSE
        return is_close

    def _open(self, budget: int) -> None:
        """Every design gets a run if the budget allows. Else a random sample does, a few twice."""
        rows, has_features = self._field, bool(self._features.shape[1])
        if budget >= len(rows):
            if self.sampler.stream.common:  # Pairs of runs tell more than a surface of a few seeds.
                self._features = self._features[:, :0]
            self._take(rows, np.full(len(rows), 1 + (budget >= 6 * len(rows))))
            self._has_run_all = True
            return
        runs = max(int(_FIRST_SHARE * budget), min(budget, 2))
        repeats = int(_REPEATS * runs)
        self._take(rows[: runs - repeats], 1 + (np.arange(runs - repeats) < repeats))
        if not has_features:
            self._field = rows[: runs - repeats]

    def _take(self, rows: Ints, counts: Ints) -> None:
        if self.sampler.stream.common and self._features.shape[1]:
            # Else the surface would be that of the first few seeds.
            new = rows[(self.state.counts[rows] == 0) & (counts > 0)]
            self.state.drawn[new] = self._dice.integers(_SCATTER, size=len(new))
        self.sampler.take(self.state, rows, counts)

    def _rank(self) -> None:
        with one_thread():
            self._rank_the_field()

    def _rank_the_field(self) -> None:
        rows = np.sort(self._field)
        question, has_features = self.question.among(rows), bool(self._features.shape[1])
        means, errors = self._estimator.estimates(rows, is_paired=not has_features)
        rule = rule_of(question)
        by_own_runs = np.full(len(rows), np.inf)
        if has_features and self._has_run_all:
            by_own_runs = rule.margins(guessed_ranges(question, means, errors))
        for line in self._estimator.lines:
            self.noise[line] = self._estimator.deviation(line, rows[np.argsort(means[0])[:50]])
            if has_features:
                pooled = pooled_means(
                    self._features, self._estimator.moments(line), rows, self._dice
                )
                means[line], errors[line] = pooled.means, pooled.errors
                self._is_smooth = pooled.real_share < _SMOOTH
        ranges = guessed_ranges(question, means, errors)
        self._margins[rows] = np.minimum(rule.margins(ranges), by_own_runs + _SAY_OF_THE_SURFACE)
        leaders = rule.favourites(ranges)
        is_leader = np.isin(np.arange(len(rows)), leaders)
        behind = np.where(is_leader, 0, self._margins[rows])
        self._field = rows[np.lexsort((means[0], behind, ~is_leader))]
        self.sampler.show_standing(self.state, lambda: self._field)
        if len(leaders):
            self.state.note_progress(means[0, leaders].min())
