"""Equicoordinate quantiles of the equicorrelated normal and t distributions."""

import math
from functools import cache

import numpy as np

from rsel.base.errors import RselError
from rsel.stats import special
from rsel.stats.numerics import chi_squared_grid, solve_decreasing


@cache
def equicoordinate_quantile(
    p: int, alpha: float, *, rho: float = 0.5, df: float = math.inf, two_sided: bool = False
) -> float:
    """The c for which `p` t variates with correlation `rho` all stay below c with chance 1 − α.

    With the default `df` they are normal; with `two_sided`, their absolute
    values stay below c. Given the variates' common part z and their common
    scale s, they are independent, so the chance is E[Φ((cs + z√ρ)/√(1 − ρ))^p].

    >>> round(equicoordinate_quantile(2, 0.05), 3)
    1.916
    """
    if not (p >= 1 and 0 < alpha <= 0.5 and 0 <= rho <= 0.999 and df >= 1):
        raise RselError("needs p ≥ 1, 0 < alpha ≤ 0.5, 0 ≤ rho ≤ 0.999 and df ≥ 1")
    apart = math.sqrt(1 - rho)
    common = np.arange(-10, 10, 0.1 * apart)
    density = np.exp(-(common**2) / 2)
    density /= density.sum()
    shift = common * math.sqrt(rho)
    ratios, weights = (
        (np.ones(1), np.ones(1)) if df == math.inf else chi_squared_grid(df, 1e-12 * alpha)
    )
    scales = np.sqrt(ratios)[:, None]

    def failure(c: float) -> float:
        outside = special.ndtr((shift - c * scales) / apart)
        if two_sided:
            outside += special.ndtr((-shift - c * scales) / apart)
        with np.errstate(divide="ignore"):
            any_outside = -np.expm1(p * np.log1p(-np.minimum(outside, 1)))
        return float(((any_outside * density).sum(axis=1) * weights).sum())

    return round(solve_decreasing(failure, alpha), 8)
