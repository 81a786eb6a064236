"""The cells of an xlsx or Parquet file, whose types are kept."""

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
from rsel.tables.files.grid import Grid, Room


def read_parquet(content: bytes, path: Path, room: Room) -> Grid:
    """The cells of a Parquet file, with its column names as the first row."""
    import pyarrow.parquet as pq

    file = pq.ParquetFile(io.BytesIO(content))
    rows = file.metadata.num_rows
    room.take(path, rows + 1, rows * file.metadata.num_columns)
    table = file.read(
        [name for name in file.schema_arrow.names if not name.startswith("__index_level")]
    )
    named = dict(zip(table.column_names, table.columns, strict=True))
    # pandas keeps a named index of evenly spaced numbers in the metadata alone.
    for index in (file.schema_arrow.pandas_metadata or {}).get("index_columns", ()):
        if isinstance(index, dict) and index.get("name"):
            values = np.arange(index["start"], index["stop"], index["step"])
            named = {index["name"]: pa.chunked_array([values])} | named
    grid = Grid([], np.arange(rows + 1), has_header=True)
    for place, (name, column) in enumerate(named.items()):
        kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
        if is_text := pa.types.is_string(kind) or pa.types.is_large_string(kind):
            grid.text_columns.add(place)
        if is_text or pa.types.is_integer(kind) or pa.types.is_float64(kind):
            cells = column.cast(kind).cast(pa.string()).combine_chunks()
        else:
            cells = pa.array(map(_written, column.to_pylist()), pa.string())
        grid.columns.append(pa.concat_arrays([pa.array([name], pa.string()), cells]))
    return grid


def read_workbook(content: bytes, path: Path, name: str | None, room: Room) -> Grid:
    """The cells of one sheet of an xlsx file."""
    import openpyxl

    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(part.file_size for part in archive.infolist()) > room.size:
        raise RselError(
            f"{path}: unpacks past the limit of {limits.TABLE_BYTES >> 20} MB; split it"
        )
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    if name is not None and name not in book.sheetnames:
        raise RselError(f"{path}: has no sheet '{name}'; {suggest(name, book.sheetnames)}")
    filled = {}
    for sheet in [book[name]] if name else book.worksheets:
        sheet.reset_dimensions()
        rows, widest = [], 0
        for row in sheet.iter_rows():
            rows.append([_shown(cell) for cell in row])
            widest = max(widest, len(row))
            if widest * len(rows) > room.cells:
                room.take(path, 0, widest * len(rows))
        if sum(any(cell is not None for cell in row) for row in rows) > 1:
            _require_computed(archive.read(sheet._worksheet_path), path)
            filled[sheet.title] = rows
    if len(filled) > 1:
        raise RselError(f"{path}: has the sheets {list(filled)}; name one in problem.sheet")
    rows = next(iter(filled.values()), [])
    room.take(path, 0, sum(map(len, rows)))
    grid = Grid.of_rows(range(1, len(rows) + 1), [list(map(_written, row)) for row in rows])
    typed = {i for row in rows for i, cell in enumerate(row) if not isinstance(cell, str | None)}
    # A sheet of text alone was pasted in, and says nothing of types.
    grid.text_columns = set(range(len(grid.columns))) - typed if typed else set()
    return grid


def _require_computed(sheet: bytes, path: Path) -> None:
    empty_formula = rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(<v ?/>|<v></v>)?</c>'
    if found := re.search(empty_formula, sheet):
        raise RselError(
            f"{path}: the formula in {found[1].decode()} has never been computed; "
            "open the file in a spreadsheet and save it"
        )


def _shown(cell: Any) -> Any:
    """A cell's value, with the zeros that its format shows in front of a code."""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return cell.value


def _written(value: Any) -> str | None:
    if isinstance(value, float | Decimal):
        return "NaN" if math.isnan(value) else repr(float(value)).removesuffix(".0")
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat().removesuffix("T00:00:00")
    return None if value is None else str(value)
