"""The cells of a text file. pyarrow parses all but the first rows of a long one."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from rsel.base import limits
from rsel.base.errors import RselError
from rsel.base.files import decode
from rsel.tables.files.grid import Grid, Room
from rsel.tables.options import TableOptions

_HEAD_BYTES, _HEAD_ROWS = 400_000, 200
_NUMBER = re.compile(r"[-+]?[\d.,]+([eE][-+]?\d+)?")


def read_delimited(content: bytes, path: Path, options: TableOptions, room: Room) -> Grid:
    """Find the encoding and the delimiter, and split the text into cells."""
    content = _as_utf8(content, path, options.encoding)
    if content.startswith(b"```"):  # Copied from a page in Markdown.
        content = re.sub(rb"(?m)^```\w*$", b"", content)
    delimiter = options.delimiter
    if hint := re.match(rb'"?sep=(.)"?[,;\t]*(?=\n)', content, re.IGNORECASE):
        content, delimiter = content[hint.end() :], hint[1].decode()
    head = content[:_HEAD_BYTES].decode("utf-8", "ignore")
    if len(content) > _HEAD_BYTES:
        head = "\n".join(head.split("\n", 2 * _HEAD_ROWS)[:-1]) or head
    csv.field_size_limit(max(csv.field_size_limit(), limits.TABLE_BYTES))
    delimiter = delimiter or _delimiter(head)
    width = max(map(len, _rows(head, delimiter)), default=1)
    rows = int(np.count_nonzero(np.frombuffer(content, np.uint8) == 10))
    if rows > limits.TABLE_DESIGNS:
        rows -= content.count(b"\n\n")
    room.take(path, rows, rows * width + (content.count(delimiter.encode()) if rows < 100 else 0))
    if delimiter == " ":
        content = re.sub(rb"(?m)^[ \t]+|[ \t]+$", b"", content).replace(b"\t", b" ")
    # pyarrow does not skip the spaces in front of a quote, or a run of spaces.
    spaced_quote = b"[\n" + re.escape(delimiter.encode()) + b'] +"'
    is_plain = b'"' not in content or b' "' not in content or not re.search(spaced_quote, content)
    is_plain = is_plain and (delimiter != " " or b"  " not in content)
    grid = _in_two_parts(content, head, delimiter) if rows > _HEAD_ROWS and is_plain else None
    grid = grid or _row_by_row(content.decode(), path, delimiter)
    grid.delimiter = delimiter
    return grid


def _as_utf8(content: bytes, path: Path, encoding: str | None) -> bytes:
    content = content.removeprefix(codecs.BOM_UTF8) if encoding is None else content
    if encoding or not content.isascii() or b"\0" in content[:200]:
        return decode(content, path, encoding).encode()
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content.rstrip(b"\x1a\0")


def _rows(text: str, delimiter: str) -> list[list[str]]:
    if delimiter == " ":
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text).replace("\t", " ")
    try:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        return list(islice(reader, _HEAD_ROWS))
    except csv.Error:
        return []


def _delimiter(head: str) -> str:
    fits = {candidate: _fit(_rows(head, candidate)) for candidate in "\t;|,"}
    best = max(fits, key=fits.__getitem__)
    spaced = [row for row in _rows(head, " ") if row]
    if fits[best] <= len(spaced) / 2 and _is_spaced(spaced):
        return " "
    return best if fits[best] else "\t"  # One column, whose commas must be decimal.


def _fit(rows: list[list[str]]) -> int:
    """How many rows have the same number of cells as a row with words."""
    worded = {len(row) for row in rows if re.search(r"[^\d\s.,;|eE+-]", "".join(row))}
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if any(re.search(r"\d[.,]\d", cell) for row in rows if len(row) > 1 for cell in row):
        worded.discard(1)  # It parts no number from its decimals, so those words are a title.
    return max((n for width, n in widths.items() if width in worded or not worded), default=0)


def _is_spaced(rows: list[list[str]]) -> bool:
    """Whether spaces part columns, and not the words of names such as "Plan 1"."""
    rows = [row for row in rows if not row[0].startswith("#")]
    width = len(rows[-1]) if rows else 0
    even = [row for row in rows if len(row) == width]
    if width < 2 or len(even) < max(2, len(rows) - 2) or len(rows[0]) == 1 < len(rows) - len(even):
        return False
    columns = list(zip(*even[1:], strict=True))
    is_one_name = width == 2 and len(set(columns[0])) == 1 and not _NUMBER.fullmatch(columns[0][0])
    has_header = len(even) == len(rows) or width > 2 or not _NUMBER.fullmatch(even[0][-1])
    has_numbers = any(
        2 * sum(bool(_NUMBER.fullmatch(c)) for c in col) > len(col) for col in columns
    )
    return has_numbers and has_header and not is_one_name


def _row_by_row(text: str, path: Path, delimiter: str) -> Grid:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    lines, rows, widest = [], [], 1
    try:
        for cells in reader:
            lines.append(reader.line_num)
            rows.append(cells)
            widest = max(widest, len(cells))
    except csv.Error as error:
        raise RselError(f"{path}, line {reader.line_num}: {error}; check its quotes") from None
    if rows and text.count('"') % 2 and any("\n" in cell for cell in rows[-1]):
        raise RselError(f"{path}: a quote opened before line {lines[-1]} is never closed")
    Room(designs_only=False).take(path, 0, widest * len(rows))  # Short rows are filled up.
    return Grid.of_rows(lines, rows)


def _in_two_parts(content: bytes, head: str, delimiter: str) -> Grid | None:
    """None if the later rows are uneven, or if anything else is amiss with them."""
    stream = io.StringIO(head)
    reader = csv.reader(iter(stream.readline, ""), delimiter=delimiter, skipinitialspace=True)
    try:
        first = [(reader.line_num, cells) for cells in islice(reader, _HEAD_ROWS // 2)]
        names = [str(place) for place in range(len(first[-1][1]))]
        has_quotes = b'"' in content
        if len(first) < _HEAD_ROWS // 2 or not names or (has_quotes and content.count(b'"') % 2):
            return None
        rest = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(content)[len(head[: stream.tell()].encode()) :]),
            pyarrow.csv.ReadOptions(column_names=names, block_size=2**22),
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
    except (csv.Error, pa.ArrowInvalid):
        return None
    grid = Grid.of_rows(*zip(*first, strict=True))
    empty = pa.chunked_array([pa.nulls(len(rest), pa.string())])
    later = [*rest.columns, *[empty] * (len(grid.columns) - len(names))]
    grid.columns = [
        pa.concat_arrays([a, *b.chunks]) for a, b in zip(grid.columns, later, strict=True)
    ]
    grid.lines = np.concatenate([grid.lines, np.arange(1, len(rest) + 1) + grid.lines[-1]])
    return grid
