"""The terms of a response surface: a quadratic in the designs' columns, and smooth bumps.

An argument named `columns` holds numeric settings, and has the shape (designs, columns).
"""

from typing import NamedTuple

import numpy as np

from rsel.base.arrays import Floats
from rsel.stats import tuning

# Floors that keep a division finite.
_LEAST_EIGENVALUE = 1e-8
_LEAST_SPACING = 1e-9


class Frame:
    """Coordinates in which some designs form a round cloud of deviation 1 about the origin.

    `floors`, of shape (columns,), are deviations that the columns keep even if all those designs
    agree in them.
    """

    centre: Floats
    """Each column's mean."""
    scales: Floats
    """Each column's deviation."""
    covariance: Floats
    """The columns' covariance, with their correlations shrunk; shape (columns, columns)."""

    def __init__(self, columns: Floats, floors: Floats) -> None:
        designs, dimensions = columns.shape
        self.centre = columns.mean(axis=0)
        products = (columns - self.centre).T @ (columns - self.centre)
        covariance = products / designs + np.diag(floors**2)
        self.scales = np.sqrt(covariance.diagonal())
        correlations = covariance / self.scales / self.scales[:, None]
        variances, axes = np.linalg.eigh(correlations)
        # Few designs look correlated by chance, so the variances along the axes shrink toward 1.
        trust = designs / (designs + dimensions)
        variances = np.maximum(variances, _LEAST_EIGENVALUE) ** trust
        self._whitening = (axes / np.sqrt(variances)) @ axes.T
        self.covariance = (axes * variances) @ axes.T * self.scales * self.scales[:, None]

    def standardised(self, columns: Floats) -> Floats:
        """Return `columns` with each centred and scaled by itself."""
        return (columns - self.centre) / self.scales

    def whitened(self, columns: Floats) -> Floats:
        """Return `columns` whitened: centred, scaled and freed of their correlations."""
        return self.standardised(columns) @ self._whitening

    def distances(self, columns: Floats) -> Floats:
        """Return each design's Mahalanobis distance from the centre; shape (designs,)."""
        return np.linalg.norm(self.whitened(columns), axis=1)


class _Bumps(NamedTuple):
    """Gaussian bumps of one width, in whitened coordinates."""

    centres: Floats
    """Of shape (bumps, columns)."""
    squared_width: float

    def heights(self, points: Floats) -> Floats:
        """Return each bump's height at each point; shape (points, bumps)."""
        return np.exp(-0.5 * _squared_distances(points, self.centres) / self.squared_width)


class Basis:
    """A set of terms for a `Regression`, placed and scaled to suit the given designs.

    `floors` are those of `Frame`, and `rng` picks the designs on which bumps are centred.
    """

    def __init__(self, columns: Floats, floors: Floats, rng: np.random.Generator) -> None:
        designs, dimensions = columns.shape
        self._frame = Frame(columns, floors)

        self._crossed_columns = None
        if 1 < dimensions <= tuning.MOST_COLUMNS_CROSSED:
            self._crossed_columns = np.triu_indices(dimensions)

        points = rng.permutation(np.unique(self._frame.whitened(columns), axis=0))
        self._wide_bumps = _Bumps(points[: tuning.WIDE_BUMPS], float(dimensions))
        self._narrow_bumps = None
        has_few_columns = 1 < dimensions <= tuning.MOST_COLUMNS_FOR_NARROW_BUMPS
        if has_few_columns and designs > 2 * tuning.WIDE_BUMPS:
            self._narrow_bumps = _narrow_bumps(points, min(tuning.NARROW_BUMPS, designs // 2))

        # The knots are the centres of the bumps along single columns, evenly spaced.
        knots = min(
            tuning.BUMPS_ALONG_COLUMNS // dimensions,
            designs // tuning.DESIGNS_PER_KNOT,
            tuning.MOST_KNOTS,
        )
        knots = max(knots, tuning.LEAST_KNOTS)
        standard = self._frame.standardised(columns)
        self._knots = np.linspace(standard.min(axis=0), standard.max(axis=0), knots)
        self._spacings = np.maximum(self._knots[1] - self._knots[0], _LEAST_SPACING)

    def __call__(self, columns: Floats) -> list[Floats]:
        """Return groups of terms, the smoothest first, each of shape (designs, terms)."""
        standard = self._frame.standardised(columns)
        whitened = self._frame.whitened(columns)
        along_columns = np.exp(-0.5 * ((standard[:, None] - self._knots) / self._spacings) ** 2)
        # Most outputs bend the same way in all columns near their best, which one term can learn.
        bowl = (whitened**2).sum(axis=1, keepdims=True)
        groups = [
            whitened,
            bowl,
            standard**2,
            self._wide_bumps.heights(whitened),
            along_columns.reshape(len(columns), -1),
        ]
        if self._narrow_bumps is not None:
            groups.append(self._narrow_bumps.heights(whitened))
        if self._crossed_columns is not None:
            first, second = self._crossed_columns
            groups.append(whitened[:, first] * whitened[:, second])
        return groups


def _narrow_bumps(points: Floats, count: int) -> _Bumps:
    """Return up to `count` bumps on some of `points`, as wide as neighbours are far apart."""
    candidates = points[: tuning.CANDIDATES_PER_NARROW_BUMP * tuning.NARROW_BUMPS]
    centres = _spread_out(candidates, count)
    nearest_first = np.sort(_squared_distances(centres, centres), axis=1)
    to_neighbour = nearest_first[:, :2].max(axis=1)  # The very nearest is the centre itself.
    squared_width = float(np.median(to_neighbour))
    if squared_width == 0:
        squared_width = 1.0
    return _Bumps(centres, squared_width)


def _spread_out(points: Floats, count: int) -> Floats:
    """Return up to `count` of `points`, each of them the furthest from those before it."""
    distances = _squared_distances(points, points)
    chosen = [0]
    to_nearest_chosen = distances[0]
    while len(chosen) < min(count, len(points)):
        furthest = int(to_nearest_chosen.argmax())
        chosen.append(furthest)
        to_nearest_chosen = np.minimum(to_nearest_chosen, distances[furthest])
    return points[chosen]


def _squared_distances(points: Floats, centres: Floats) -> Floats:
    """Return the squared distance from each point to each centre; shape (points, centres)."""
    squares = (points**2).sum(axis=1)[:, None] + (centres**2).sum(axis=1)
    return np.maximum(squares - 2 * points @ centres.T, 0)
