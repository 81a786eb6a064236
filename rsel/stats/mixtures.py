"""One-sided confidence sequences that mix over sizes of effect. docs/adaptive.md proves them."""

import math
from functools import lru_cache

import numpy as np

from rsel.base.arrays import Flags, Floats, Ints

Mixture = tuple[tuple[float, float], ...]
"""Values of c², each with its weight. The weights add up to 1."""
_TABULATED, _STEPS_A_DOUBLING = 256, 32
_SIZES = np.append(
    np.arange(_TABULATED + 1.0),
    _TABULATED * 2 ** (np.arange(1, 32 * _STEPS_A_DOUBLING) / _STEPS_A_DOUBLING),
)
# The logarithms of the odds ratios that the bound on a chance mixes over.
_TILTS = np.array([0.02, 0.06, 0.15, 0.3, 0.6, 1.0, 1.7, 3.5])[:, None]
_NEWTON_STEPS = 3


def normal_factors(counts: Ints, alpha: float, mixture: Mixture) -> Floats:
    """The radius after so many normal runs, in their deviations (with the divisor n)."""
    scaled = _scaled_factors(alpha, mixture)
    # Radius times √n grows with n beyond the table, so the next larger size errs on the safe side.
    places = counts if counts.max(initial=0) <= _TABULATED else _SIZES.searchsorted(counts)
    return scaled[places] / np.sqrt(np.maximum(counts, 1))


@lru_cache(maxsize=256)
def _scaled_factors(alpha: float, mixture: Mixture) -> Floats:
    """For each of `_SIZES`, √n times the radius at which the mixture reaches its threshold."""
    c2, weights = np.array(mixture).T[..., None]
    n, threshold = np.maximum(_SIZES, 1), math.log((1 + alpha) / (2 * alpha))

    def reaches(log_square: Floats) -> Flags:
        square = np.exp(log_square)
        logs = np.log(weights) - np.log1p(n / c2) / 2
        logs -= n / 2 * np.log1p(-n * square / ((n + c2) * (1 + square)))
        return np.logaddexp.reduce(logs) >= threshold

    low, high = np.full(len(n), -40.0), np.full(len(n), 25.0)
    is_finite = reaches(high) & (n > 1)
    for _ in range(36):
        is_past = reaches(middle := (low + high) / 2)
        low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
    scaled = np.where(is_finite, np.sqrt(n * np.exp(high)), np.inf)
    # Between two sizes it is at most the larger of the two, also where it still falls.
    scaled[_TABULATED + 1 :] = np.maximum(scaled[_TABULATED + 1 :], scaled[_TABULATED:-1])
    return scaled


def most_chance(hits: Floats | Ints, counts: Ints, alpha: float) -> Floats:
    """An upper bound on the chance of a hit, after so many in so many runs.

    The likelihood ratio of lower odds, mixed over `_TILTS`, rises and is convex in the chance.
    Newton's steps from where one tilt alone reaches 1/α therefore never pass the bound.
    """
    n, drops = np.maximum(counts, 1), -np.expm1(-_TILTS)
    threshold = math.log(len(_TILTS) / alpha)
    chance = (-np.expm1(-(hits * _TILTS + threshold) / n) / drops).min(0)
    is_inside = chance < 1
    chance = np.minimum(chance, 1)
    for _ in range(_NEWTON_STEPS):
        logs = -hits * _TILTS - n * np.log1p(-chance * drops)
        total = np.logaddexp.reduce(logs)
        slope = (np.exp(logs - total) * n * drops / (1 - chance * drops)).sum(0)
        chance = np.where(is_inside | (total > threshold), chance - (total - threshold) / slope, 1)
    return np.where(counts > 0, chance, 1.0)
