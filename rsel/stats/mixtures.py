"""One-sided confidence sequences that mix over sizes of effect. docs/adaptive.md proves them.

Each bound lies where a martingale, which has the mean 1 at the truth, reaches a threshold. By
Ville's inequality, the chance that it ever does so at the truth is small.
"""

import math
from functools import lru_cache

import numpy as np

from rsel.base.arrays import Flags, Floats, Ints
from rsel.stats import tuning

Mixture = tuple[tuple[float, float], ...]
"""Values of c², each with its weight. The weights add up to 1.

One c² stands for sizes of effect drawn from N(0, 1/c²). A small one gives a bound from few runs,
and a large one a narrow bound after many.
"""

# The numbers of runs for which the normal radius is solved: all at first, then a geometric grid.
_DOUBLINGS = 32
_GRID = np.arange(1, _DOUBLINGS * tuning.SIZES_PER_DOUBLING) / tuning.SIZES_PER_DOUBLING
_SIZES = np.append(np.arange(tuning.EXACT_SIZES + 1.0), tuning.EXACT_SIZES * 2**_GRID)
# The bisection is on the logarithm of the squared radius.
_LEAST_LOG_SQUARE = -40.0
_MOST_LOG_SQUARE = 25.0
_BISECTIONS = 36

_THETAS = np.array(tuning.LOG_ODDS_RATIOS)[:, None]


def normal_factors(counts: Ints, alpha: float, mixture: Mixture) -> Floats:
    """Return the radius after so many normal runs, in their deviations (with the divisor n).

    The result has the shape of `counts`, and is infinite where the runs are too few.
    """
    positions = counts
    if counts.max(initial=0) > tuning.EXACT_SIZES:
        positions = _SIZES.searchsorted(counts)  # The next larger size errs on the safe side.
    return _radii_times_root_n(alpha, mixture)[positions] / np.sqrt(np.maximum(counts, 1))


@lru_cache(maxsize=256)
def _radii_times_root_n(alpha: float, mixture: Mixture) -> Floats:
    """Return, for each of `_SIZES`, √n times the radius at which the martingale hits its threshold.

    That product hardly changes with n, so a coarse table loses little.
    """
    c2, weights = np.array(mixture).T[..., None]  # Each of shape (components, 1).
    n = np.maximum(_SIZES, 1)
    # The martingale is two-sided, and one side alone reaches this with a chance of at most α.
    log_threshold = math.log((1 + alpha) / (2 * alpha))

    def reaches_threshold(log_square: Floats) -> Flags:
        square = np.exp(log_square)
        log_terms = np.log(weights) - np.log1p(n / c2) / 2
        log_terms -= n / 2 * np.log1p(-n * square / ((n + c2) * (1 + square)))
        return np.logaddexp.reduce(log_terms) >= log_threshold

    low = np.full(len(n), _LEAST_LOG_SQUARE)
    high = np.full(len(n), _MOST_LOG_SQUARE)
    is_finite = reaches_threshold(high) & (n > 1)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        is_beyond = reaches_threshold(middle)
        low = np.where(is_beyond, low, middle)
        high = np.where(is_beyond, middle, high)
    table = np.where(is_finite, np.sqrt(n * np.exp(high)), np.inf)

    # An entry of the grid also serves the sizes just below it, so it takes the larger of both ends.
    first = tuning.EXACT_SIZES + 1
    table[first:] = np.maximum(table[first:], table[first - 1 : -1])
    return table


def binomial_upper_bound(hits: Floats | Ints, counts: Ints, alpha: float) -> Floats:
    """Return an upper bound on the chance p of a hit, after `hits` in `counts` runs.

    The arrays have one dimension, of one length. The martingale is the mean, over several θ, of
    e^(−θ·hits)/(1 − p + p·e^−θ)^n: the likelihood ratio of odds that are lower by the factor e^−θ.
    The bound is the p at which it reaches 1/α.

    Its logarithm rises and is convex in p. So Newton's steps from above never pass that p.
    """
    n = np.maximum(counts, 1)
    odds_drops = -np.expm1(-_THETAS)  # 1 − e^−θ
    log_threshold = math.log(len(_THETAS) / alpha)  # For the sum over θ, in place of the mean.

    # Start at the least p at which one θ alone reaches the threshold.
    chance = (-np.expm1(-(hits * _THETAS + log_threshold) / n) / odds_drops).min(axis=0)
    starts_below_one = chance < 1
    chance = np.minimum(chance, 1)
    for _ in range(tuning.NEWTON_STEPS):
        log_ratios = -hits * _THETAS - n * np.log1p(-chance * odds_drops)
        log_sum = np.logaddexp.reduce(log_ratios)
        shares = np.exp(log_ratios - log_sum)
        slope = (shares * n * odds_drops / (1 - chance * odds_drops)).sum(axis=0)
        has_root = starts_below_one | (log_sum > log_threshold)
        chance = np.where(has_root, chance - (log_sum - log_threshold) / slope, 1)
    return np.where(counts > 0, chance, 1.0)
