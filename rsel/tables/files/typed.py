"""The cells of an xlsx or Parquet file.

They are turned into text like any file's, but the grid notes which columns were text already,
so that a code such as "1.10" is not read as a number.
"""

import datetime
import io
import math
import re
import zipfile
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from rsel.base import limits
from rsel.base.errors import RselError, suggest
from rsel.tables.files.grid import Allowance, Grid

# In a sheet's XML: a cell with a formula, whose value is neither stored nor an empty text.
_UNCOMPUTED_FORMULA = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(<v ?/>|<v></v>)?</c>'
)


def read_parquet(content: bytes, path: Path, allowance: Allowance) -> Grid:
    """Return the cells of a Parquet file, with its column names as the first row."""
    import pyarrow.parquet as pq

    file = pq.ParquetFile(io.BytesIO(content))
    row_count = file.metadata.num_rows
    allowance.spend(path, rows=row_count + 1, cells=row_count * file.metadata.num_columns)
    grid = Grid([], np.arange(row_count + 1), has_header=True)
    for index, (name, column) in enumerate(_parquet_columns(file).items()):
        value_type = column.type
        if pa.types.is_dictionary(value_type):
            value_type = value_type.value_type
        is_text = pa.types.is_string(value_type) or pa.types.is_large_string(value_type)
        if is_text:
            grid.text_columns.add(index)
        if is_text or pa.types.is_integer(value_type) or pa.types.is_float64(value_type):
            cells = column.cast(value_type).cast(pa.string()).combine_chunks()
        else:
            cells = pa.array(map(_as_text, column.to_pylist()), pa.string())
        grid.columns.append(pa.concat_arrays([pa.array([name], pa.string()), cells]))
    return grid


def _parquet_columns(file: Any) -> dict[str, pa.ChunkedArray]:
    """Return the columns by name. An index of pandas is among them only if it has a name."""
    names = [name for name in file.schema_arrow.names if not name.startswith("__index_level")]
    table = file.read(names)
    columns = dict(zip(table.column_names, table.columns, strict=True))
    # pandas keeps a named index of evenly spaced numbers in the metadata alone.
    metadata = file.schema_arrow.pandas_metadata or {}
    for index in metadata.get("index_columns", ()):
        if isinstance(index, dict) and index.get("name"):
            values = np.arange(index["start"], index["stop"], index["step"])
            columns = {index["name"]: pa.chunked_array([values])} | columns
    return columns


def read_workbook(content: bytes, path: Path, sheet_name: str | None, allowance: Allowance) -> Grid:
    """Return the cells of the named sheet of an xlsx file, or of its only sheet with data."""
    import openpyxl

    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(part.file_size for part in archive.infolist()) > allowance.bytes_left:
        raise RselError(
            f"{path}: unpacks past the limit of {limits.TABLE_BYTES >> 20} MB; split it"
        )
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    if sheet_name is not None and sheet_name not in book.sheetnames:
        advice = suggest(sheet_name, book.sheetnames)
        raise RselError(f"{path}: has no sheet '{sheet_name}'; {advice}")
    sheets = [book[sheet_name]] if sheet_name else book.worksheets

    rows_by_sheet = {}
    for sheet in sheets:
        rows = _rows_of_sheet(sheet, path, allowance)
        if sum(map(_is_filled, rows)) > 1:
            _require_computed(archive.read(sheet._worksheet_path), path)
            rows_by_sheet[sheet.title] = rows
    if len(rows_by_sheet) > 1:
        raise RselError(f"{path}: has the sheets {list(rows_by_sheet)}; name one in problem.sheet")
    rows = next(iter(rows_by_sheet.values()), [])
    allowance.spend(path, cells=sum(map(len, rows)))
    return _grid_of_values(rows)


def _rows_of_sheet(sheet: Any, path: Path, allowance: Allowance) -> list[list[Any]]:
    """Return the values of a sheet's cells. Refuse it as soon as they pass the limit."""
    sheet.reset_dimensions()  # The size that a file states may be wrong.
    rows = []
    width = 0
    for row in sheet.iter_rows():
        rows.append([_value_of(cell) for cell in row])
        width = max(width, len(row))
        if width * len(rows) > allowance.cells_left:
            allowance.spend(path, cells=width * len(rows))  # This raises.
    return rows


def _value_of(cell: Any) -> Any:
    """Return a cell's value. A code that its format shows as 007 is returned as that text."""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return cell.value


def _is_filled(row: list[Any]) -> bool:
    return any(value is not None for value in row)


def _require_computed(sheet_xml: bytes, path: Path) -> None:
    """Refuse a formula without a value, which would otherwise be read as an empty cell."""
    formula = _UNCOMPUTED_FORMULA.search(sheet_xml)
    if formula:
        raise RselError(
            f"{path}: the formula in {formula[1].decode()} has never been computed; "
            "open the file in a spreadsheet and save it"
        )


def _grid_of_values(rows: list[list[Any]]) -> Grid:
    """Return the grid of a sheet's values, and note which of its columns hold only text."""
    texts = [list(map(_as_text, row)) for row in rows]
    grid = Grid.of_rows(range(1, len(rows) + 1), texts)
    typed_columns = set()
    for row in rows:
        for index, value in enumerate(row):
            if not isinstance(value, str | None):
                typed_columns.add(index)
    # A sheet of text alone was pasted in, and says nothing of types.
    if typed_columns:
        grid.text_columns = set(range(len(grid.columns))) - typed_columns
    return grid


def _as_text(value: Any) -> str | None:
    """Return a value as a text file would hold it."""
    if value is None:
        return None
    if isinstance(value, float | Decimal):
        if math.isnan(value):
            return "NaN"
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat().removesuffix("T00:00:00")
    return str(value)
