"""A user's designs, as rows."""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from rsel.base import limits
from rsel.base.arrays import Ints
from rsel.base.errors import RselError, brief
from rsel.base.names import merged, plain_key
from rsel.tables.files.spelling import whole_if_possible

SCENARIO = "scenario"


class Row(dict[str, Any]):
    """A design from a table. Its keys may be asked for in any letter case."""

    def __missing__(self, key: str) -> Any:
        for name, value in self.items():
            if plain_key(name) == plain_key(key):
                return value
        raise KeyError(f"no column {key!r} among {list(self)}")

    def __contains__(self, key: object) -> bool:
        return any(plain_key(name) == plain_key(key) for name in self)

    def get(self, key: str, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401


def rows_of_study(designs: dict[str, Any] | list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The rows of a list, or every combination of a grid, the last column varying fastest."""
    if isinstance(designs, dict):
        levels = [level if isinstance(level, list) else [level] for level in designs.values()]
        check_count(math.prod(map(len, levels)) if levels else 0, "problem.designs")
        designs = [dict(zip(designs, row, strict=True)) for row in product(*levels)]
    check_count(len(designs), "problem.designs")
    for number, row in enumerate(designs, start=1):
        if None in row.values() or row.keys() != designs[0].keys():
            raise RselError(
                f"problem.designs: design {number} lacks a value; give every column one"
            )
    rows = list(map(as_in_a_table, designs))
    if repeat := first_repeat(rows):
        raise RselError(f"problem.designs: {brief(rows[repeat[0]])} is there twice; remove one")
    return rows


def scenarios_of(designs: Any) -> dict[str, dict[str, Any]] | None:
    """Rows by name, as in {today: {tills: 2}, lean: {tills: 1}}; None for a grid or a list."""
    if not (isinstance(designs, dict) and len(designs) > 1):
        return None
    rows = list(designs.values())
    if not (any(rows) and all(isinstance(row, dict | None) for row in rows)):
        return None
    return {name: as_in_a_table(row or {}) for name, row in designs.items()}


def as_columns(
    rows: Sequence[Mapping[Any, Any]], names: list[str] | None, designs: Ints
) -> dict[str, Any]:
    """The columns of `designs`. Scenarios' `names` come first."""
    own = [rows[design] for design in designs]
    keys = dict.fromkeys(key for row in own for key in row)
    columns = {str(key): np.fromiter((row.get(key) for row in own), object) for key in keys}
    return (
        merged({SCENARIO: np.array([names[d] for d in designs], object)}, columns)
        if names
        else columns
    )


def as_in_a_table(row: Mapping[str, Any]) -> dict[str, Any]:
    """With 3.0 as 3, so that the design is the same however it is given."""
    return {k: whole_if_possible(v) if isinstance(v, float) else v for k, v in row.items()}


def check_count(count: int, where: str) -> None:
    """Refuse no designs, or too many."""
    if not 1 <= count <= limits.TABLE_DESIGNS:
        raise RselError(f"{where}: gives {count:,} designs; give 1 to {limits.TABLE_DESIGNS:,}")


def first_repeat(rows: list[dict[str, Any]]) -> tuple[int, int] | None:
    """The places of the first two equal rows, if there are any."""
    places: dict[str, int] = {}
    for place, row in enumerate(rows):
        if (first := places.setdefault(repr([row[name] for name in rows[0]]), place)) != place:
            return first, place
    return None
