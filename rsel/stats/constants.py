"""The constants of Rinott's procedure and of the sequential screens."""

import math
from functools import cache

import numpy as np

from rsel.base.errors import RselError
from rsel.stats import special
from rsel.stats.numerics import chi_squared_grid, per_comparison, solve_decreasing


def rinott_constant(k: int, confidence: float, n0: int) -> float:
    """Rinott's (1978) h for `k` designs and a first stage of `n0` runs.

    It solves E_y[(E_x Φ(h / √(ν(1/x + 1/y))))^(k−1)] = confidence, where x and
    y are chi-squared on ν = n0 − 1 degrees of freedom.

    >>> round(rinott_constant(10, 0.95, 20), 3)
    3.875
    """
    for name, value in (("k", k), ("n0", n0)):
        if not (2 <= value < math.inf and value == int(value)):
            raise RselError(f"{name} should be a whole number of at least 2 (got {value})")
    if not 0.5 ** (k - 1) <= confidence < 1 or confidence <= 0:
        raise RselError(
            f"confidence should be below 1 and above what guessing gives (got {confidence})"
        )
    return _rinott(int(k), 1 - confidence, int(n0) - 1)


@cache
def _rinott(k: int, alpha: float, df: int) -> float:
    ratios, weights = chi_squared_grid(df, neglect=1e-14 * alpha / k)
    scale = 1 / np.sqrt(1 / ratios[:, None] + 1 / ratios)

    def failure(h: float) -> float:
        loses_to_one = (special.ndtr(-h * scale) * weights).sum(axis=1)
        return float((-np.expm1((k - 1) * np.log1p(-loses_to_one)) * weights).sum())

    return _portable(solve_decreasing(failure, alpha))


@cache
def kn_h_squared(error: float, df: float, c: int) -> float:
    """h² of Kim and Nelson (2001, 2006) for an `error` a pair; `df` is infinite for KN++.

    With φ the root of their equation, h² = 2cφ·df, or its limit 2cφ.
    """

    def chance(h_squared: float) -> float:
        total = 0.0
        for term in range(1, c + 1):
            exponent = h_squared * (2 * c - term) * term / (2 * c * c)
            if df < math.inf:
                exponent = df / 2 * math.log1p(2 * exponent / df)
            total += (-1) ** (term + 1) * (0.5 if term == c else 1) * math.exp(-exponent)
        return total

    if c > 1:
        return _portable(solve_decreasing(chance, error))
    limit = max(0.0, -2 * math.log(2 * error))
    return _portable(limit if df == math.inf else df * math.expm1(limit / df))


@cache
def gsp_eta(k: int, alpha: float, n0: int) -> float:
    """η of Ni et al. (2017): E[2(1 − Φ(η√R))] = 1 − (1 − α)^(1/(k−1)).

    R is the smaller of two chi-squareds on n0 − 1 degrees of freedom.
    """
    df, error = n0 - 1, per_comparison(alpha, k - 1)
    ratios, weights = chi_squared_grid(df, neglect=1e-12 * error)
    weights = weights * 2 * special.chdtrc(df, df * ratios)
    roots = np.sqrt(df * ratios)
    return _portable(
        solve_decreasing(lambda eta: float((2 * special.ndtr(-eta * roots) * weights).sum()), error)
    )


def _portable(value: float) -> float:
    """Drop the last bits, in which the exp and log of two processors may differ."""
    return round(value, 8)
