"""A program's result, from what it printed or from the file that it wrote."""

import csv
import json
import re
from collections import Counter
from contextlib import suppress
from typing import Any

from rsel.base.errors import brief
from rsel.simulators.calling.return_values import RunFailed

_PAIR = re.compile(r"\s*([^\W\d][^:=,;\t]*?)\s*[:=,;\t]\s*([^,;\t]*?)\s*")
# `Mean wait: 3.2`, perhaps with a unit. Numbers such as 3,2 and 1 200 do not match.
_LABELLED = re.compile(
    r'(?:\[1\] )?"?\s*([^\W\d][^:=]{0,79}?)\s*[:=]\s*[$€£]?'
    r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan?|[-+]?inf|true|false)"
    r'(?:\s*%|\s+[^\d\s:=][^:=]*|\.)?"?',
    re.IGNORECASE,
)
_R_VECTOR = re.compile(r"\[1\]\s+(.*)")


def printed_result(printed: str) -> tuple[Any, str]:
    """The result at the end, and what was printed before it."""
    text = printed.rstrip()
    before, _, line = text.rpartition("\n")
    if (line := line.strip()).endswith("}"):
        for start in reversed([found.end() - 1 for found in re.finditer(r"(?m)^\s*\{", text)]):
            with suppress(ValueError):
                return _unboxed(json.loads(text[start:])), text[:start]
    vector = _R_VECTOR.fullmatch(line)
    if vector and vector[1].startswith('"{'):  # R's print of a text that holds JSON.
        with suppress(ValueError):
            return _unboxed(json.loads(json.loads(vector[1]))), before
    if (value := _value(vector[1] if vector else line)) is not None:
        return value, before
    earlier, _, heading = before.rpartition("\n")
    names, cells = heading.split(), line.split()
    cells = cells[1:] if cells[:1] == ["1"] and len(cells) == len(names) + 1 else cells
    values = list(map(_value, cells))
    are_names = all(re.fullmatch(r"[^\W\d][\w.]*", name) for name in names)
    if are_names and len(names) == len(values) > 0 and None not in values:
        return dict(zip(names, values, strict=True)), earlier  # R's named vector, or a frame's row.
    if labelled := _labelled(text):
        return labelled, text
    raise RunFailed(
        f"its last line was {brief(line)}; print a number or a JSON object last, or lines such as "
        "`Mean wait: 3.2`"
    )


def _labelled(text: str) -> dict[str, Any]:
    """The values of lines such as `Mean wait: 3.2`. A label that comes again is no result."""
    parts = (part for line in text.splitlines() for part in re.split(r"[,;|]\s+|\t(?=\D)", line))
    found = [match for part in parts if (match := _LABELLED.fullmatch(part.strip()))]
    counts = Counter(match[1] for match in found)
    return {match[1]: _value(match[2]) for match in found if counts[match[1]] == 1}


def file_result(content: bytes, name: str) -> Any:
    """The result in a file that the program wrote."""
    is_wide = content[:2] in (b"\xff\xfe", b"\xfe\xff")
    text = content.decode("utf-16" if is_wide else "utf-8-sig", "replace").strip()
    lines = [line for line in text.splitlines() if line.strip() and not line.startswith("#")]
    with suppress(ValueError):
        if isinstance(found := _unboxed(json.loads(text)), dict | float | int):
            return found
    pairs = [pair for line in lines if (pair := _PAIR.fullmatch(line.replace('"', "")))]
    if len(lines) == 2 and (row := _row(*lines)):
        return row
    if len(pairs) == len(lines) and len({pair[1] for pair in pairs}) == len(pairs):
        named = {pair[1]: value for pair in pairs if (value := _value(pair[2])) is not None}
        if named:
            return named
    with suppress(RunFailed):
        found, before = printed_result("\n".join(lines))
        if not before.strip():
            return found
    raise RunFailed(
        f"{name} holds {brief(text)}, not a number, a JSON object, lines of `name = value`, or "
        "a header and one row"
    )


def _row(heading: str, line: str) -> dict[str, Any] | None:
    delimiter = max(",;\t", key=heading.count)
    names, cells = csv.reader([heading, line], delimiter=delimiter)
    values = [_value(cell if delimiter == "," else cell.replace(",", ".")) for cell in cells]
    is_header = not any(_value(name) is not None or re.search(r"[:=]", name) for name in names)
    if not is_header or len(names) != len(cells) or all(value is None for value in values):
        return None
    if len(names) == 2 and values[0] is None and names[1].strip().lower() == "value":
        return {cells[0].strip(): values[1]}
    pairs = zip(names, cells, values, strict=True)
    return {name.strip(): cell if value is None else value for name, cell, value in pairs if name}


def _value(text: str) -> float | bool | None:
    text = text.strip().strip('"').lower()
    if text in ("true", "false"):
        return text == "true"
    try:
        return float("nan" if text == "na" else text)
    except ValueError:
        return None


def _unboxed(value: Any) -> Any:
    """R writes each number as a list of one."""
    if isinstance(value, list) and len(value) == 1:
        return _unboxed(value[0])
    return {k: _unboxed(v) for k, v in value.items()} if isinstance(value, dict) else value
