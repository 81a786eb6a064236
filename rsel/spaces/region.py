"""A space's geometry: which points it holds, and how to move among them."""

from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np

from rsel.base.arrays import Flags, Floats
from rsel.base.errors import RselError
from rsel.spaces.columns import Column, Range
from rsel.spaces.expressions import Expression
from rsel.spaces.formulas import Formulas
from rsel.spaces.inequalities import Inequality
from rsel.tables.designs import Row

_PROBES_A_COLUMN, _DIGITS = 40, 13


class Region:
    """The set of points that a space's columns and conditions allow.

    Points are arrays with a line for each design; `columns` says what their numbers mean.
    """

    def __init__(self, columns: Mapping[str, Column], formulas: Formulas) -> None:
        self.names, self.columns, self.formulas = list(columns), list(columns.values()), formulas

    def at(self, units: Floats) -> Floats:
        return np.column_stack([each.at(units[:, i]) for i, each in enumerate(self.columns)])

    def units(self, points: Floats) -> Floats:
        return np.column_stack([each.units(points[:, i]) for i, each in enumerate(self.columns)])

    def table(self, points: Floats) -> dict[str, np.ndarray]:
        """Every column, the derived ones too."""
        return self.formulas.extended(self._table(points), partial(self._rows, points))

    def column(self, name: str, points: Floats) -> Floats:
        """A column of numbers, whose name may be in any letter case."""
        return np.asarray(Row(self.table(points))[name], float)

    @cached_property
    def ordered(self) -> list[int]:
        """The places of the columns that vary, and whose values have an order."""
        return [i for i, each in enumerate(self.columns) if each.count != 1 and each.is_ordered]

    @cached_property
    def unordered(self) -> list[int]:
        return [i for i, each in enumerate(self.columns) if each.count != 1 and not each.is_ordered]

    def features(self, points: Floats) -> Floats:
        """For a surface: the ordered columns in units, and then a 0 or 1 for each other choice."""
        lines = [self.columns[place].units(points[:, place]) for place in self.ordered]
        for place in self.unordered:
            count = self.columns[place].count or 1
            lines += [1.0 * (points[:, place] == option) for option in range(count == 2, count)]
        return np.column_stack(lines)

    @cached_property
    def feature_floors(self) -> Floats:
        """The deviations below which the features no longer tell designs apart."""
        floors = [self.columns[place].finest_step * 0.3 for place in self.ordered]
        width = self.features(self.at(np.zeros((1, len(self.columns))))).shape[1]
        return np.array(floors + [0.2] * (width - len(floors)))

    def rounded(self, points: Floats, spreads: Floats) -> Floats:
        """Without the digits that mean nothing beside `spreads`, which are in units."""
        rounded = points.copy()
        for place, column in enumerate(self.columns):
            if isinstance(column, Range) and not column.count:
                rounded[:, place] = column.rounded(points[:, place], spreads[place])
        rounded = self.repaired(rounded)
        return np.where(self.holds(rounded)[:, None], rounded, points)

    def rows(self, points: Floats) -> list[dict[str, Any]]:
        """The designs, as the simulator gets them."""
        return self.formulas.completed(self._rows(points), self._table(points))

    def point_of(self, design: Mapping[Any, Any]) -> Floats | None:
        """None if the space does not hold it. A column with a single value may be left out."""
        row, numbers = Row(design), []
        for name, column in zip(self.names, self.columns, strict=True):
            only = float(column.level(np.zeros(1))[0]) if column.count == 1 else None
            numbers.append(column.number_of(row[name]) if name in row else only)
        point = np.array([numbers], float)
        return point[0] if None not in numbers and self.holds(point)[0] else None

    def holds(self, points: Floats) -> Flags:
        """Whether each meets the conditions."""
        if not self.formulas.conditions:
            return np.ones(len(points), bool)
        return self.formulas.are_met(self._table(points), partial(self._rows, points))

    def repaired(self, points: Floats, *, only_continuous: bool = False) -> Floats:
        """With each equality met, if that can be done by changing its ranges, the last first."""
        points = points.copy()
        for each in (each for each in self.comparisons if each.is_equality):
            for place in [each.solved_for] if only_continuous else each.places[::-1]:
                if place is not None and isinstance(self.columns[place], Range):
                    points[:, place] = self._solution(each, points, place)
                    if np.abs(each.excess(points)).max() < 1e-12:
                        break
        return points

    def neighbours(self, point: Floats) -> Floats:
        """The designs one step away in one column. Under an equality, a second makes up for it."""
        found = [np.empty((0, len(point)))]
        for place, column in enumerate(self.columns):
            moved = np.tile(point, (len(values := column.neighbours(point[place])), 1))
            moved[:, place] = values
            found.append(moved)
            for each in (c for c in self.comparisons if c.is_equality and place in c.places):
                for other in (p for p in each.places if isinstance(self.columns[p], Range)):
                    found.append(made_up := moved.copy())
                    made_up[:, other] = self._solution(each, moved, other)
        points = np.unique(np.concatenate(found), axis=0)
        points = points[~np.isclose(points, point, 1e-11, 0).all(1)]
        return points[self.holds(points)] if len(points) else points

    def edges(self, point: Floats) -> dict[str, str]:
        """The ranges at whose `min` or `max` the point lies, with that word."""
        found = {}
        for name, column, value in zip(self.names, self.columns, point, strict=True):
            if isinstance(column, Range) and (column.count or 3) > 2:
                units = column.units(np.array([value, *column.ends]))
                is_at = np.abs(units[1:] - units[0]) <= (0 if column.count else 0.01)
                if is_at.any():
                    found[name] = "min" if is_at[0] else "max"
        return found

    @cached_property
    def conditions(self) -> int:
        """How many there are, once `and` and chains of comparisons are taken apart."""
        each = (condition.expression for condition in self.formulas.conditions)
        return sum(len(expression.parts()) if expression else 1 for expression in each)

    @cached_property
    def comparisons(self) -> list[Inequality]:
        """The conditions that compare two numbers. Each is tried at random points for its form."""
        each = (condition.expression for condition in self.formulas.conditions)
        parts = (part.as_difference() for whole in each if whole for part in whole.parts())
        shape = _PROBES_A_COLUMN * len(self.columns), len(self.columns)
        probes, found = self.at(np.random.default_rng(0).random(shape)), list[Inequality]()
        for difference, kind in filter(None, parts):
            excess, places = partial(self._excess, difference), self._places_in(difference)
            try:
                values = excess(probes)
            except RselError:  # It compares text.
                continue
            comparison = Inequality(excess, places, kind == "==", kind == "<")
            if difference.is_linear(self._linear_columns):
                self._find_slopes(comparison, probes, values)
            taken = {each.solved_for for each in found}
            free = [p for p in comparison.places if not (self.columns[p].count or p in taken)]
            comparison.solved_for = free[-1] if free and comparison.is_equality else None
            found.append(comparison)
        return found

    def _find_slopes(self, comparison: Inequality, probes: Floats, excesses: Floats) -> None:
        slopes, table = np.zeros(len(self.columns)), self._table(probes)
        for place in comparison.places:
            values = table[self.names[place]]
            moved = probes[[0, 0]]
            moved[:, place] = probes[[values.argmin(), values.argmax()], place]
            slope = np.diff(comparison.excess(moved))[0] / (np.ptp(values) or 1)
            slopes[place] = float(f"{slope:.11g}")
        if np.isfinite(slopes).all():
            comparison.places = np.flatnonzero(slopes).tolist()
            terms = sum(slopes[p] * table[self.names[p]][0] for p in comparison.places)
            comparison.slopes, comparison.offset = slopes, float(f"{excesses[0] - terms:.11g}")

    @cached_property
    def _linear_columns(self) -> set[str]:
        """The columns, and the derived ones that are sums of them."""
        found = set(self.names)
        for name, formula in self.formulas.derived.items():
            if formula.expression and formula.expression.is_linear(found):
                found.add(name)
        return found

    def _places_in(self, expression: Expression | None) -> list[int]:
        if expression is None:  # A Python function may use any column.
            return list(range(len(self.columns)))
        derived, found = self.formulas.derived, set[int]()
        for name in expression.columns:
            is_derived = name in derived
            found.update(
                self._places_in(derived[name].expression)
                if is_derived
                else [self.names.index(name)]
            )
        return sorted(found)

    def _excess(self, difference: Expression, points: Floats) -> Floats:
        return difference(self.table(points))

    def _solution(self, comparison: Inequality, points: Floats, place: int) -> Floats:
        column = self.columns[place]
        assert isinstance(column, Range)
        values = column.nearest(np.nan_to_num(comparison.solution(points, place, column.ends)))
        decimals = _DIGITS - int(np.log10(max(map(abs, column.ends)) or 1))
        return values if column.count else column.nearest(values.round(decimals) + 0.0)

    def _table(self, points: Floats) -> dict[str, np.ndarray]:
        cells = zip(self.names, self.columns, points.T, strict=True)
        return {name: column.values(numbers) for name, column, numbers in cells}

    def _rows(self, points: Floats) -> list[dict[str, Any]]:
        cells = zip(self.columns, points.T.tolist(), strict=True)
        columns = [list(map(column.value, numbers)) for column, numbers in cells]
        return [dict(zip(self.names, row, strict=True)) for row in zip(*columns, strict=True)]
