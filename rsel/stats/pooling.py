"""Designs' means, from their own runs and from those of designs with like columns."""

from typing import NamedTuple

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.stats.basis import Basis, Frame
from rsel.stats.moments import COUNT, M2, MEAN
from rsel.stats.regression import regression

_LEAST_FITTED, _MOST_FITTED, _AT_ONCE = 120, 20_000, 20_000
# Until designs have been run twice, this share of what the surface misses is taken to be real.
_FIRST_SHARE, _WEIGHT_OF_THAT, _LEAST_SHARE = 0.3, 3, 0.003
# So many standard errors of that share are put down to chance, and of a mean held against it.
_CHANCE, _WARY = 0.7, 1.0
# A design that beats the surface by more than so many standard errors may be a lone peak.
_ODD = 3.0


class Pooled(NamedTuple):
    """Estimates of the designs' means that blend their own runs with a fitted surface."""

    means: Floats
    errors: Floats
    real_share: float
    """Of a run's miss of the surface, the share that is its design's own and not noise."""


def pooled_means(
    features: Floats, moments: Floats, wanted: Ints, dice: np.random.Generator
) -> Pooled:
    """For the `wanted` rows, which are in order, by a surface near them. Smallest is best.

    A design's true mean strays from the surface by an amount that is estimated too. The more it
    may stray, the more its own runs count.
    """
    floors = 0.03 * features[:: len(features) // 5000 + 1].std(0) + 1e-9
    fitted = dice.permutation(_around(features, floors, moments, wanted))[:_MOST_FITTED]
    counts, means, squares = moments[fitted][:, [COUNT, MEAN, M2]].T
    terms = (basis := Basis(features[fitted], floors, dice))(features[fitted])
    fit = regression(terms, means, np.sqrt(counts))
    # Two runs of a design miss the surface alike only by what is real, whatever the noise's shape.
    total = (squares + counts * fit.errors**2).sum() / counts.sum() + 1e-9 * means.var() + 1e-300
    alike = (counts - 1) * (fit.errors**2 - fit.doubts(terms) ** 2) - squares / counts
    repeats = counts.sum() - len(counts)
    share = (alike.sum() / total + _WEIGHT_OF_THAT * _FIRST_SHARE) / (repeats + _WEIGHT_OF_THAT)
    by_chance = min(_CHANCE / np.sqrt(repeats + 1), 1 - share) * (repeats >= _WEIGHT_OF_THAT)
    share = float(np.clip(share - by_chance, _LEAST_SHARE, 1 - 1e-9))
    stray, noise = share * total, (1 - share) * total
    if np.ptp(counts):
        fit = regression(terms, means, 1 / (stray + noise / counts))

    expected, doubts = np.empty((2, len(wanted)))
    for start in range(0, len(wanted), _AT_ONCE):
        part = slice(start, start + _AT_ONCE)
        expected[part] = fit(own := basis(features[wanted[part]]))
        doubts[part] = fit.doubts(own) if start == 0 else doubts[:_AT_ONCE].mean()
    # A design's own runs must not count twice, so it starts from what the others predict for it.
    places = np.searchsorted(wanted, fitted).clip(max=len(wanted) - 1)
    is_wanted = wanted[places] == fitted
    expected[places[is_wanted]] = (means - fit.errors)[is_wanted]

    runs = moments[wanted, COUNT]
    luck, leads = noise / np.maximum(runs, 1), expected - moments[wanted, MEAN]
    is_odd = (runs > 0) & ((leads > 0) | (runs > 2))
    prior = np.maximum(stray + doubts**2, is_odd * (leads**2 - _ODD**2 * luck))
    trust = (runs > 0) * prior / (prior + luck)
    means = expected - trust * leads + _WARY * (1 - trust) * (doubts - doubts.min())
    return Pooled(means, np.sqrt(prior * (1 - trust)), share)


def _around(features: Floats, floors: Floats, moments: Floats, wanted: Ints) -> Ints:
    """The rows with runs that lie among the `wanted`, or nearest to them.

    They are picked by their columns alone. To leave out the unlucky would hide a rare penalty.
    """
    seen, own = np.flatnonzero(moments[:, COUNT]), features[wanted[:: len(wanted) // 5000 + 1]]
    frame = Frame(own, floors)
    distances = frame.distances(features[seen])
    count = max((distances <= frame.distances(own).max()).sum(), _LEAST_FITTED)
    return seen[np.argsort(distances, kind="stable")[:count]]
