"""`derived` and `where`: further columns, and conditions that a design must meet."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from rsel.base.arrays import Flags
from rsel.base.errors import RselError, brief
from rsel.base.names import plain_key
from rsel.spaces.columns import as_array
from rsel.spaces.expressions import Expression, Table
from rsel.tables.designs import Row
from rsel.tables.files.spelling import whole_if_possible

Given = str | float | Callable[..., Any]
Rows = Callable[[], list[dict[str, Any]]]
"""Gives designs as the simulator gets them. Only a Python function needs that, and it is slow."""
_DIGITS = 14


class Formulas:
    """The `derived` columns and the `where` conditions of a space.

    Each is an expression, or a function of a design or of its columns by name.
    """

    def __init__(
        self,
        columns: Sequence[str],
        derived: Mapping[str, Given] | None = None,
        where: Given | Sequence[Given] | None = None,
    ) -> None:
        known = list(columns)
        if not isinstance(derived := derived or {}, Mapping):
            raise RselError("derived: should name each column, as in {wages: 400 * tills}")
        self.derived: dict[str, Formula] = {}
        for name, given in derived.items():
            if (name := str(name)) in known:
                raise RselError(f"derived.{name}: is a column already; give it another name")
            self.derived[name] = Formula(f"derived.{name}", given, known)
            known.append(name)
        givens: Any = where if isinstance(where, list | tuple) else [where] * (where is not None)
        self.conditions = [Formula("where", given, known) for given in givens]

    def __bool__(self) -> bool:
        return bool(self.derived or self.conditions)

    @property
    def are_slow(self) -> bool:
        return any(not each.expression for each in (*self.derived.values(), *self.conditions))

    def extended(self, table: Table, rows: Rows) -> dict[str, np.ndarray]:
        """`table` with the derived columns."""
        whole = dict(table)
        for name, formula in self.derived.items():
            whole[name] = formula(whole, lambda: self._joined(rows(), whole))
        return whole

    def are_met(self, table: Table, rows: Rows) -> Flags:
        are_met = np.ones(len(next(iter(table.values()))), bool)
        whole = self.extended(table, rows) if self.conditions else table
        for condition in self.conditions:
            found = condition(whole, lambda: self._joined(rows(), whole))
            if condition.expression and found.dtype != bool and not np.isin(found, (0, 1)).all():
                raise RselError(f"{condition.title}: is no condition; compare it, as in x <= 90")
            are_met &= found.astype(bool)
        return are_met

    def completed(self, rows: list[dict[str, Any]], table: Table) -> list[dict[str, Any]]:
        """`rows` with the derived columns, which must be finite."""
        whole = self.extended(table, lambda: rows)
        for name, formula in self.derived.items():
            if whole[name].dtype == float and not (is_finite := np.isfinite(whole[name])).all():
                design = brief(rows[is_finite.argmin()], 100)
                raise RselError(
                    f"{formula.title}: gives no finite number for {design}; mend it, or rule that "
                    "design out with `where`"
                )
        return self._joined(rows, whole)

    def applied_to(self, rows: Sequence[Mapping[str, Any]]) -> dict[int, dict[str, Any]]:
        """For a list of designs: those that meet the conditions, completed, by their places."""
        own = [dict(row) for row in rows]
        names = dict.fromkeys(name for row in own for name in row)
        table = {name: as_array([row.get(name) for row in own]) for name in names}
        if not len(kept := np.flatnonzero(self.are_met(table, lambda: own))):
            raise RselError(f"where: none of the {len(own):,} designs meets it; loosen it")
        table = {name: values[kept] for name, values in table.items()}
        return dict(zip(kept.tolist(), self.completed([own[i] for i in kept], table), strict=True))

    def _joined(self, rows: list[dict[str, Any]], table: Table) -> list[dict[str, Any]]:
        names = [name for name in self.derived if name in table]
        columns = [list(map(_tidy, table[name].tolist())) for name in names]
        cells = zip(rows, *columns, strict=True)
        return [row | dict(zip(names, own, strict=True)) for row, *own in cells]


class Formula:
    """One derived column or condition. Call it with a table of designs."""

    def __init__(self, key: str, given: Given, columns: list[str]) -> None:
        self._given, self.expression = given, None
        self.text = getattr(given, "__name__", None) or str(given)
        self.title = f"{key}: {brief(self.text, 80)}"
        if callable(given):
            self._keywords = _keywords(given, columns)
        elif isinstance(given, str | int | float):
            with self._naming():
                self.expression = Expression.read(str(given), columns)
        else:
            raise RselError(f"{key}: should be text, such as 400 * tills (got {brief(given)})")

    def __call__(self, table: Table, rows: Rows) -> np.ndarray:
        if self.expression:
            with self._naming():
                return self.expression(table)
        found = [self._of_row(Row(row)) for row in rows()]
        are_truths = all(isinstance(each, bool | np.bool_) for each in found)
        return np.array(found, bool) if are_truths else as_array(found)

    def _of_row(self, row: Row) -> Any:
        assert callable(self._given)
        try:
            if self._keywords:
                return self._given(**{name: row[name] for name in self._keywords})
            return self._given(row)
        except Exception as error:  # Whatever the user's function raises.
            raise RselError(f"{self.title}: failed on {brief(row, 100)}: {error!r}") from error

    @contextmanager
    def _naming(self) -> Iterator[None]:
        try:
            yield
        except RselError as error:
            raise RselError(f"{self.title}: {error}") from None


def _keywords(function: Callable[..., Any], columns: list[str]) -> list[str]:
    """Its arguments that are columns; none if it takes the design as a whole."""
    try:
        arguments = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return []
    if any(each.kind is each.VAR_KEYWORD for each in arguments):
        return columns.copy()
    return [each.name for each in arguments if plain_key(each.name) in map(plain_key, columns)]


def _tidy(value: Any) -> Any:
    """As a person would type it, so that a table's row is the same design: 0.3, and 400."""
    return whole_if_possible(float(f"{value:.{_DIGITS}g}")) if type(value) is float else value
