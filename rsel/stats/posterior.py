"""Posterior bounds for stopping an OCBA loop, after Branke, Chick and Schmidt (2007)."""

import numpy as np

from rsel.base.arrays import Floats
from rsel.stats import special
from rsel.stats.moments import COUNT, MEAN, variances


def good_selection(moments: Floats, delta: float) -> float:
    """∏j Tν((δ + dj)/σj): a lower bound on the chance that the leader is within δ of the best."""
    gaps, sigmas, df = _against_leader(moments)
    return float(special.stdtr(df, (delta + gaps) / sigmas).prod())


def opportunity_cost(moments: Floats) -> float:
    """Σj σj Ψν(dj/σj): an upper bound on the expected loss from choosing the leader."""
    gaps, sigmas, df = _against_leader(moments)
    if (df <= 1).any():
        return np.inf
    s = gaps / sigmas
    density = np.exp(-special.betaln(df / 2, 0.5) - (df + 1) / 2 * np.log1p(s**2 / df)) / df**0.5
    loss = (df + s**2) / (df - 1) * density - s * special.stdtr(df, -s)
    return float((sigmas * loss).sum())


def _against_leader(moments: Floats) -> tuple[Floats, Floats, Floats]:
    """The gap, its standard error and Welch's ν, for each design whose gap is uncertain."""
    means, counts = moments[:, MEAN], moments[:, COUNT]
    errors = variances(moments) / counts
    best = means.argmin()
    others = (errors + errors[best] > 0) & (np.arange(len(means)) != best)
    total = errors[others] + errors[best]
    share = errors[best] / total
    df = 1 / (share**2 / (counts[best] - 1) + (1 - share) ** 2 / (counts[others] - 1))
    return means[others] - means[best], np.sqrt(total), df
