"""The raw cells of a CSV, TSV, xlsx or Parquet file."""

import csv
import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import Any

from rsel.base import limits
from rsel.base.errors import RselError, suggest
from rsel.base.files import decode, read_bytes

Lines = list[tuple[int, list[Any]]]


def read_cells(path: Path, encoding: str | None, sheet: str | None) -> tuple[Lines, str | None]:
    """Numbered lines of cells, and the delimiter if the file is text."""
    content = read_bytes(path, limits.TABLE_BYTES)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise RselError(f"{path}: is an old or encrypted Excel file; save it as xlsx or CSV")
    if not content.startswith((b"PAR1", b"PK\x03\x04")):
        return _text(decode(content, path, encoding), path)
    try:
        if content.startswith(b"PAR1"):
            return _parquet(content, path), None
        return _workbook(content, path, sheet), None
    except RselError:
        raise
    except Exception as error:  # Each library has its own errors for a damaged file.
        raise RselError(f"{path}: is damaged or not a table ({error}); save it again") from None


def _text(text: str, path: Path) -> tuple[Lines, str]:
    if hint := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        text, delimiter = text[hint.end() :], hint[1]
    else:
        delimiter = max("\t;|,", key=lambda candidate: _fit(text[:100_000], candidate))
        if not _fit(text[:100_000], delimiter):
            delimiter = "\t"  # One column, whose commas must be decimal.
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        lines = _within_limit(((reader.line_num, cells) for cells in reader), path)
    except csv.Error as error:
        raise RselError(f"{path}, line {reader.line_num}: {error}; check its quotes") from None
    for number, cells in lines[-1:]:
        if text.count('"') % 2 and any("\n" in cell for cell in cells):
            raise RselError(f"{path}: a quote opened before line {number} is never closed")
    return lines, delimiter


def _fit(text: str, delimiter: str) -> int:
    """How many lines `delimiter` cuts into the same number of cells as a line with words."""
    try:
        rows = list(islice(csv.reader(io.StringIO(text), delimiter=delimiter), 200))
    except csv.Error:
        return 0
    worded = {len(row) for row in rows if re.search(r"[^\d\s.,;|eE+-]", "".join(row))}
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max((n for width, n in widths.items() if width in worded or not worded), default=0)


def _parquet(content: bytes, path: Path) -> Lines:
    import pyarrow.parquet as pq

    file = pq.ParquetFile(io.BytesIO(content))
    _check_size(file.metadata.num_rows * file.metadata.num_columns, path)
    names = [name for name in file.schema_arrow.names if not name.startswith("__index_level")]
    rows = zip(*(column.to_pylist() for column in file.read(names).columns), strict=True)
    return [(0, names), *((number, list(row)) for number, row in enumerate(rows, start=1))]


def _workbook(content: bytes, path: Path, name: str | None) -> Lines:
    import openpyxl

    unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
    if unpacked > limits.TABLE_BYTES:
        raise RselError(
            f"{path}: unpacks past the limit of {limits.TABLE_BYTES >> 20} MB; split it"
        )
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    if name is not None and name not in book.sheetnames:
        raise RselError(f"{path}: has no sheet '{name}'; {suggest(name, book.sheetnames)}")
    filled = {}
    for sheet in [book[name]] if name else book.worksheets:
        sheet.reset_dimensions()
        rows = ([_shown(cell) for cell in row] for row in sheet.iter_rows())
        lines = _within_limit(enumerate(rows, start=1), path)
        if sum(any(cell is not None for cell in cells) for _, cells in lines) > 1:
            filled[sheet.title] = lines
    if len(filled) > 1:
        raise RselError(f"{path}: has the sheets {list(filled)}; name one in problem.sheet")
    return next(iter(filled.values()), [])


def _shown(cell: Any) -> Any:
    """A cell's value, with the zeros that its format shows in front of a code."""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return cell.value


def _within_limit(lines: Iterable[tuple[int, list[Any]]], path: Path) -> Lines:
    kept, cells = [], 0
    for line in lines:
        cells += len(line[1]) or 1
        _check_size(cells, path)
        kept.append(line)
    return kept


def _check_size(cells: int, path: Path) -> None:
    if cells > limits.TABLE_CELLS:
        raise RselError(f"{path}: is past the limit of {limits.TABLE_CELLS:,} cells; split it")
