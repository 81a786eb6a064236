"""How many designs a space holds; all of them if they are few, and else a uniform sample."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.base.errors import RselError
from rsel.spaces import tuning
from rsel.spaces.columns import Column
from rsel.spaces.comparisons import Comparison
from rsel.spaces.region import Region
from rsel.spaces.sums import BoundedSum

# As in all messages, the word before the colon is the study's key.
_NO_DESIGN = "where: no design in the ranges meets it; loosen it, or widen them"
# A float counts exactly below this.
_EXACT_COUNTS = 2**53


class Size(NamedTuple):
    """The size of a space."""

    designs: int | float
    """Infinite with a continuous range."""
    is_exact: bool
    """False if `designs` is an estimate."""


class _Sample(NamedTuple):
    """The designs that were found among random candidates."""

    points: Floats
    tried: int
    """The number of candidates."""


class _Group(NamedTuple):
    """Columns that one linear condition ties together, so that they are drawn together.

    Each is cut into *cells*: its single values, or short intervals if it is continuous.
    """

    comparison: Comparison
    column_indices: list[int]
    cell_ends: list[Floats]
    """For each column, the least and the largest coordinate of each cell, with shape (2, cells)."""
    ways: BoundedSum
    """The ways to pick a cell of each column that meet the condition."""

    def log_share(self) -> float:
        """Return the logarithm of the share of all the ways to pick cells that meet it."""
        log_all_ways = sum(math.log(ends.shape[1]) for ends in self.cell_ends)
        return math.log(max(self.ways.count, 1e-300)) - log_all_ways

    def coordinates(self, cells: Ints, fractions: Floats | float) -> Floats:
        """Return the coordinates that lie `fractions` of the way through `cells`.

        The arrays and the result have shape (n, the group's columns).
        """
        low = np.column_stack([ends[0, cells[:, i]] for i, ends in enumerate(self.cell_ends)])
        high = np.column_stack([ends[1, cells[:, i]] for i, ends in enumerate(self.cell_ends)])
        return low + fractions * (high - low)


class Census:
    """Counts, lists and samples the designs of a space.

    It does so through *candidates*: points that meet the linear conditions of its groups, and
    have any values in the other, *free*, columns. Each is then tried against all the conditions.
    """

    def __init__(self, region: Region) -> None:
        self._region = region
        self._most_candidates = tuning.MOST_CANDIDATES
        if region.formulas.are_slow:
            self._most_candidates = tuning.MOST_SLOW_CANDIDATES
        self._groups = _disjoint_groups(region)
        if any(group.ways.count == 0 for group in self._groups):
            raise RselError(_NO_DESIGN)
        self._free_columns = dict(enumerate(region.columns))
        for group in self._groups:
            for index in group.column_indices:
                del self._free_columns[index]

    @cached_property
    def points(self) -> Floats | None:
        """All the designs as (n, columns), the last column varying fastest; None if too many."""
        if not self._is_countable or self._candidate_count > self._most_candidates:
            return None
        listed_ways = [group.ways.listed() for group in self._groups]
        total = math.prod(len(ways) for ways in listed_ways) * self._free_count
        batches = []
        for start in range(0, total, tuning.LISTING_BATCH):
            numbers = np.arange(start, min(start + tuning.LISTING_BATCH, total))
            candidates = self._numbered_candidates(numbers, listed_ways)
            batches.append(candidates[self._region.contains(candidates)])
        points = np.concatenate(batches)
        if len(points) == 0:
            raise RselError(_NO_DESIGN)
        if not self._groups:
            return points
        # Groups put their columns out of order. `lexsort` sorts by its last key first.
        return points[np.lexsort(points.T[::-1])]

    @cached_property
    def size(self) -> Size:
        """The number of designs: worked out, or counted in the list, or else estimated."""
        # A group is exact if it counts only ways that meet its condition, with no rounding.
        exact_groups = sum(group.ways.is_exact for group in self._groups)
        if self._is_countable and exact_groups == self._region.condition_count:
            # Every candidate is a design.
            is_exact = all(group.ways.count < _EXACT_COUNTS for group in self._groups)
            return Size(self._candidate_count, is_exact)
        if self.points is not None:
            return Size(len(self.points), is_exact=True)
        # An infinite space is sampled too, so that conditions which nothing meets are refused.
        sample = self._draw_designs(
            target=tuning.HITS_FOR_AN_ESTIMATE,
            minimum=tuning.LEAST_HITS_FOR_AN_ESTIMATE,
            rng=np.random.default_rng(0),
        )
        if not self._is_countable:
            return Size(math.inf, is_exact=True)
        return Size(self._candidate_count * len(sample.points) // sample.tried, is_exact=False)

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Return independent points, with shape (count, columns). All designs are as likely."""
        if self._region.condition_count > 0 and self.points is not None:
            return self.points[rng.integers(len(self.points), size=count)]
        return self._draw_designs(target=count, minimum=count, rng=rng).points[:count]

    @property
    def _is_countable(self) -> bool:
        return all(column.count is not None for column in self._region.columns)

    @property
    def _free_count(self) -> int:
        """The combinations of the free columns' values, in a countable space."""
        return math.prod(column.count or 1 for column in self._free_columns.values())

    @property
    def _candidate_count(self) -> int:
        """The number of candidates, in a countable space."""
        return self._free_count * math.prod(round(group.ways.count) for group in self._groups)

    def _numbered_candidates(self, numbers: Ints, listed_ways: list[Ints]) -> Floats:
        """Return the candidates with these `numbers`, of shape (n,), as points.

        A number has a digit for each group, which picks one of its `listed_ways`, and then a
        digit for each free column. The digits are split off from the last.
        """
        points = np.empty((len(numbers), len(self._region.columns)))
        for index, column in reversed(self._free_columns.items()):
            assert column.count is not None
            numbers, digits = np.divmod(numbers, column.count)
            points[:, index] = column.from_indices(digits.astype(float))
        for group, ways in zip(reversed(self._groups), reversed(listed_ways), strict=True):
            numbers, digits = np.divmod(numbers, len(ways))
            points[:, group.column_indices] = group.coordinates(ways[digits], 0)
        return points

    def _draw_designs(self, target: int, minimum: int, rng: np.random.Generator) -> _Sample:
        """Draw candidates until `target` of them are designs, or only `minimum` if that is slow."""
        batches = []
        hits = 0
        tried = 0
        while hits < target:
            if tried >= self._most_candidates and hits >= minimum:
                break
            # Each design found earns more patience.
            if tried >= self._most_candidates * (1 + hits / 2):
                raise RselError(
                    f"where: only {hits} of {tried:,} random designs in the ranges meet it; loosen "
                    "it, or narrow the ranges to where it holds"
                )
            # The batches start small, in case most candidates are designs, and grow quickly.
            batch_size = min(tuning.DRAWING_BATCH, max(target, 4 * tried))
            candidates = self._draw_candidates(batch_size, rng)
            designs = candidates[self._region.contains(candidates)]
            batches.append(designs)
            hits += len(designs)
            tried += batch_size
        return _Sample(np.concatenate(batches), tried)

    def _draw_candidates(self, count: int, rng: np.random.Generator) -> Floats:
        """Return random candidates, with shape (count, columns)."""
        points = np.empty((count, len(self._region.columns)))
        for group in self._groups:
            cells = group.ways.drawn(count, rng)
            points[:, group.column_indices] = group.coordinates(cells, rng.random(cells.shape))
        for index, column in self._free_columns.items():
            if column.count is None:
                points[:, index] = column.from_fractions(rng.random(count))
            else:
                indices = rng.integers(column.count, size=count)
                points[:, index] = column.from_indices(indices.astype(float))
        # Chance alone would never meet an equality of continuous columns.
        return self._region.repaired(points, only_continuous=True)


def _disjoint_groups(region: Region) -> list[_Group]:
    """Return groups that share no column. The condition that rules out most has first pick."""
    groups = []
    for comparison in region.comparisons:
        group = _group_of(comparison, region.columns)
        if group is not None:
            groups.append(group)
    separate = []
    taken: set[int] = set()
    for group in sorted(groups, key=_Group.log_share):
        if taken.isdisjoint(group.comparison.column_indices):
            separate.append(group)
            taken.update(group.comparison.column_indices)
    return separate


def _group_of(comparison: Comparison, columns: list[Column]) -> _Group | None:
    """Return the group of a comparison, or None if it is not linear or has too many cells."""
    slopes = comparison.slopes
    if slopes is None:
        return None
    # The comparison reads slopes · values + offset <= 0, or == 0. These bound slopes · values.
    high = -comparison.offset
    low = high if comparison.is_equality else -math.inf
    solved = comparison.solved_index
    if solved is not None:
        # That column is worked out afterwards, so the others need only leave it a value in range.
        solved_terms = slopes[solved] * columns[solved].from_fractions(np.array([0.0, 1.0]))
        low -= solved_terms.max()
        high -= solved_terms.min()
    indices = [index for index in comparison.column_indices if index != solved]
    if not indices:
        return None
    cell_ends = []
    terms = []
    for index in indices:
        column = columns[index]
        if column.count is not None and column.count > tuning.MOST_CELLS:
            return None
        ends = _cell_ends(column)
        cell_ends.append(ends)
        # A negative slope makes a cell's largest value its least term.
        terms.append(np.sort(slopes[index] * column.formula_values(ends), axis=0))
    ways = BoundedSum(terms, low, high, is_strict=comparison.is_strict)
    return _Group(comparison, indices, cell_ends, ways)


def _cell_ends(column: Column) -> Floats:
    """Return the least and the largest coordinate of each cell of `column`, as (2, cells)."""
    if column.count is None:
        cuts = column.from_fractions(np.linspace(0, 1, tuning.CONTINUOUS_CELLS + 1))
        return np.array([cuts[:-1], cuts[1:]])
    coordinates = column.from_indices(np.arange(column.count, dtype=float))
    return np.array([coordinates, coordinates])
