"""OCBA's shares of a budget for the top m, under constraints, and for several objectives.

Smallest is best. `means` and `variances` have a line for each criterion, and `counts` are the runs.
"""

import numpy as np

from rsel.base.arrays import Floats


def top_shares(means: Floats, variances: Floats, counts: Floats, top: int) -> Floats:
    """Chen, He, Fu and Lee (2008): Ni ∝ (σi/(ȳi − c))².

    c parts the m-th mean from the next, in the ratio of their standard errors.
    """
    pair = np.argsort(means[0], kind="stable")[[top - 1, top]]
    errors = np.sqrt(variances[0, pair] / counts[pair])
    c = np.average(means[0, pair], weights=errors[::-1] if errors.all() else None)
    return _ratios(variances[0], means[0] - c)


def constrained_shares(means: Floats, variances: Floats, counts: Floats, limits: Floats) -> Floats:
    """Lee, Pujowidianto, Li, Chen and Yap (2012); the first line is the objective.

    A rival's share is (σ/gap)² on whichever of the objective and its worst constraint is the
    likelier to rule it out. The best gets OCBA's root sum, or what its nearest constraint needs.
    """
    gaps, designs = means - np.append(0, limits)[:, None], np.arange(len(counts))
    errors, is_feasible = variances / counts, (gaps[1:] <= 0).all(0)
    best = int(np.where(is_feasible, means[0], np.inf).argmin())
    gaps[0], errors[0] = means[0] - means[0, best], errors[0] + errors[0, best]
    scores = _standardised(gaps, errors)
    if not is_feasible.any():
        scores[0] = -np.inf
    deciding = scores.argmax(0)
    shares = _ratios(variances[deciding, designs], gaps[deciding, designs])
    if is_feasible.any():
        outdone = (deciding == 0) & (designs != best) & (variances[0] > 0)
        root_sum = np.sqrt(
            variances[0, best] * (shares[outdone] ** 2 / variances[0, outdone]).sum()
        )
        shares[best] = max(root_sum, _ratios(variances[1:, best], gaps[1:, best]).max())
    return shares


def pareto_shares(means: Floats, variances: Floats, counts: Floats) -> Floats:
    """Lee, Chew, Teng and Goldsman (2010).

    Each i has a j likeliest to dominate it, and an objective that decides that. If i is nearer to
    that edge than any design is to being dominated by i, its share is (σ/gap)². Else it is OCBA's
    root sum over the designs of the first kind that it may dominate.
    """
    designs, errors = np.arange(len(counts)), variances / counts
    gaps = means[:, None, :] - means[:, :, None]  # By objective, i and j: j's less i's.
    scores = _standardised(gaps, errors[:, None, :] + errors[:, :, None])
    scores[:, designs, designs] = np.inf
    threats = scores.max(0).argmin(1)
    deciding = scores[:, designs, threats].argmax(0)
    distances, nearest = np.abs(scores[deciding, designs, threats]), np.full(len(counts), np.inf)
    np.minimum.at(nearest, threats, distances)
    own = variances[deciding, designs]
    is_at_risk = (distances <= nearest) & (own > 0)
    shares = np.where(is_at_risk, _ratios(own, gaps[deciding, designs, threats]), 0)
    pulls = variances[deciding, threats] * shares**2 / np.where(is_at_risk, own, 1)
    return np.where(is_at_risk, shares, np.sqrt(np.bincount(threats, pulls, len(counts))))


def _ratios(variances: Floats, gaps: Floats) -> Floats:
    """(σ/gap)², and for a tie a number that outweighs the rest."""
    return variances / np.maximum(gaps**2, 1e-12 * variances + 1e-300)


def _standardised(gaps: Floats, variances: Floats) -> Floats:
    return gaps / np.sqrt(variances + 1e-300)
