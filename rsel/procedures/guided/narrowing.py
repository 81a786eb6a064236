"""`guided`'s search: halving among more designs than can be run, by a fitted surface."""

import math
import warnings

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.procedures.published.halving import field_sizes, halve_to
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State
from rsel.stats.moments import M2
from rsel.stats.single_thread import one_thread
from rsel.stats.surface import Surface

_LEAST_FITTED, _LEAST_A_ROUND = 24, 40
# The last few designs differ least. Their own means tell them apart, with this share of the budget.
_PLAIN_BELOW, _PLAIN_SHARE = 16, 0.4
# Fewer rounds than halvings give each fit more runs.
_ROUNDS_A_HALVING = 0.7
# With this many runs per design in every round, plain halving does as well.
_RICH = 2
_SCATTER = 256


def search(state: State, sampler: Sampler, budget: int, finalists: int) -> None:
    """Leave the best `finalists` designs active."""
    pool = np.arange(sampler.designs)
    if budget < _RICH * len(pool) * len(field_sizes(len(pool))):
        columns = sampler.features()
        is_fit = columns.shape[1] and budget >= 3 * _LEAST_A_ROUND and len(pool) > 2 * _PLAIN_BELOW
        if is_fit:
            pool = _Guide(state, sampler, columns).narrowed(
                int((1 - _PLAIN_SHARE) * budget), budget
            )
        else:
            pool = sampler.choose(state, min(len(pool), _affordable(budget)))
    state.active = state.admit(pool)
    if sampler.stream.common:
        state.drawn[state.active] = state.drawn.max()
    halve_to(state, sampler, budget, finalists)


def _affordable(budget: int) -> int:
    """The most designs whose halving gives each a run in every round."""
    size = 2
    while (larger := size + max(1, size // 20)) * len(field_sizes(larger)) <= budget:
        size = larger
    return size


class _Guide:
    def __init__(self, state: State, sampler: Sampler, columns: Floats) -> None:
        self._state, self._sampler, self._columns = state, sampler, columns
        self._dice = sampler.rng()

    def narrowed(self, share: int, budget: int) -> Ints:
        """The designs to go on with, best first, after `share` runs or fewer."""
        pool = wider = np.arange(len(self._columns))
        last = min(_PLAIN_BELOW, _affordable(budget - share))
        halvings = math.log2(len(pool) / last)
        rounds = max(1, min(math.ceil(_ROUNDS_A_HALVING * halvings), share // _LEAST_A_ROUND))
        sizes = np.geomspace(len(pool), last, rounds + 1).round().astype(int)[1:]
        for done, size in enumerate(sizes):
            self._spread(pool, (share - self._state.samples) // (rounds - done))
            scores, is_useless = self._scores(pool, wider)
            if is_useless and done == 0:
                return self._blind(pool, _affordable(budget - self._state.samples))
            pool, wider = pool[np.lexsort((self._dice.random(len(pool)), scores))[:size]], pool
        return pool

    def _blind(self, pool: Ints, size: int) -> Ints:
        """The best of the designs that were run, and then others at random."""
        seen = self._state.designs[np.argsort(self._state.means)]
        return np.concatenate([seen, self._dice.permutation(np.setdiff1d(pool, seen))])[:size]

    def _spread(self, pool: Ints, runs: int) -> None:
        """At random over the pool; some get two runs or more, which shows the noise."""
        if runs >= 2 * len(pool):
            designs, counts = pool, np.full(len(pool), runs // len(pool))
        else:
            designs = self._dice.permutation(pool)[: min(len(pool), runs * 3 // 4)]
            counts = 1 + (np.arange(len(designs)) < runs - len(designs))
        state = self._state
        rows = state.admit(designs)
        if self._sampler.stream.common:  # Else the surface would be that of the first few seeds.
            is_new = state.counts[rows] == 0
            state.drawn[rows[is_new]] = self._dice.integers(_SCATTER, size=is_new.sum())
        state.active = np.arange(len(state.designs))
        self._sampler.take(state, rows, counts)

    def _scores(self, pool: Ints, wider: Ints) -> tuple[Floats, bool]:
        """The likely mean of each in `pool`, and whether the columns say next to nothing."""
        state = self._state
        rows = np.flatnonzero(np.isin(state.designs, wider))
        if len(rows) < _LEAST_FITTED:
            centre = self._columns[pool].mean(0)
            distances = ((self._columns[state.designs] - centre) ** 2 / self._columns.var(0)).sum(1)
            rows = np.union1d(rows, distances.argsort()[:_LEAST_FITTED])
        counts, means = state.counts[rows].astype(float), state.means[rows]
        # One penalty of a million must not flatten all the rest.
        low, high = np.quantile(means, [0.1, 0.75])
        capped = np.minimum(means, high + 3 * (high - low)) if high > low else means
        is_usual = capped == means
        noise = state.moments[rows[is_usual], M2].sum() / max((counts[is_usual] - 1).sum(), 1)
        # One thread, so that the bits do not depend on the cores.
        with warnings.catch_warnings(action="ignore"), one_thread("sklearn.linear_model"):
            surface = Surface(
                self._columns[state.designs[rows]], capped, counts, int(self._dice.integers(2**31))
            )
            scores = surface(self._columns[pool])

        # What the surface misses, beyond noise and doubt, is left to each design's own runs.
        excess = surface.errors**2 - noise / surface.counts
        doubt = math.hypot(
            excess.std() / math.sqrt(len(excess)),
            noise / surface.counts.mean() * math.sqrt(2 / max((counts - 1).sum(), 1)),
        )
        missed = max(0.0, excess.mean() - doubt)
        seen = np.flatnonzero(np.isin(pool, state.designs))
        own = state.admit(pool[seen])
        trust = missed / (missed + noise / state.counts[own]) if missed else 0.0
        scores[seen] += trust * (state.means[own] - scores[seen])
        by_chance = 8 * np.average(surface.errors**2, weights=surface.counts) / len(excess)
        return scores, bool(surface.explained <= by_chance + 0.05 * missed and missed > 2 * doubt)
