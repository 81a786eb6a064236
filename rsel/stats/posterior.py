"""Posterior bounds for stopping an OCBA loop, after Branke, Chick and Schmidt (2007).

The leader has the smallest mean. Design j lies dj behind it, with the standard error σj and Welch's
degrees of freedom ν. Tν is the distribution function of Student's t.
"""

from typing import NamedTuple

import numpy as np

from rsel.base.arrays import Floats
from rsel.stats import special
from rsel.stats.moments import COUNT, MEAN, variances


class _GapsToLeader(NamedTuple):
    """dj, σj and ν of the designs whose gap is uncertain, each of shape (those designs,)."""

    gaps: Floats
    errors: Floats
    df: Floats


def good_selection(moments: Floats, delta: float) -> float:
    """Return ∏j Tν((δ + dj)/σj), a lower bound on the chance that the leader is within δ."""
    gaps, errors, df = _gaps_to_leader(moments)
    return float(special.stdtr(df, (delta + gaps) / errors).prod())


def opportunity_cost(moments: Floats) -> float:
    """Return Σj σj Ψν(dj/σj), an upper bound on the expected loss from choosing the leader.

    Ψν(s) is the mean by which Student's t exceeds s. It is infinite unless ν is above 1.
    """
    gaps, errors, df = _gaps_to_leader(moments)
    if (df <= 1).any():
        return np.inf
    s = gaps / errors
    density = np.exp(-special.betaln(df / 2, 0.5) - (df + 1) / 2 * np.log1p(s**2 / df)) / df**0.5
    psi = (df + s**2) / (df - 1) * density - s * special.stdtr(df, -s)
    return float((errors * psi).sum())


def _gaps_to_leader(moments: Floats) -> _GapsToLeader:
    """Return the gaps of all other designs, but for those where neither of the two has varied."""
    means = moments[:, MEAN]
    counts = moments[:, COUNT]
    squared_errors = variances(moments) / counts
    leader = means.argmin()
    is_uncertain = squared_errors + squared_errors[leader] > 0
    is_uncertain[leader] = False

    gap_variances = squared_errors[is_uncertain] + squared_errors[leader]
    leader_share = squared_errors[leader] / gap_variances
    leader_part = leader_share**2 / (counts[leader] - 1)
    rival_part = (1 - leader_share) ** 2 / (counts[is_uncertain] - 1)
    return _GapsToLeader(
        gaps=means[is_uncertain] - means[leader],
        errors=np.sqrt(gap_variances),
        df=1 / (leader_part + rival_part),
    )
