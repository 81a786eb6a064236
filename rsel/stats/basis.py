"""The terms of a response surface: a quadratic in the designs' columns, and smooth bumps."""

import numpy as np

from rsel.base.arrays import Floats

_MOST_CROSSED, _MOST_FOR_NARROW_BUMPS = 20, 6
_WIDE_BUMPS, _NARROW_BUMPS, _BUMPS_ALONG_COLUMNS = 50, 120, 72


class Frame:
    """Coordinates in which some designs form a round cloud of deviation 1.

    `floors` are deviations that the columns keep, even if all those designs agree in them.
    """

    def __init__(self, columns: Floats, floors: Floats) -> None:
        self.centre, count = columns.mean(0), len(columns)
        covariance = (columns - self.centre).T @ (columns - self.centre) / count + np.diag(
            floors**2
        )
        self.scales = np.sqrt(covariance.diagonal())
        sizes, axes = np.linalg.eigh(covariance / self.scales / self.scales[:, None])
        # Few designs look correlated by chance, so their narrow directions are trusted less.
        sizes = np.maximum(sizes, 1e-8) ** (count / (count + len(sizes)))
        self._rounding = (axes / np.sqrt(sizes)) @ axes.T
        self.covariance = (axes * sizes) @ axes.T * self.scales * self.scales[:, None]

    def standard(self, columns: Floats) -> Floats:
        return (columns - self.centre) / self.scales

    def round(self, columns: Floats) -> Floats:
        return self.standard(columns) @ self._rounding

    def distances(self, columns: Floats) -> Floats:
        return np.linalg.norm(self.round(columns), axis=1)


class Basis:
    """Gives groups of terms for a `Regression`, the smoothest first, to suit those designs."""

    def __init__(self, columns: Floats, floors: Floats, dice: np.random.Generator) -> None:
        self._frame, (count, width) = Frame(columns, floors), columns.shape
        self._pairs = np.triu_indices(width) if 1 < width <= _MOST_CROSSED else None
        rounded = dice.permutation(np.unique(self._frame.round(columns), axis=0))
        self._bumps = [(rounded[:_WIDE_BUMPS], 1.0 * width)]
        if 1 < width <= _MOST_FOR_NARROW_BUMPS and count > 2 * _WIDE_BUMPS:
            centres = _spread_out(rounded[: 4 * _NARROW_BUMPS], min(_NARROW_BUMPS, count // 2))
            gaps = np.sort(_squared_distances(centres, centres), axis=1)
            self._bumps.append((centres, float(np.median(gaps[:, :2].max(1))) or 1.0))
        standard = self._frame.standard(columns)
        knots = int(np.clip(_BUMPS_ALONG_COLUMNS // width, 4, min(32, max(4, count // 5))))
        self._knots = np.linspace(standard.min(0), standard.max(0), knots)
        self._spacings = np.maximum(self._knots[1] - self._knots[0], 1e-9)

    def __call__(self, columns: Floats) -> list[Floats]:
        standard, rounded = self._frame.standard(columns), self._frame.round(columns)
        along = np.exp(-0.5 * ((standard[:, None] - self._knots) / self._spacings) ** 2)
        wide, *narrow = (
            np.exp(-0.5 * _squared_distances(rounded, centres) / reach)
            for centres, reach in self._bumps
        )
        # Most outputs bend the same way in all columns near their best, which one term can learn.
        groups = [rounded, (rounded**2).sum(1, keepdims=True), standard**2, wide]
        groups += [along.reshape(len(columns), -1), *narrow]
        if self._pairs:
            groups.append(rounded[:, self._pairs[0]] * rounded[:, self._pairs[1]])
        return groups


def _squared_distances(points: Floats, centres: Floats) -> Floats:
    return np.maximum((points**2).sum(1)[:, None] + (centres**2).sum(1) - 2 * points @ centres.T, 0)


def _spread_out(points: Floats, count: int) -> Floats:
    """Each next point is the furthest from those before it."""
    distances, chosen = _squared_distances(points, points), [0]
    nearest = distances[0]
    while len(chosen) < min(count, len(points)):
        chosen.append(int(nearest.argmax()))
        nearest = np.minimum(nearest, distances[chosen[-1]])
    return points[chosen]
