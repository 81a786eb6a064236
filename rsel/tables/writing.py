"""Tables written for people and spreadsheets."""

import math
import re
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from rsel.base.errors import RselError
from rsel.base.files import replacing
from rsel.base.names import printable

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_PLAIN_NUMBER = r"-?((0|[1-9]\d{0,14})(\.0|\.\d*[1-9])?(e[-+]\d+)?|inf)"
_FAST_ROWS = 50_000
# A spreadsheet keeps 15 digits, so a longer whole number, such as a seed, is written as text.
_EXACT, _ROWS_OF_A_SHEET, _LONGEST_CELL, _WIDEST_COLUMN = 10**15, 2**20, 2**15 - 1, 120


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Write `table` so that no text in it becomes a spreadsheet formula."""
    table = table.rename(columns=_as_text)
    words = [name for name in table if table[name].dtype.kind == "O"]
    table = table.assign(**{name: table[name].map(_as_text) for name in words})
    with replacing(path) as scratch:
        if len(table) < _FAST_ROWS:
            table.to_csv(scratch, index=False)
        else:
            table = table.astype(dict.fromkeys(words, "string"))
            pyarrow.csv.write_csv(pa.Table.from_pandas(table, preserve_index=False), scratch)


def _as_text(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def write_workbook(path: Path, sheets: dict[str, pd.DataFrame]) -> None:
    """Write each table as a sheet of an .xlsx file, in which text is never a formula."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    def cell_of(sheet: Any, value: Any) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        if value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value)):
            return None
        if isinstance(value, bool) or (isinstance(value, int | float) and abs(value) < _EXACT):
            return value
        if isinstance(value, float) and math.isfinite(value):
            return value
        cell = WriteOnlyCell(sheet, printable(str(value))[:_LONGEST_CELL])
        cell.data_type, cell.quotePrefix = "s", bool(_FORMULA.match(cell.value))
        return cell

    if (rows := max(map(len, sheets.values()))) >= _ROWS_OF_A_SHEET:
        raise RselError(f"{path}: {rows:,} rows do not fit into a sheet; write .csv or .parquet")
    book = Workbook(write_only=True)
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for place, (heading, column) in enumerate(table[:50].items(), start=1):
            texts = [str(heading), *(value for value in column if isinstance(value, str))]
            width = min(max(10, *map(len, texts)) + 2, _WIDEST_COLUMN)
            sheet.column_dimensions[get_column_letter(place)].width = width
        for row in chain([table.columns], table.itertuples(index=False, name=None)):
            sheet.append([cell_of(sheet, value) for value in row])
    with replacing(path) as scratch:
        book.save(scratch)


def read_own_csv(path: Path) -> pd.DataFrame:
    """What `write_csv` wrote. A column is of numbers only if none would lose a digit."""

    def restored(column: pd.Series) -> pd.Series:
        filled = column[column != ""]
        if filled.isin(["True", "False", "true", "false"]).all():
            return column.map(lambda text: text.lower() == "true" if text else None)
        if filled.str.fullmatch(_PLAIN_NUMBER).all():
            return pd.to_numeric(column.replace("", np.nan))
        return column.map(_without_mark)

    table = pd.read_csv(path, dtype=str, keep_default_na=False).rename(columns=_without_mark)
    return pd.DataFrame({name: restored(column) for name, column in table.items()})


def _without_mark(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text[1:]) else text
