"""Reading a table of designs: each row is a design, and every column goes to the simulator."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from rsel.tables.designs import check_count, first_repeat
from rsel.tables.files import tuning
from rsel.tables.files.column import Column
from rsel.tables.files.spelling import is_missing_mark, is_number
from rsel.tables.files.table import Table
from rsel.tables.files.table_reader import read_table
from rsel.tables.options import TableOptions
from rsel.tables.reading import Reading, ambiguity_error, quoted

_TOTAL = re.compile(r"((grand )?totals?|sum):?", re.IGNORECASE)
_PAIR_OF_INTEGERS = re.compile(r"[1-9]\d*,(0|[1-9]\d*)")


def read_designs(path: Path, options: TableOptions) -> tuple[list[dict[str, Any]], Reading]:
    """Return the rows of a table of designs, and how it was read."""
    table = read_table(path, options, is_design_table=True)
    table.require_named()
    check_count(len(table), str(path))
    for column in table.named_columns:
        _check_column(table, column, options)
    rows = _distinct_rows(table)

    reading = table.reading
    reading.roles = dict.fromkeys(table.columns, "design")
    reading.summary = f"{len(rows):,} designs, named by {quoted(table.columns)}."
    for column in table.named_columns:
        if not column.is_text:
            _note_numbers_as_text(reading, column.name, rows)
    return rows, reading


def _check_column(table: Table, column: Column, options: TableOptions) -> None:
    """Refuse cells that are empty, totals, missing or unclear."""
    table.require_filled(column)
    if options.skip_rows is None:
        _refuse_total(table, column)
    if column.is_text:
        return
    table.require_clear_numbers(column)
    _refuse_missing_numbers(table, column)
    if not options.decimal:
        _check_for_pairs(table, column)


def _refuse_total(table: Table, column: Column) -> None:
    """Refuse a last cell such as "Total", unless other designs have that value too."""
    last_row = len(table) - 1
    text = column.text(last_row)
    if text and _TOTAL.fullmatch(text) and column.texts().count(text) == 1:
        raise table.error_at(last_row, f"'{text}' looks like a row of totals; remove or rename it")


def _refuse_missing_numbers(table: Table, column: Column) -> None:
    """Refuse NA and the like among numbers. Among words it may be a name."""
    is_missing = column.rows_where(is_missing_mark)
    if is_missing.any() and (is_missing | np.isfinite(column.numbers)).all():
        row = int(is_missing.argmax())
        raise table.error_at(
            row, f"the cell under '{column.name}' holds {column.text(row)}; fill it or drop the row"
        )


def _check_for_pairs(table: Table, column: Column) -> None:
    """Ask about a column of cells such as "1,2", in a file that has commas between its cells."""
    if not table.is_comma_delimited or column.decimal_mark != ",":
        return
    texts = column.distinct_texts
    if all(_PAIR_OF_INTEGERS.fullmatch(text) and is_number(text) for text in texts):
        raise ambiguity_error(
            table.location(0),
            f'"{texts[0]}" may be a number with a decimal comma, or a pair.',
            {"it is text": {"decimal": "."}, "it is a number": {"decimal": ","}},
        )


def _distinct_rows(table: Table) -> list[dict[str, Any]]:
    """Return the designs, and refuse one that is there twice.

    1.1 and 1.10 are one number, unless it takes both to tell two designs apart.
    """
    rows = _rows(table, must_differ=False)
    if first_repeat(rows) is None:
        return rows
    rows = _rows(table, must_differ=True)
    repeat = first_repeat(rows)
    if repeat is None:
        return rows
    raise table.error_at(
        repeat.copy, f"repeats the design in row {table.row_name(repeat.original)}; remove one"
    )


def _rows(table: Table, *, must_differ: bool) -> list[dict[str, Any]]:
    columns = [column.design_values(must_differ=must_differ) for column in table.named_columns]
    return [dict(zip(table.columns, values, strict=True)) for values in zip(*columns, strict=True)]


def _note_numbers_as_text(reading: Reading, name: str, rows: list[dict[str, Any]]) -> None:
    """Note cells of the column `name`, such as 10%, that the user may expect to be numbers."""
    values = dict.fromkeys(row[name] for row in rows[: tuning.SAMPLE_ROWS])
    texts = [value for value in values if isinstance(value, str) and _looks_like_a_number(value)]
    if texts:
        reading.notices.append(f"Under '{name}', {quoted(texts[:3])} reach the simulator as text.")


def _looks_like_a_number(text: str) -> bool:
    if text.isdigit():
        return False  # A code, such as 007.
    if text.lower() == "inf":
        return True
    return is_number(text)
