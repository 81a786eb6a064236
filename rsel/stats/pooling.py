"""Estimates designs' means from their own runs and from those of designs with similar columns.

The model: a run is a smooth surface in the columns, plus its design's own departure from that
surface, plus noise. The larger the departures are beside the noise, the more a design's own runs
count. Smallest is best.
"""

from typing import NamedTuple

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.stats import tuning
from rsel.stats.basis import Basis, Frame
from rsel.stats.moments import COUNT, M2, MEAN
from rsel.stats.regression import Regression, regression

_TINY = 1e-9  # Keeps a deviation or a variance above 0.


class Pooled(NamedTuple):
    """Estimates of some designs' means that blend their own runs with a fitted surface."""

    means: Floats
    errors: Floats
    """The standard errors of `means`."""
    departure_share: float
    """Of the runs' variance about the surface, the share that is the designs' own and not noise."""


def pooled_means(
    features: Floats, moments: Floats, wanted: Ints, rng: np.random.Generator
) -> Pooled:
    """Return estimates of shape (wanted,), from a surface that is fitted near those designs.

    `features` has the shape (designs, columns), and `wanted` lists designs in rising order.
    """
    floors = tuning.LEAST_SPREAD * features[:: _stride(len(features))].std(axis=0) + _TINY
    nearby = _nearby_with_runs(features, floors, moments, wanted)
    fitted = rng.permutation(nearby)[: tuning.MOST_POOLED_DESIGNS]
    basis = Basis(features[fitted], floors, rng)
    terms = basis(features[fitted])
    counts = moments[fitted, COUNT]
    means = moments[fitted, MEAN]

    # The right weights need the variances, so a first fit goes between the two extremes: equal
    # weights if all is departure, and the counts if all is noise.
    fit = regression(terms, means, np.sqrt(counts))
    variance, departure_share = _variance_about_surface(fit, terms, moments[fitted])
    departure_variance = departure_share * variance
    noise_variance = (1 - departure_share) * variance
    if np.ptp(counts):  # With equal counts, the weights stay equal.
        fit = regression(terms, means, 1 / (departure_variance + noise_variance / counts))

    predictions, prediction_errors = _predict(fit, basis, features, wanted)
    # A design's own runs must not count twice, so it starts from what the others predict for it.
    positions = np.searchsorted(wanted, fitted).clip(max=len(wanted) - 1)
    is_wanted = wanted[positions] == fitted
    predictions[positions[is_wanted]] = (means - fit.held_out_errors)[is_wanted]

    estimates, errors = _blend(
        moments[wanted], predictions, prediction_errors, departure_variance, noise_variance
    )
    return Pooled(estimates, errors, departure_share)


def _nearby_with_runs(features: Floats, floors: Floats, moments: Floats, wanted: Ints) -> Ints:
    """Return the designs with runs that lie among the `wanted` ones, or nearest to them.

    They are picked by their columns alone. Picking by outputs would drop the designs that met a
    rare bad outcome, and bias the fit.
    """
    sample = features[wanted[:: _stride(len(wanted))]]
    frame = Frame(sample, floors)
    with_runs = np.flatnonzero(moments[:, COUNT])
    distances = frame.distances(features[with_runs])
    is_among_wanted = distances <= frame.distances(sample).max()
    count = max(is_among_wanted.sum(), tuning.LEAST_POOLED_DESIGNS)
    return with_runs[np.argsort(distances, kind="stable")[:count]]


def _stride(designs: int) -> int:
    """Return the step that thins so many designs to a sample for measuring their spread."""
    return designs // tuning.DESIGNS_FOR_A_SPREAD + 1


def _variance_about_surface(
    fit: Regression, terms: list[Floats], moments: Floats
) -> tuple[float, float]:
    """Return a run's variance about the surface, and the share of it that is not noise.

    `terms` and `moments` are those of the fitted designs.
    """
    counts = moments[:, COUNT]
    squares = moments[:, M2]
    variance = (squares + counts * fit.held_out_errors**2).sum() / counts.sum()
    variance = variance + _TINY * moments[:, MEAN].var() + 1e-300

    # Two runs of a design share its departure but not their noise. So the covariance of their
    # residuals estimates the departures' variance, whatever the noise's shape.
    squared_residuals = fit.held_out_errors**2 - fit.standard_errors(terms) ** 2
    covariances = (counts - 1) * squared_residuals - squares / counts
    repeats = counts.sum() - len(counts)
    prior_sum = tuning.PRIOR_PSEUDO_COUNT * tuning.PRIOR_DEPARTURE_SHARE
    share = (covariances.sum() / variance + prior_sum) / (repeats + tuning.PRIOR_PSEUDO_COUNT)
    if repeats >= tuning.PRIOR_PSEUDO_COUNT:
        by_chance = tuning.DEPARTURE_SHARE_Z / np.sqrt(repeats + 1)
        # No more is taken off than the noise's share, as with little noise chance does little.
        share -= min(by_chance, 1 - share)
    return variance, float(np.clip(share, tuning.LEAST_DEPARTURE_SHARE, 1 - _TINY))


def _predict(
    fit: Regression, basis: Basis, features: Floats, wanted: Ints
) -> tuple[Floats, Floats]:
    """Return the surface at the `wanted` designs, and its standard errors; shape (wanted,)."""
    predictions = np.empty(len(wanted))
    errors = np.empty(len(wanted))
    for start in range(0, len(wanted), tuning.POOLED_AT_ONCE):
        block = slice(start, start + tuning.POOLED_AT_ONCE)
        terms = basis(features[wanted[block]])
        predictions[block] = fit(terms)
        if start == 0:
            errors[block] = fit.standard_errors(terms)
        else:  # The errors cost far more than the predictions, so the first block's mean serves.
            errors[block] = errors[: tuning.POOLED_AT_ONCE].mean()
    return predictions, errors


def _blend(
    moments: Floats,
    predictions: Floats,
    prediction_errors: Floats,
    departure_variance: float,
    noise_variance: float,
) -> tuple[Floats, Floats]:
    """Return the posterior means and their standard errors, with the predictions as the prior.

    The means are pessimistic on purpose: one that rests on an uncertain part of the surface is
    made worse. The predictions, their errors and both results have the shape (designs,).
    """
    counts = moments[:, COUNT]
    has_runs = counts > 0
    sampling_variances = noise_variance / np.maximum(counts, 1)
    leads = predictions - moments[:, MEAN]  # By how much a design's runs beat the surface.

    # A design that is much further from the surface than noise explains gets a wider prior.
    may_be_outlier = has_runs & ((leads > 0) | (counts >= tuning.RUNS_TO_BELIEVE_WORSE))
    beyond_noise = leads**2 - tuning.OUTLIER_Z**2 * sampling_variances
    prior_variances = np.maximum(
        departure_variance + prediction_errors**2, np.where(may_be_outlier, beyond_noise, 0)
    )

    own_weights = np.where(has_runs, prior_variances / (prior_variances + sampling_variances), 0)
    excess_errors = prediction_errors - prediction_errors.min()
    caution = tuning.CAUTION_Z * (1 - own_weights) * excess_errors
    means = predictions - own_weights * leads + caution
    return means, np.sqrt(prior_variances * (1 - own_weights))
