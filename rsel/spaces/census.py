"""How many designs a space holds; all of them if they are few, and else a uniform sample."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.base.errors import RselError
from rsel.spaces.columns import Range
from rsel.spaces.inequalities import Inequality
from rsel.spaces.region import Region
from rsel.spaces.sums import BoundedSum

# The designs to look at, to count them or to find one; fewer if a Python function must judge each.
_MOST_LOOKED_AT, _MOST_IF_SLOW = 3_000_000, 200_000
_AT_ONCE, _MOST_CELLS, _ENOUGH_TO_ESTIMATE = 20_000, 1024, 400


class _Group(NamedTuple):
    """Columns that one condition on a sum ties together."""

    places: list[int]
    edges: list[Floats]
    """For each of them, the least and the largest number in each of its cells."""
    ways: BoundedSum
    comparison: Inequality


class Census:
    """Counts, lists and samples the designs of a space.

    *Candidates* meet the conditions on sums. Each is then tried against all the conditions.
    """

    def __init__(self, region: Region) -> None:
        self._region, self._groups = region, list[_Group]()
        self._most = _MOST_IF_SLOW if region.formulas.are_slow else _MOST_LOOKED_AT
        taken: set[int] = set()
        sums = (self._group_of(each) for each in region.comparisons if each.slopes is not None)
        for group in sorted(filter(None, sums), key=self._share):
            if taken.isdisjoint(group.comparison.places):
                self._groups.append(group)
                taken.update(group.comparison.places)
        grouped = {place for group in self._groups for place in group.places}
        self._free = [place for place in range(len(region.columns)) if place not in grouped]
        if not all(group.ways.count for group in self._groups):
            raise RselError("where: no design in the ranges meets it; loosen it, or widen them")

    @cached_property
    def points(self) -> Floats | None:
        """All the designs, the last column varying fastest; None if there are too many."""
        if not self._is_countable or self._candidates > self._most:
            return None
        parts = [group.ways.listed() for group in self._groups]
        shape = [
            *map(len, parts),
            *(self._region.columns[place].count or 1 for place in self._free),
        ]
        found = []
        for start in range(0, math.prod(shape), 10 * _AT_ONCE):
            numbers = np.arange(start, min(start + 10 * _AT_ONCE, math.prod(shape)))
            points, indices = np.empty((len(numbers), len(self._region.columns))), list[Ints]()
            for size in shape[::-1]:
                numbers, index = np.divmod(numbers, size)
                indices.insert(0, index)
            for group, cells, index in zip(self._groups, parts, indices, strict=False):
                points[:, group.places] = _in_cells(group, cells[index], 0)
            for place, index in zip(self._free, indices[len(parts) :], strict=True):
                points[:, place] = self._region.columns[place].level(index.astype(float))
            found.append(points[self._region.holds(points)])
        if not len(points := np.concatenate(found)):
            raise RselError("where: no design in the ranges meets it; loosen it, or widen them")
        return points[np.lexsort(points.T[::-1])] if self._groups else points

    @cached_property
    def size(self) -> tuple[int | float, bool]:
        """The number of designs, infinite with a continuous range; and whether that is exact."""
        columns = self._region.columns
        are_all_met = self._region.conditions == sum(group.ways.is_exact for group in self._groups)
        if self._is_countable and are_all_met:
            return self._candidates, all(group.ways.count < 2**53 for group in self._groups)
        if self.points is not None:
            return len(self.points), True
        found, tried = self._draw(_ENOUGH_TO_ESTIMATE, np.random.default_rng(0), least=10)
        if not all(column.count for column in columns):
            return math.inf, True
        return self._candidates * len(found) // tried, False

    def sample(self, count: int, dice: np.random.Generator) -> Floats:
        """Points drawn independently, every design as likely as any other."""
        if self._region.conditions and self.points is not None:
            return self.points[dice.integers(len(self.points), size=count)]
        return self._draw(count, dice, least=count)[0][:count]

    def _draw(self, wanted: int, dice: np.random.Generator, least: int) -> tuple[Floats, int]:
        """At least `least` points, and `wanted` if that is quick; and how many were tried."""
        found, hits, tried = [], 0, 0
        while hits < wanted and (tried < self._most or hits < least):
            if tried >= self._most * (1 + hits / 2):
                raise RselError(
                    f"where: only {hits} of {tried:,} random designs in the ranges meet it; loosen "
                    "it, or narrow the ranges to where it holds"
                )
            size = min(_AT_ONCE, max(wanted, 4 * tried))
            points = self._region.repaired(self._drawn(size, dice), only_continuous=True)
            found.append(points[self._region.holds(points)])
            hits, tried = hits + len(found[-1]), tried + size
        return np.concatenate(found), tried

    def _drawn(self, count: int, dice: np.random.Generator) -> Floats:
        columns = self._region.columns
        points = np.empty((count, len(columns)))
        for group in self._groups:
            cells = group.ways.drawn(count, dice)
            points[:, group.places] = _in_cells(group, cells, dice.random(cells.shape))
        for place in self._free:
            if levels := columns[place].count:
                points[:, place] = columns[place].level(
                    dice.integers(levels, size=count).astype(float)
                )
            else:
                points[:, place] = columns[place].at(dice.random(count))
        return points

    @property
    def _is_countable(self) -> bool:
        return all(column.count for column in self._region.columns)

    @property
    def _candidates(self) -> int:
        free = math.prod(self._region.columns[place].count or 1 for place in self._free)
        return free * math.prod(round(group.ways.count) for group in self._groups)

    @staticmethod
    def _share(group: _Group) -> float:
        """The logarithm of the share of the cells' combinations that meet the condition."""
        return math.log(group.ways.count or 1e-300) - sum(math.log(e.shape[1]) for e in group.edges)

    def _group_of(self, comparison: Inequality) -> _Group | None:
        assert comparison.slopes is not None
        columns, slopes, places = self._region.columns, comparison.slopes, comparison.places
        low, high = -comparison.offset if comparison.is_equality else -math.inf, -comparison.offset
        if (solved := comparison.solved_for) is not None:  # The others must leave it room.
            room = slopes[solved] * columns[solved].at(np.array([0.0, 1.0]))
            low, high = low - room.max(), high - room.min()
            places = [place for place in places if place != solved]
        if not places or any((columns[place].count or 0) > 16 * _MOST_CELLS for place in places):
            return None
        edges = [self._edges(place) for place in places]
        terms = [
            np.sort(slopes[place] * columns[place].values(own), axis=0)
            for place, own in zip(places, edges, strict=True)
        ]
        ways = BoundedSum(terms, low, high, is_strict=comparison.is_strict)
        return _Group(places, edges, ways, comparison)

    def _edges(self, place: int) -> Floats:
        column = self._region.columns[place]
        if column.count:
            return np.tile(column.level(np.arange(float(column.count))), (2, 1))
        assert isinstance(column, Range)
        edges = column.at(np.linspace(0, 1, _MOST_CELLS + 1))
        return np.array([edges[:-1], edges[1:]])


def _in_cells(group: _Group, cells: Ints, shares: Floats | float) -> Floats:
    low, high = np.array([own[:, cells[:, i]] for i, own in enumerate(group.edges)]).transpose(
        1, 2, 0
    )
    return low + shares * (high - low)
