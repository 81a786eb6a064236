"""Tables of recorded runs, long or wide."""

import math
import re
from typing import Any

from rsel.base.errors import RselError
from rsel.base.names import plain_key
from rsel.tables.table import Table

Runs = tuple[list[dict[str, Any]], list[list[float]]]

_DESIGN_NAMES = {"design", "system", "alternative", "scenario", "policy", "name"}
_VALUE_NAMES = {"value", "output", "result", "y"}
_RUN_NAMES = {"run", "rep", "replication", "replicate", "trial"}


def runs_of_table(
    table: Table, layout: str | None, design: list[str] | None, output: str | None
) -> Runs:
    """The designs, and each one's outputs in the order of its runs."""
    named = [table.find(name, "problem.design") for name in design or []]
    value = table.find(output, "problem.output") if output else None
    columns = [
        name
        for name in table.columns
        if plain_key(name) not in _RUN_NAMES | {"seed"} or name in (*named, value)
    ]
    if not columns:
        raise RselError(f"{table.path}: has no column of outputs; add one")
    for counter in [name for name in table.columns if plain_key(name) in _RUN_NAMES]:
        for row, cell in enumerate(table.columns[counter]):
            if isinstance(cell, str) and not re.search(r"\d", cell):
                raise table.complain(row, f"'{cell}' is no run's number; remove rows of summaries")
    named = named or [name for name in columns if plain_key(name) in _DESIGN_NAMES]
    named = named or [name for name in columns if name != value and _is_text(table.columns[name])]
    if (layout or _layout(table, columns, named, value)) == "long":
        return _long(table, columns, named, value)
    if not named:
        cells = {name: list(enumerate(table.columns[name])) for name in columns}
        runs = [
            [_number(table, row, name) for row, cell in cells[name] if cell is not None]
            for name in columns
        ]
        return [{"design": name} for name in columns], runs
    designs, groups = _grouped(table, named)
    outputs = [name for name in columns if name not in named]
    return designs, [
        [
            _number(table, r, name)
            for r in rows
            for name in outputs
            if table.columns[name][r] is not None
        ]
        for rows in groups
    ]


def _layout(table: Table, columns: list[str], named: list[str], value: str | None) -> str:
    if value or any(plain_key(name) in _VALUE_NAMES for name in columns):
        return "long"
    if named:
        a_row_a_design = len(_grouped(table, named)[0]) == len(table.lines)
        return "wide" if a_row_a_design and len(columns) > len(named) + 1 else "long"
    repetitive = [
        name
        for name in columns
        if 2 * len(set(table.columns[name]) - {None}) <= len(table.lines)
        and None not in table.columns[name]
    ]
    if 0 < len(repetitive) < len(columns):
        raise RselError(
            f"{table.path}: '{repetitive[0]}' may name the design of each run, or hold a design's "
            "outputs; name the column of outputs in problem.output, or set problem.layout: wide"
        )
    return "wide"


def _long(table: Table, columns: list[str], named: list[str], value: str | None) -> Runs:
    others = [name for name in columns if name not in named]
    if value is None:
        numeric = [name for name in others if not _is_text(table.columns[name])]
        likely = [name for name in others if plain_key(name) in _VALUE_NAMES] or numeric
        if not likely:
            raise RselError(f"{table.path}: has no column of outputs; add one")
        if len(likely) != 1:
            raise RselError(
                f"{table.path}: which of {likely} is the output? Name it in problem.output"
            )
        value = likely[0]
    others = [name for name in others if name != value]
    if not (named or others):
        raise RselError(f"{table.path}: has no column that names the design of each run; add one")
    designs, groups = _grouped(table, named or others)
    table.require_filled(value)
    for counter in [name for name in table.columns if plain_key(name) in _RUN_NAMES][:1]:
        groups = [_in_run_order(table, counter, rows, value) for rows in groups]
    return designs, [[_number(table, row, value) for row in rows] for rows in groups]


def _in_run_order(table: Table, counter: str, rows: list[int], value: str) -> list[int]:
    """Sorting a sheet by its outputs must not change which runs came first."""
    numbers = table.columns[counter]
    seen: dict[Any, int] = {}
    for row in rows:
        if numbers[row] is not None and seen.setdefault(numbers[row], row) != row:
            raise table.complain(
                row,
                f"repeats {counter} {numbers[row]} of the design in row "
                f"{table.lines[seen[numbers[row]]]}; number a design's runs on from its last, "
                "or list all the columns that make a design in problem.design",
            )
    numbered = all(isinstance(numbers[row], int | float) for row in rows)
    return sorted(rows, key=numbers.__getitem__) if numbered else rows


def _grouped(table: Table, names: list[str]) -> tuple[list[dict[str, Any]], list[list[int]]]:
    """The distinct designs, whatever their letter case, and the rows of each."""
    groups: dict[tuple[str, ...], list[int]] = {}
    for name in names:
        table.require_filled(name)
    for row, cells in enumerate(zip(*(table.columns[name] for name in names), strict=True)):
        groups.setdefault(tuple(" ".join(str(c).casefold().split()) for c in cells), []).append(row)
    designs = [{name: table.columns[name][rows[0]] for name in names} for rows in groups.values()]
    return designs, list(groups.values())


def _is_text(cells: list[Any]) -> bool:
    filled = [cell for cell in cells if cell is not None]
    return 2 * sum(isinstance(cell, str) for cell in filled) >= len(filled)


def _number(table: Table, row: int, name: str) -> float:
    cell = table.columns[name][row]
    if isinstance(cell, str) or not math.isfinite(cell):
        raise table.complain(row, f"'{cell}' under '{name}' is not a finite number; correct it")
    return float(cell)
