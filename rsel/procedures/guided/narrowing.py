"""`guided`'s search: halving among more designs than can be run, by a fitted surface.

Each round spreads runs at random over the designs in play, the *pool*, and fits a surface of the
mean over the designs' columns. The designs with the best predictions stay, run or not. The last
few are halved by their own means.
"""

import math
import warnings
from typing import NamedTuple

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.procedures.guided import tuning
from rsel.procedures.published.halving import field_sizes, halve_to
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State
from rsel.stats.moments import M2
from rsel.stats.single_thread import one_thread
from rsel.stats.surface import Surface


def search(state: State, sampler: Sampler, budget: int, finalists: int) -> None:
    """Spend `budget` on finding the best designs, and leave `finalists` of them active."""
    state.active = state.admit(_designs_to_halve(state, sampler, budget))
    if sampler.stream.common:  # From here on, all designs face the same random numbers.
        state.drawn[state.active] = state.drawn.max()
    halve_to(state, sampler, budget, finalists)


def _designs_to_halve(state: State, sampler: Sampler, budget: int) -> Ints:
    """Return the designs for plain halving: all, those that a surface favours, or a random few."""
    designs = sampler.designs
    if budget >= tuning.AMPLE_RUNS_PER_ROUND * designs * len(field_sizes(designs)):
        return np.arange(designs)
    features = sampler.features()
    has_features = features.shape[1] > 0
    if has_features and budget >= tuning.LEAST_BUDGET and designs > tuning.LEAST_DESIGNS:
        return _SurfaceSearch(state, sampler, features).narrow(budget)
    return sampler.sample_designs(state, min(designs, _affordable_field(budget)))


