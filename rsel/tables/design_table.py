"""A table of designs: every column goes to the simulator."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from rsel.tables.designs import check_count, first_repeat
from rsel.tables.files.column import Column
from rsel.tables.files.spelling import are_names, is_missing_mark, is_number, typed_values
from rsel.tables.files.table import Table
from rsel.tables.files.table_reader import read_table
from rsel.tables.options import TableOptions
from rsel.tables.reading import Reading, quoted, toss_up

_TOTAL = re.compile(r"((grand )?totals?|sum):?", re.IGNORECASE)


def read_designs(path: Path, options: TableOptions) -> tuple[list[dict[str, Any]], Reading]:
    """The rows of a table of designs, and how it was read."""
    table = read_table(path, options, of_designs=True)
    table.require_named()
    check_count(len(table), str(path))
    for column in table.columns.values():
        _require_values(table, column, options)
    for must_differ in (False, True):  # 0.5 and 0.50 are one number, unless two designs need them.
        values = [_values(column, must_differ) for column in table.columns.values()]
        rows = [dict(zip(table.columns, row, strict=True)) for row in zip(*values, strict=True)]
        if not (repeat := first_repeat(rows)):
            break
    if repeat:
        raise table.error_at(
            repeat[1], f"repeats the design in row {table.row_name(repeat[0])}; remove one"
        )
    reading = table.reading
    reading.roles = dict.fromkeys(table.columns, "design")
    reading.summary = f"{len(rows):,} designs, named by {quoted(table.columns)}."
    for column, own in zip(table.columns.values(), values, strict=True):
        texts = [value for value in dict.fromkeys(own[:1000]) if isinstance(value, str)]
        numeric = [t for t in texts if (is_number(t) and not t.isdigit()) or t.lower() == "inf"]
        if numeric and not column.is_text:
            reading.notices.append(
                f"Under '{column.name}', {quoted(numeric[:3])} reach the simulator as text."
            )
    return rows, reading


def _values(column: Column, must_differ: bool) -> list[Any]:
    texts = column.texts()
    if column.is_text or are_names(column.name, filter(None, texts), must_differ=must_differ):
        return texts
    return typed_values(texts, column.decimal_mark)


def _require_values(table: Table, column: Column, options: TableOptions) -> None:
    table.require_filled(column)
    last = column.text(len(table) - 1) or ""
    if options.skip_rows is None and _TOTAL.fullmatch(last) and column.texts().count(last) == 1:
        raise table.error_at(-1, f"'{last}' looks like a row of totals; remove or rename it")
    if column.is_text:
        return
    table.require_clear_numbers(column)
    missing = column.rows_where(lambda text: is_missing_mark(text))
    if missing.any() and (missing | np.isfinite(column.numbers)).all():
        row = int(missing.argmax())
        raise table.error_at(
            row, f"the cell under '{column.name}' holds {column.text(row)}; fill it or drop the row"
        )
    commas = [text for text in column.spellings[1] if text and "," in text and is_number(text)]
    are_pairs = commas and all(re.fullmatch(r"[1-9]\d*,(0|[1-9]\d*)", text) for text in commas)
    is_all = len(commas) == len(column.spellings[1])
    if (
        are_pairs
        and is_all
        and table.is_comma_delimited
        and column.decimal_mark == ","
        and not options.decimal
    ):
        raise toss_up(
            table.location(0),
            f'"{commas[0]}" may be a number with a decimal comma, or a pair.',
            {"it is text": {"decimal": "."}, "it is a number": {"decimal": ","}},
        )
