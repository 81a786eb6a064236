"""The cells of a text file, such as CSV.

Python's `csv` module takes rows of any width, but is slow. So in a long file it parses only the
first rows, where titles and comments stand, and pyarrow parses the rest.
"""

import codecs
import csv
import io
import re
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from rsel.base import limits
from rsel.base.errors import RselError
from rsel.base.files import decode
from rsel.tables.files import tuning
from rsel.tables.files.delimiter_guess import guess_delimiter, split_head
from rsel.tables.files.grid import Allowance, Grid
from rsel.tables.options import TableOptions

# Excel's way to name the delimiter, in a first line such as "sep=;".
_DELIMITER_HINT = re.compile(rb'"?sep=(.)"?[,;\t]*(?=\n)', re.IGNORECASE)


def read_delimited(content: bytes, path: Path, options: TableOptions, allowance: Allowance) -> Grid:
    """Find the encoding and the delimiter of a text file, and return its cells."""
    content = _as_utf8(content, path, options.encoding)
    if content.startswith(b"```"):  # Copied from a page in Markdown.
        content = re.sub(rb"(?m)^```\w*$", b"", content)
    delimiter = options.delimiter
    hint = _DELIMITER_HINT.match(content)
    if hint:
        content = content[hint.end() :]
        delimiter = hint[1].decode()
    head = _head_of(content)
    csv.field_size_limit(max(csv.field_size_limit(), limits.TABLE_BYTES))
    if not delimiter:
        delimiter = guess_delimiter(head)

    # The limits are checked on an estimate, before parsing takes any memory.
    row_count = _count_rows(content)
    cell_count = row_count * max(map(len, split_head(head, delimiter)), default=1)
    if row_count < tuning.FEW_ROWS:
        cell_count += content.count(delimiter.encode())
    allowance.spend(path, rows=row_count, cells=cell_count)

    if delimiter == " ":
        content = re.sub(rb"(?m)^[ \t]+|[ \t]+$", b"", content).replace(b"\t", b" ")
    grid = None
    if row_count > tuning.HEAD_ROWS and _suits_pyarrow(content, delimiter):
        grid = _parse_with_pyarrow(content, head, delimiter)
    if grid is None:
        grid = _parse_in_python(content.decode(), path, delimiter)
    grid.delimiter = delimiter
    return grid


def _as_utf8(content: bytes, path: Path, encoding: str | None) -> bytes:
    """Return the content in UTF-8, with lines that end in a line feed."""
    if encoding is None:
        content = content.removeprefix(codecs.BOM_UTF8)
    may_be_utf16 = b"\0" in content[: tuning.BYTES_TO_SHOW_UTF16]
    if encoding or not content.isascii() or may_be_utf16:
        return decode(content, path, encoding).encode()
    # ASCII is UTF-8 already, which saves decoding a long file.
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content.rstrip(b"\x1a\0")  # DOS's mark for the end of a file, and padding.


def _head_of(content: bytes) -> str:
    """Return the start of the text, in whole lines if it has any."""
    head = content[: tuning.HEAD_BYTES].decode("utf-8", "ignore")
    if len(content) <= tuning.HEAD_BYTES:
        return head
    # More lines than rows, as a quoted cell may hold a line break.
    whole_lines = "\n".join(head.split("\n", 2 * tuning.HEAD_ROWS)[:-1])
    if whole_lines:
        return whole_lines
    return head


def _count_rows(content: bytes) -> int:
    """Return about how many rows there are. Empty ones are taken off only near the limit."""
    count = int(np.count_nonzero(np.frombuffer(content, np.uint8) == ord("\n")))
    if count > limits.TABLE_DESIGNS:
        count -= content.count(b"\n\n")
    return count


def _suits_pyarrow(content: bytes, delimiter: str) -> bool:
    """Return False if there are spaces that Python would skip, and pyarrow would not."""
    if delimiter == " " and b"  " in content:
        return False
    if b'"' not in content or b' "' not in content:  # Far faster than the search below.
        return True
    spaces_before_quote = b"[\n" + re.escape(delimiter.encode()) + b'] +"'
    return re.search(spaces_before_quote, content) is None


def _parse_in_python(text: str, path: Path, delimiter: str) -> Grid:
    """Return the cells of `text`, whose rows may have any widths."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    lines = []
    rows = []
    try:
        for cells in reader:
            lines.append(reader.line_num)
            rows.append(cells)
    except csv.Error as error:
        raise RselError(f"{path}, line {reader.line_num}: {error}; check its quotes") from None
    has_odd_quotes = text.count('"') % 2 == 1
    if rows and has_odd_quotes and any("\n" in cell for cell in rows[-1]):
        raise RselError(f"{path}: a quote opened before line {lines[-1]} is never closed")
    # Short rows are filled up, so one wide row may take the file past the limit on its own.
    width = max(map(len, rows), default=0)
    Allowance().spend(path, cells=max(width, 1) * len(rows))
    return Grid.of_rows(lines, rows)


def _parse_with_pyarrow(content: bytes, head: str, delimiter: str) -> Grid | None:
    """Return the cells of a long file; None if its later rows are uneven or otherwise amiss."""
    has_quotes = b'"' in content
    if has_quotes and content.count(b'"') % 2 == 1:
        return None
    stream = io.StringIO(head)
    # Through `readline`, so that `stream.tell` says where the parsed rows end.
    reader = csv.reader(iter(stream.readline, ""), delimiter=delimiter, skipinitialspace=True)
    lines = []
    rows = []
    try:
        for cells in islice(reader, tuning.ROWS_BEFORE_PYARROW):
            lines.append(reader.line_num)
            rows.append(cells)
        if len(rows) < tuning.ROWS_BEFORE_PYARROW or not rows[-1]:
            return None
        parsed_bytes = len(head[: stream.tell()].encode())
        unparsed = pa.py_buffer(content)[parsed_bytes:]
        later_rows = _parse_even_rows(unparsed, delimiter, len(rows[-1]), has_quotes=has_quotes)
    except (csv.Error, pa.ArrowInvalid):
        return None
    grid = Grid.of_rows(lines, rows)
    _append_rows(grid, later_rows)
    return grid


def _parse_even_rows(text: pa.Buffer, delimiter: str, width: int, *, has_quotes: bool) -> pa.Table:
    """Return rows of `width` cells each, as strings. pyarrow raises on a row of another width."""
    names = [str(index) for index in range(width)]
    return pyarrow.csv.read_csv(
        pa.BufferReader(text),
        pyarrow.csv.ReadOptions(column_names=names, block_size=tuning.PYARROW_BLOCK_BYTES),
        pyarrow.csv.ParseOptions(
            delimiter=delimiter, newlines_in_values=has_quotes, ignore_empty_lines=False
        ),
        pyarrow.csv.ConvertOptions(
            column_types=dict.fromkeys(names, pa.string()),
            null_values=[""],
            strings_can_be_null=True,
            check_utf8=False,
        ),
    )


def _append_rows(grid: Grid, rows: pa.Table) -> None:
    """Add `rows` below the grid. Where a title made the grid wider, they get empty cells."""
    for index, upper_cells in enumerate(grid.columns):
        if index < rows.num_columns:
            lower_cells = rows.column(index).chunks
        else:
            lower_cells = [pa.nulls(len(rows), pa.string())]
        grid.columns[index] = pa.concat_arrays([upper_cells, *lower_cells])
    further_lines = np.arange(1, len(rows) + 1) + grid.lines[-1]
    grid.lines = np.concatenate([grid.lines, further_lines])
