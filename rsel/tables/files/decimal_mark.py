"""Telling whether a table's decimals follow a point or a comma."""

from dataclasses import replace
from typing import NamedTuple

from rsel.tables.files import tuning
from rsel.tables.files.column import Column
from rsel.tables.files.spelling import possible_marks, split_unit, tidy
from rsel.tables.files.table import Table

_OTHER_MARK = {".": ",", ",": "."}


class _Example(NamedTuple):
    """A cell that shows the decimal mark, as 1,5 does and 1,234 does not."""

    row: int
    cell: str


def set_decimal_mark(table: Table, delimiter: str | None, given_mark: str | None) -> None:
    """Give each column the mark that the user gave, or else the one that the numbers show.

    `delimiter` is None for a file whose cells have types.
    """
    mark = given_mark
    if not mark:
        mark = _infer_mark(table, delimiter)
    for name, column in table.columns.items():
        column_mark = mark if delimiter else _mark_in_typed_file(column, mark)
        table.columns[name] = replace(column, decimal_mark=column_mark)


def _infer_mark(table: Table, delimiter: str | None) -> str:
    """Return the likelier mark. Unless a point is shown, note that the other is still in doubt."""
    examples = _examples_by_mark(table) if delimiter else {}
    # Between commas, "1,2" was quoted, and is more likely a pair than a number.
    if len(examples) == 2 and delimiter != ",":
        earlier, later = sorted(examples.values())
        raise table.ask_for_decimal_mark(
            later.row, f"'{later.cell}' and '{earlier.cell}' differ in their decimal mark."
        )
    if "." in examples:
        return "."
    mark = "."
    if "," in examples or delimiter == ";":
        mark = ","
    table.ambiguous_mark = _OTHER_MARK[mark]
    return mark


def _examples_by_mark(table: Table) -> dict[str, _Example]:
    """Return the first cell that shows each decimal mark, among the first rows."""
    examples: dict[str, _Example] = {}
    for column in table.named_columns:
        for row, cell in enumerate(column.cells[: tuning.SAMPLE_ROWS].to_pylist()):
            if not cell:
                continue
            # Once a point is shown, only a cell with a comma can show more.
            if "," in cell or ("." in cell and "." not in examples):
                mark = _mark_shown_by(cell)
                if mark:
                    examples.setdefault(mark, _Example(row, cell))
    return examples


def _mark_shown_by(cell: str) -> str | None:
    """Return the only decimal mark that the cell can have, if there is one."""
    number, unit = split_unit(tidy(cell) or "")
    marks = possible_marks(number)
    if len(marks) == 1:
        return marks[0]
    if marks and unit in ("$", "£"):  # These are written with a decimal point.
        return "."
    return None


def _mark_in_typed_file(column: Column, table_mark: str) -> str:
    """Return a column's mark in a file with types, where only text can have decimal commas."""
    if column.plain_numbers is not None:
        return "."
    for text in column.distinct_texts:
        if "," in text and possible_marks(text) == [","]:
            return ","
    return table_mark