def _affordable_field(budget: int) -> int:
    """Return about the most designs whose halving gives each a run in every round; at least 2."""
    size = 2
    while True:
        larger = size + max(1, size // tuning.FIELD_STEP_DIVISOR)
        if larger * len(field_sizes(larger)) > budget:
            return size
        size = larger


class _Fit(NamedTuple):
    """A surface fitted to some designs' means, and how well it follows them."""

    predictions: Floats
    """The surface's value at each design of the pool."""
    run_variance: float
    """The variance of one run about its design's mean."""
    missed_variance: float
    """The variance of the true means about the surface, as far as it is beyond doubt."""
    is_useless: bool
    """Whether the designs clearly differ, and the surface explains next to none of that."""


class _SurfaceSearch:
    """The rounds that narrow all designs down to a few. `features` is (designs, features)."""

    def __init__(self, state: State, sampler: Sampler, features: Floats) -> None:
        self._state = state
        self._sampler = sampler
        self._features = features
        self._rng = sampler.rng()

    def narrow(self, budget: int) -> Ints:
        """Spend a part of `budget`, and return the designs to halve with the rest, best first."""
        runs_for_surfaces = int((1 - tuning.SHARE_FOR_PLAIN_HALVING) * budget)
        sizes = self._pool_sizes(runs_for_surfaces, budget - runs_for_surfaces)
        pool = np.arange(len(self._features))
        previous_pool = pool
        for done, size in enumerate(sizes):
            runs_left = runs_for_surfaces - self._state.samples
            self._spread_runs(pool, runs_left // (len(sizes) - done))
            fit = self._fit(pool, previous_pool)
            scores = self._scores(pool, fit)
            if done == 0 and fit.is_useless:
                return self._without_surface(pool, _affordable_field(budget - self._state.samples))
            tie_breakers = self._rng.random(len(pool))
            ranking = np.lexsort((tie_breakers, scores))
            previous_pool = pool
            pool = pool[ranking[:size]]
        return pool

    def _pool_sizes(self, runs_for_surfaces: int, runs_for_halving: int) -> Ints:
        """Return the number of designs left after each round. It falls by a constant factor."""
        designs = len(self._features)
        last_size = min(tuning.DESIGNS_FOR_PLAIN_HALVING, _affordable_field(runs_for_halving))
        halvings = math.log2(designs / last_size)
        rounds_wanted = math.ceil(tuning.ROUNDS_PER_HALVING * halvings)
        rounds_affordable = runs_for_surfaces // tuning.LEAST_RUNS_PER_ROUND
        rounds = max(1, min(rounds_wanted, rounds_affordable))
        return np.geomspace(designs, last_size, rounds + 1).round().astype(int)[1:]

    def _without_surface(self, pool: Ints, size: int) -> Ints:
        """Return `size` designs: those that were run, best first, and then others at random."""
        tried = self._state.designs[np.argsort(self._state.means)]
        untried = self._rng.permutation(np.setdiff1d(pool, tried))
        return np.concatenate([tried, untried])[:size]

    def _spread_runs(self, pool: Ints, runs: int) -> None:
        """Take up to `runs` at random over the pool. Some designs get two, to show the noise."""
        if runs >= 2 * len(pool):
            designs = pool
            counts = np.full(len(pool), runs // len(pool))
        else:
            distinct = int(tuning.SHARE_OF_RUNS_ON_DISTINCT_DESIGNS * runs)
            designs = self._rng.permutation(pool)[:distinct]
            counts = np.ones(len(designs), np.int64)
            counts[: runs - len(designs)] = 2
        state = self._state
        rows = state.admit(designs)
        if self._sampler.stream.common:
            new_rows = rows[state.counts[rows] == 0]
            first_runs = self._rng.integers(tuning.SCATTERED_FIRST_RUNS, size=len(new_rows))
            state.drawn[new_rows] = first_runs
        state.active = np.arange(len(state.designs))
        self._sampler.take(state, rows, counts)

    def _rows_to_fit(self, pool: Ints, previous_pool: Ints) -> Ints:
        """Return the rows in the previous pool, and if those are few, the nearest to the pool."""
        designs = self._state.designs
        rows = np.flatnonzero(np.isin(designs, previous_pool))
        if len(rows) >= tuning.LEAST_FITTED_DESIGNS:
            return rows
        offsets = self._features[designs] - self._features[pool].mean(axis=0)
        distances = (offsets**2 / self._features.var(axis=0)).sum(axis=1)
        return np.union1d(rows, distances.argsort()[: tuning.LEAST_FITTED_DESIGNS])

    def _fit(self, pool: Ints, previous_pool: Ints) -> _Fit:
        """Fit a surface to the runs in and around the pool."""
        state = self._state
        rows = self._rows_to_fit(pool, previous_pool)
        counts = state.counts[rows].astype(float)
        means = _cap_outliers(state.means[rows])
        is_uncapped = means == state.means[rows]
        sum_of_squares = state.moments[rows[is_uncapped], M2].sum()
        run_variance = sum_of_squares / _pooled_df(counts[is_uncapped])

        seed = int(self._rng.integers(2**31))
        # One thread, so that the bits do not depend on the cores.
        with warnings.catch_warnings(action="ignore"), one_thread("sklearn.linear_model"):
            surface = Surface(self._features[state.designs[rows]], means, counts, seed)
            predictions = surface(self._features[pool])
        missed_variance, is_useless = _judge(surface, run_variance, _pooled_df(counts))
        return _Fit(predictions, run_variance, missed_variance, is_useless)

    def _scores(self, pool: Ints, fit: _Fit) -> Floats:
        """Return the likely mean of each design in the pool.

        It is the prediction, moved towards the design's own mean as far as the surface misses
        more than the noise of that mean.
        """
        scores = fit.predictions.copy()
        if fit.missed_variance == 0:
            return scores
        state = self._state
        was_run = np.isin(pool, state.designs)
        rows = state.admit(pool[was_run])
        squared_errors = fit.run_variance / state.counts[rows]
        weight_of_runs = fit.missed_variance / (fit.missed_variance + squared_errors)
        scores[was_run] += weight_of_runs * (state.means[rows] - scores[was_run])
        return scores


def _cap_outliers(means: Floats) -> Floats:
    """Return `means`, of shape (designs,), with those far worse than the usual ones capped."""
    low, high = np.quantile(means, tuning.USUAL_QUANTILES)
    if high > low:
        return np.minimum(means, high + tuning.CAP_IN_USUAL_RANGES * (high - low))
    return means


def _pooled_df(counts: Floats) -> float:
    """Return the degrees of freedom of a variance pooled over designs with `counts` runs."""
    return max((counts - 1).sum(), 1)


def _judge(surface: Surface, run_variance: float, df: float) -> tuple[float, bool]:
    """Return a `_Fit`'s `missed_variance` and `is_useless`. `df` is that of `run_variance`."""
    squared_errors = surface.held_out_errors**2
    # A mean's squared error, less what its noise accounts for, estimates what the surface misses.
    excess = squared_errors - run_variance / surface.counts
    error_from_excess = excess.std() / math.sqrt(len(excess))
    error_from_noise = run_variance / surface.counts.mean() * math.sqrt(2 / df)
    standard_error = math.hypot(error_from_excess, error_from_noise)
    missed = max(0.0, excess.mean() - standard_error)

    mean_squared_error = np.average(squared_errors, weights=surface.counts)
    by_chance = tuning.EXPLAINED_BY_CHANCE * mean_squared_error / len(excess)
    explains_little = surface.explained <= by_chance + tuning.NEGLIGIBLE_SHARE_EXPLAINED * missed
    designs_differ = missed > tuning.CLEARLY_MISSED_ERRORS * standard_error
    return missed, bool(explains_little and designs_differ)
