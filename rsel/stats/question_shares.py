"""OCBA's shares of a budget for the top m, under constraints, and for several objectives.

Smallest is best. `means` and `variances` have the shape (criteria, designs), the objectives first.
`counts`, the runs so far, and the shares have the shape (designs,). The shares are not normalised.
"""

import numpy as np

from rsel.base.arrays import Floats


def top_shares(means: Floats, variances: Floats, counts: Floats, top: int) -> Floats:
    """Return the shares of Chen, He, Fu and Lee (2008): Ni ∝ (σi/(ȳi − c))².

    c parts the last mean within the top from the next, in the ratio of their standard errors.
    """
    last_and_next = np.argsort(means[0], kind="stable")[[top - 1, top]]
    errors = np.sqrt(variances[0, last_and_next] / counts[last_and_next])
    weights = None
    if errors.all():
        weights = errors[::-1]
    c = np.average(means[0, last_and_next], weights=weights)
    return _noise_to_signal(variances[0], means[0] - c)


def constrained_shares(means: Floats, variances: Floats, counts: Floats, limits: Floats) -> Floats:
    """Return the shares of Lee, Pujowidianto, Li, Chen and Yap (2012).

    There is one objective, and `limits` holds the maximum of each further criterion. A rival's
    share is (σ/gap)² on whichever of the objective and its worst constraint is the likelier to rule
    it out. The best gets OCBA's root sum, or what its nearest constraint needs.
    """
    # A gap is to the limit for a constraint, and to the best feasible design for the objective.
    gaps = means - np.append(0, limits)[:, None]
    is_feasible = (gaps[1:] <= 0).all(axis=0)
    best = int(np.where(is_feasible, means[0], np.inf).argmin())
    gaps[0] = means[0] - means[0, best]
    gap_variances = variances / counts
    gap_variances[0] = gap_variances[0] + gap_variances[0, best]

    z_scores = _z_scores(gaps, gap_variances)
    if not is_feasible.any():
        z_scores[0] = -np.inf  # There is no best to be ruled out by.
    deciding = z_scores.argmax(axis=0)
    designs = np.arange(len(counts))
    shares = _noise_to_signal(variances[deciding, designs], gaps[deciding, designs])
    if not is_feasible.any():
        return shares

    is_beaten = (deciding == 0) & (designs != best) & (variances[0] > 0)
    sum_of_squares = (shares[is_beaten] ** 2 / variances[0, is_beaten]).sum()
    for_objective = np.sqrt(variances[0, best] * sum_of_squares)
    for_constraints = _noise_to_signal(variances[1:, best], gaps[1:, best]).max()
    shares[best] = max(for_objective, for_constraints)
    return shares


def pareto_shares(means: Floats, variances: Floats, counts: Floats) -> Floats:
    """Return the shares of Lee, Chew, Teng and Goldsman (2010).

    Each design has a *threat*, the design likeliest to dominate it, and an objective that decides
    whether it does. A design is *at risk* if that is a closer call than any in which it is the
    threat, and its share is then (σ/gap)². The others get OCBA's root sum over the designs at risk
    that they threaten.
    """
    designs = np.arange(len(counts))
    squared_errors = variances / counts
    # By objective, i and j: the mean of j less that of i.
    gaps = means[:, None, :] - means[:, :, None]
    z_scores = _z_scores(gaps, squared_errors[:, None, :] + squared_errors[:, :, None])
    z_scores[:, designs, designs] = np.inf
    threats = z_scores.max(axis=0).argmin(axis=1)
    deciding = z_scores[:, designs, threats].argmax(axis=0)

    distances = np.abs(z_scores[deciding, designs, threats])
    least_distances_as_threat = np.full(len(counts), np.inf)
    np.minimum.at(least_distances_as_threat, threats, distances)
    deciding_variances = variances[deciding, designs]
    is_at_risk = (distances <= least_distances_as_threat) & (deciding_variances > 0)

    ratios = _noise_to_signal(deciding_variances, gaps[deciding, designs, threats])
    shares = np.where(is_at_risk, ratios, 0)
    squares = variances[deciding, threats] * shares**2 / np.where(is_at_risk, deciding_variances, 1)
    root_sums = np.sqrt(np.bincount(threats, weights=squares, minlength=len(counts)))
    return np.where(is_at_risk, shares, root_sums)


def _noise_to_signal(variances: Floats, gaps: Floats) -> Floats:
    """Return (σ/gap)², and for a tie a finite number that outweighs the rest."""
    return variances / np.maximum(gaps**2, 1e-12 * variances + 1e-300)


def _z_scores(gaps: Floats, variances: Floats) -> Floats:
    """Return each gap over its deviation, which may be 0."""
    return gaps / np.sqrt(variances + 1e-300)
