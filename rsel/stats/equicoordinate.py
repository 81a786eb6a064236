"""Equicoordinate quantiles of the equicorrelated normal and t distributions."""

import math
from functools import cache

import numpy as np

from rsel.base.errors import RselError
from rsel.stats import special
from rsel.stats.numerics import chi_squared_grid, portable, solve_decreasing


@cache
def equicoordinate_quantile(
    p: int, alpha: float, *, rho: float = 0.5, df: float = math.inf, two_sided: bool = False
) -> float:
    """Return the c that `p` t variates with correlation `rho` all stay below with chance 1 − α.

    With the default `df` they are normal; with `two_sided`, their absolute
    values stay below c. Given the variates' common part z and their common
    scale s, they are independent, so the chance is E[Φ((cs + z√ρ)/√(1 − ρ))^p].

    >>> round(equicoordinate_quantile(2, 0.05), 3)
    1.916
    """
    if not (p >= 1 and 0 < alpha <= 0.5 and 0 <= rho <= 0.999 and df >= 1):
        raise RselError("needs p ≥ 1, 0 < alpha ≤ 0.5, 0 ≤ rho ≤ 0.999 and df ≥ 1")
    # The grid of z is finer where the variates have little deviation of their own.
    own_deviation = math.sqrt(1 - rho)
    z = np.arange(-10, 10, 0.1 * own_deviation)
    z_weights = np.exp(-(z**2) / 2)
    z_weights /= z_weights.sum()
    shifts = z * math.sqrt(rho)

    if df == math.inf:
        variances = np.ones(1)
        scale_weights = np.ones(1)
    else:
        variances, scale_weights = chi_squared_grid(df, neglect=1e-12 * alpha)
    scales = np.sqrt(variances)[:, None]

    def chance_of_exceeding(c: float) -> float:
        one_outside = special.ndtr((shifts - c * scales) / own_deviation)  # By scale and z.
        if two_sided:
            one_outside += special.ndtr((-shifts - c * scales) / own_deviation)
        with np.errstate(divide="ignore"):
            any_outside = -np.expm1(p * np.log1p(-np.minimum(one_outside, 1)))
        by_scale = (any_outside * z_weights).sum(axis=1)
        return float((by_scale * scale_weights).sum())

    return portable(solve_decreasing(chance_of_exceeding, alpha))
