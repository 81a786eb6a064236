"""Where a search's candidates lie, and so where its fitted surfaces can be trusted.

A design is written in one of two ways. Its *point* has a number for each column of the space. Its
*fractions* give each column's position from 0 to 1, and may lie between two values of the column.
"""

import math

import numpy as np

from rsel.base.arrays import Flags, Floats
from rsel.procedures.search import tuning
from rsel.spaces.region import Region
from rsel.stats.basis import Frame


class TrustRegion:
    """An ellipsoid around the candidates, in the columns whose values have an order.

    It has the shape of the candidates' covariance, and one radius takes in nearly all of them.
    `points` have the shape (points, columns).
    """

    def __init__(self, region: Region, candidates: Floats) -> None:
        """`candidates` are in fractions, and have the shape (candidates, columns)."""
        self._region = region
        ordered_units = candidates[:, region.ordered]
        self.resolutions = region.feature_floors[: len(region.ordered)]
        """For each ordered column, the least spread in fractions that still tells designs apart."""
        self.frame = Frame(ordered_units, self.resolutions)
        """The candidates' centre, standard deviations and covariance in the ordered columns."""
        outer_distance = np.quantile(self.frame.distances(ordered_units), tuning.RADIUS_QUANTILE)
        # Candidates that have all come together keep the radius of a typical random point.
        self._radius = max(outer_distance, math.sqrt(len(region.ordered)), 1)

    def distances(self, points: Floats) -> Floats:
        """Return each point's distance from the centre, in radii. The shape is (points,)."""
        return self.frame.distances(self._ordered_units(points)) / self._radius

    def coordinates(self, points: Floats) -> Floats:
        """Return coordinates in which the ellipsoid is the unit ball: (points, ordered columns)."""
        return self.frame.whitened(self._ordered_units(points)) / self._radius

    def trusts(self, points: Floats, distances: Floats) -> Flags:
        """Return whether each point is near enough, by its `distances`, and meets `where`."""
        return self._region.contains(points) & (distances < tuning.TRUST_RADIUS)

    def _ordered_units(self, points: Floats) -> Floats:
        return self._region.to_fractions(points)[:, self._region.ordered]


def points_at(region: Region, fractions: Floats) -> Floats:
    """Return the points at those fractions, adjusted to meet any equalities of `where`.

    Both have the shape (points, columns).
    """
    return region.repaired(region.from_fractions(fractions.clip(0, 1)))


def reflected(fractions: Floats) -> Floats:
    """Return the fractions mirrored into [0, 1], so that 1.2 becomes 0.8.

    Clipped, they would pile up on the very ends of the ranges, where models often go wild.
    """
    return 1 - np.abs(fractions % 2 - 1)
