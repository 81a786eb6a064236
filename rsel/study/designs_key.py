"""`problem.designs`, `derived` and `where`: a table, a list, scenarios, a grid or a space."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rsel.base import limits
from rsel.base.errors import RselError
from rsel.base.names import plain_key
from rsel.spaces.formulas import Formulas
from rsel.spaces.range_syntax import looks_like_a_range, refuse_range_text
from rsel.spaces.space import Space
from rsel.study.remembered_designs import designs_in
from rsel.tables.designs import as_in_a_table, rows_of_study, scenarios_of
from rsel.tables.options import TableOptions


@dataclass
class StudyDesigns:
    """The designs of a study file, in one form whichever way they were given."""

    rows: list[dict[str, Any]]
    """All of them; but of a space that is too large to list, only a few examples."""
    names: list[str] | None = None
    reading: dict[str, Any] | None = None
    space: Space | None = None
    space_keys: dict[str, Any] = field(default_factory=dict)
    """The arguments that make `space`."""


def read_designs_key(
    given: Path | dict[str, Any] | list[dict[str, Any]],
    formulas: dict[str, Any],
    options: TableOptions,
    asked_for: Callable[[], set[str]],
) -> StudyDesigns:
    """Read `problem.designs`.

    `formulas` has any `derived` and `where`. `asked_for` gives the simulator's names.
    """
    if isinstance(given, dict) and (columns := _columns_of_a_space(given, formulas, asked_for)):
        with _in_problem():
            space = Space(columns, **formulas)
            rows = list(map(as_in_a_table, space if space.is_small else space.examples()))
        return StudyDesigns(rows, None, space.reading(), space, {"columns": columns} | formulas)
    if isinstance(given, Path):
        rows, reading = designs_in(given, options)
        designs = StudyDesigns(rows, reading=reading)
    elif named := scenarios_of(given):
        designs = StudyDesigns(list(named.values()), list(named))
    else:
        designs = StudyDesigns(rows_of_study(given))
        for name, value in given.items() if isinstance(given, dict) else ():
            if not (isinstance(value, dict) and set(map(plain_key, value)) <= asked_for()):
                with _in_problem(f"designs.{name}: "):
                    own = value if isinstance(value, list) else [value]
                    refuse_range_text(own, is_alone=len(designs.rows) == 1)
    if formulas:
        with _in_problem():
            names = list(dict.fromkeys(name for row in designs.rows for name in row))
            kept = Formulas(names, **formulas).applied_to(designs.rows)
        designs.rows = list(kept.values())
        designs.names = designs.names and [designs.names[place] for place in kept]
    return designs


def _columns_of_a_space(
    given: dict[str, Any], formulas: dict[str, Any], asked_for: Callable[[], set[str]]
) -> dict[str, Any] | None:
    ranges = {name: value for name, value in given.items() if looks_like_a_range(value)}
    keys = {plain_key(key) for value in ranges.values() for key in value}
    if scenarios_of(given) and len(ranges) < len(given):
        return None
    if ranges and keys <= asked_for():  # The simulator takes the ends themselves.
        if scenarios_of(given):
            return None
        ranges = {}
    columns = {
        name: value if name in ranges or isinstance(value, list) else [value]
        for name, value in given.items()
    }
    is_long = math.prod(map(len, columns.values())) > limits.TABLE_DESIGNS
    return columns if ranges or formulas or is_long else None


@contextmanager
def _in_problem(key: str = "") -> Iterator[None]:
    try:
        yield
    except RselError as error:
        raise RselError(f"problem.{key}{error}") from None
