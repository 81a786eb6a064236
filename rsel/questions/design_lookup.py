"""Finding among the designs what a question names: a column of numbers, or the baseline."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from rsel.base.errors import RselError, brief
from rsel.base.names import plain_key
from rsel.spaces.space import Space
from rsel.tables.files.spelling import quantity

ExactColumns = dict[str, list[float]]
"""Columns of the designs that a question uses: by name, a number for each design."""


def exact_columns(names: Iterable[str | None], rows: Sequence[Mapping[Any, Any]]) -> ExactColumns:
    """Return those of `names` that are columns of the designs and hold a number for each."""
    columns = {}
    for name in filter(None, names):
        column = _column_called(name, list(rows[0]))
        if column is None:
            continue
        numbers = [_as_number(row.get(column)) for row in rows]
        if all(map(math.isfinite, numbers)):
            columns[name] = numbers
    return columns


def find_baseline(wanted: Any, designs: Sequence[Any], names: list[str] | None = None) -> int:
    """Return the index of the one design that the user means by `wanted`.

    That may be a scenario's name, the design itself, some of its columns, or a text in one of
    its columns. They are tried in that order.
    """
    if names and isinstance(wanted, str | int) and str(wanted) in names:
        return names.index(str(wanted))
    for matches in (_equals, _has_columns, _is_named):
        found = [index for index, design in enumerate(designs) if matches(design, wanted)]
        if len(found) == 1:
            return found[0]
        if found:
            raise RselError(
                f"baseline: {brief(wanted)} fits {len(found):,} designs; give all its columns"
            )
    example = names[0] if names else designs[0]
    raise RselError(
        f"baseline: {brief(wanted)} is not among the designs; add it to them, or write one of "
        f"them, such as {brief(example, 120)}"
    )


def point_in(space: Space, baseline: Any) -> list[float]:
    """Return the baseline as a point of the space, or refuse one that lies outside."""
    point = None
    if isinstance(baseline, Mapping):
        point = space.region.point_of(baseline)
    if point is None:
        raise RselError(
            f"baseline: {brief(baseline)} is not in the space; give each of "
            f"{', '.join(space.region.names)} a value within its range, or widen that"
        )
    return point.tolist()


def _column_called(name: str, columns: list[Any]) -> Any:
    """Return the column with that name, if need be in another letter case; or None."""
    if name in columns:
        return name
    by_plain_name = {plain_key(column): column for column in columns}
    return by_plain_name.get(plain_key(name))


def _as_number(value: Any) -> float:
    """Return a cell as a number, also from a text such as "€90"; NaN if it holds none."""
    if isinstance(value, str):
        return quantity(value.strip(), ".")[0]
    if isinstance(value, Real | np.bool_) or type(value).__name__ == "Decimal":
        return float(value)
    return math.nan


def _equals(design: Any, wanted: Any) -> bool:
    try:
        return design is wanted or bool(design == wanted)
    except (ValueError, TypeError):  # Arrays are compared element by element.
        return bool(np.array_equal(design, wanted))


def _has_columns(design: Any, wanted: Any) -> bool:
    """Return whether `wanted` is a mapping of columns, and the design has all their values."""
    if not (isinstance(design, Mapping) and hasattr(wanted, "keys")):
        return False
    columns = {plain_key(name): value for name, value in design.items()}
    return all(_reads_as(columns.get(plain_key(name)), value) for name, value in wanted.items())


def _is_named(design: Any, wanted: Any) -> bool:
    """Return whether `wanted` is a text in the design's columns, or its only column's value."""
    if not isinstance(design, Mapping):
        return False
    names = [value for value in design.values() if isinstance(value, str) or len(design) == 1]
    return any(_reads_as(name, wanted) for name in names)


def _reads_as(value: Any, wanted: Any) -> bool:
    """Return whether `wanted` is the value, or spells it.

    A study file keeps a baseline's values as text, since 3.10 may be a name.
    """
    if isinstance(wanted, str) and isinstance(value, Real):
        return wanted.lower() == str(value).lower() or _as_number(wanted) == value
    if isinstance(wanted, list) and isinstance(value, list) and len(wanted) == len(value):
        return all(map(_reads_as, value, wanted))
    return _equals(value, wanted)
