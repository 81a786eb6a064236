"""The cells of a JSON file: an object on each line, or a list of objects."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from rsel.base import limits
from rsel.base.errors import RselError
from rsel.base.files import decode
from rsel.tables.exports import hyperfine
from rsel.tables.files.grid import Grid, Room

_START = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{\]])')
# Comments, and the fences of Markdown. No line of JSON starts like them.
_NOTE = re.compile(r"^(#|//|```).*", re.MULTILINE)
_STRING = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"')


def is_json(content: bytes) -> bool:
    """By how the content starts."""
    return bool(
        _START.match(_NOTE.sub("", content[:2000].replace(b"\0", b"").decode("ascii", "ignore")))
    )


def read_json_records(content: bytes, path: Path, encoding: str | None, room: Room) -> Grid:
    """A row for each object, and a column for each key."""
    if len(content) > limits.JSON_BYTES:
        raise RselError(
            f"{path}: is past the limit of {limits.JSON_BYTES >> 20} MB for JSON; save it as CSV"
        )
    text = _NOTE.sub("", decode(content, path, encoding))
    _require_shallow(text, path)
    lines, records = _records(text, path)
    rows = [_flat(record) for record in records]
    names = list(dict.fromkeys(name for row in rows for name in row))
    room.take(path, len(rows) + 1, len(rows) * len(names))
    cells = [[_written(row.get(name)) for name in names] for row in rows]
    grid = Grid.of_rows([0, *lines], [names, *cells])
    grid.has_header = True
    grid.text_columns = {
        place for place, name in enumerate(names) if all(isinstance(r.get(name), str) for r in rows)
    }
    return grid


def _require_shallow(text: str, path: Path) -> None:
    marks = np.frombuffer(_STRING.sub("", text).encode(), np.uint8)
    marks = marks[np.isin(marks, list(b"[]{}"))]
    depths = np.where(np.isin(marks, list(b"[{")), 1, -1).cumsum(dtype=np.int32)
    if depths.max(initial=0) > limits.JSON_DEPTH:
        raise RselError(f"{path}: nests deeper than {limits.JSON_DEPTH} levels; write flat records")


def _records(text: str, path: Path) -> tuple[list[int], list[dict[str, Any]]]:
    """Each record, with the line on which it starts, or its place in the one list."""
    decoder, lines, values, place, line = json.JSONDecoder(), [], [], 0, 1
    while found := re.compile(r"\S").search(text, place):
        lines.append(line := line + text.count("\n", place, found.start()))
        try:
            value, place = decoder.raw_decode(text, found.start())
        except ValueError as error:
            raise RselError(f"{path}: is not valid JSON ({error}); correct it") from None
        values.append(value)
        line += text.count("\n", found.start(), place)
    if len(values) == 1:
        lists = (
            [v for v in values[0].values() if isinstance(v, list)]
            if isinstance(values[0], dict)
            else values
        )
        values = hyperfine.records_of(values[0], path) or (lists[0] if len(lists) == 1 else [])
        lines = list(range(1, len(values) + 1))
    if not values or not all(isinstance(value, dict) and value for value in values):
        raise RselError(f"{path}: should hold an object for each row, on lines or in a list")
    return lines, values


def _flat(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in record.items():
        is_nested = isinstance(value, dict)
        flat |= _flat(value, f"{prefix}{name}.") if is_nested else {f"{prefix}{name}": value}
    return flat


def _written(value: Any) -> str | None:
    text = value if value is None or isinstance(value, str) else json.dumps(value)
    return text and text.encode("utf-8", "replace").decode()
