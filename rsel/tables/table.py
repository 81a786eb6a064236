"""Tables as people save them, read as a clean header and typed rows."""

import datetime
import math
import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any, Literal

from rsel.base.errors import RselError, suggest
from rsel.base.names import plain_key
from rsel.base.settings import Settings
from rsel.tables.cells import Lines, read_cells
from rsel.tables.designs import check_count, first_repeat, whole_if_possible

_MISSING = {"na", "n/a", "#n/a", "nan", "null", "-", "#div/0!", "#value!", "#ref!", "#num!"}
_TOTAL = re.compile(r"((grand )?totals?|sum):?", re.IGNORECASE)
_CODE = re.compile(r"0\d+")
_NUMBERS = {
    point: re.compile(
        rf"[-+]?(?=[{point}]?\d)(\d*|[1-9]\d{{0,2}}([{group} '’]\d{{3}})+)([{point}]\d*)?"
        r"([eE][-+]?\d{1,3})?",
        re.ASCII,
    )
    for point, group in (".,", ",.")
}


class TableOptions(Settings):
    """What to say of a table whose form cannot be told from the file."""

    encoding: str | None = None
    """The table's code page, such as `cp1251`; UTF-8, UTF-16 and Windows-1252 need none."""
    decimal: Literal[".", ","] | None = None
    """The table's decimal mark, where a number like 1,234 leaves it open."""
    sheet: str | None = None
    """The workbook's sheet, if several hold data."""


@dataclass
class Table:
    path: Path
    columns: dict[str, list[Any]]
    """Numbers, text and booleans; None where a cell is empty."""
    lines: list[int]

    def find(self, name: str, key: str) -> str:
        """The column that the study's `key` names, whatever its letter case."""
        alike = [column for column in self.columns if plain_key(column) == plain_key(name)]
        if not alike:
            raise RselError(
                f"{key}: {self.path} has no column '{name}'; {suggest(name, self.columns)}"
            )
        return name if name in alike else alike[0]

    def complain(self, row: int, text: str) -> RselError:
        return RselError(f"{self.path}, row {self.lines[row]}: {text}")

    def require_filled(self, name: str) -> None:
        if None in self.columns[name]:
            row = self.columns[name].index(None)
            raise self.complain(row, f"the cell under '{name}' is empty; fill it or drop the row")


def read_table(path: Path, options: TableOptions) -> Table:
    lines, delimiter = read_cells(path, options.encoding, options.sheet)
    (header_line, header), *body = _from_header(
        [(n, list(map(_tidy, row))) for n, row in lines], path
    )
    body = [(number, row) for number, row in body if row != header]  # Files joined end to end.
    if not body:
        raise RselError(f"{path}: has a header but no rows; add some")
    table = Table(path, {}, [number for number, _ in body])
    for index in range(max(len(row) for row in [header, *(row for _, row in body)])):
        name = header[index] if index < len(header) else None
        cells = [row[index] if index < len(row) else None for _, row in body]
        if name is None:
            counting = [[str(i + first) for i in range(len(cells))] for first in (0, 1)]
            filled = [row for row, cell in enumerate(cells) if cell is not None]
            if not filled or (index == 0 and list(map(str, cells)) in counting):
                continue  # An empty column, or the index that pandas and R write.
            raise table.complain(
                filled[0],
                f"column {index + 1} has a value but no name in the header (row {header_line}); "
                "name it, or quote values that hold the delimiter",
            )
        if str(name) in table.columns:
            raise RselError(
                f"{path}, row {header_line}: two columns are named '{name}'; rename one"
            )
        table.columns[str(name)] = cells
    if all(_NUMBERS["."].fullmatch(name.replace(",", ".")) for name in table.columns) and any(
        not name.isdigit() for name in table.columns
    ):
        raise RselError(
            f"{path}, row {header_line}: holds numbers; add a header that names each column"
        )
    for cells in table.columns.values():
        if _TOTAL.fullmatch(str(cells[-1])) and cells.count(cells[-1]) == 1:
            raise table.complain(
                -1, f"'{cells[-1]}' looks like a row of totals; remove or rename it"
            )
    point = options.decimal or _decimal_mark(table, delimiter)
    table.columns = {name: _typed(cells, point) for name, cells in table.columns.items()}
    return table


def rows_of_table(table: Table) -> list[dict[str, Any]]:
    check_count(len(table.lines), str(table.path))
    for name in table.columns:
        table.require_filled(name)
    cells = zip(*table.columns.values(), strict=True)
    rows = [dict(zip(table.columns, row, strict=True)) for row in cells]
    if repeat := first_repeat(rows):
        earlier = table.lines[repeat[0]]
        raise table.complain(repeat[1], f"repeats the design in row {earlier}; remove one")
    return rows


def _tidy(cell: Any) -> Any:
    if isinstance(cell, str):
        if not cell.isascii():
            cell = unicodedata.normalize("NFC", cell)
            cell = re.sub("[\u200b\ufeff]", "", re.sub("[\u00a0\u202f\u2009]", " ", cell))
            cell = re.sub(r"^\s*\u2212(?=[\d.,])", "-", cell)
        cell = cell.strip()
        if cell.startswith(("'=", "'+", "'-", "'@")):  # Guarded against being read as a formula.
            cell = cell[1:]
        return (cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell) or None
    if isinstance(cell, float | Decimal):
        return whole_if_possible(float(cell)) if not math.isnan(cell) else None
    if isinstance(cell, datetime.date | datetime.time):
        return cell.isoformat().removesuffix("T00:00:00")
    return cell if cell is None or isinstance(cell, int) else str(cell)


def _from_header(lines: Lines, path: Path) -> Lines:
    """Drop empty rows, and the titles and comments above the header."""
    lines = [(number, row) for number, row in lines if row.count(None) < len(row)]
    while len(lines) > 1 and re.match(r"#\s*\S+\s", str(lines[0][1][0])) and _is_note(lines):
        lines = lines[1:]
    if not lines:
        raise RselError(f"{path}: is empty; add a header and rows")
    filled = [len(row) - row.count(None) for _, row in lines[:50]]
    widest = max(filled)
    for start in range(len(filled) - 1):
        if widest == 1:
            is_title = _is_note(lines[start:]) and len(lines) > start + 2
        else:
            gap_follows = lines[start + 1][0] > lines[start][0] + 1
            narrow = filled[start] == 1 and max(filled[start + 1 : start + 6]) > 1
            is_title = narrow or (filled[start] < widest and gap_follows)
        if not is_title:
            return lines[start:]
    return lines[len(filled) - 1 :]


def _is_note(lines: Lines) -> bool:
    """Whether the first line stands apart from a header that follows it."""
    (number, first), (next_number, second), *rest = lines

    def is_word(row: list[Any]) -> bool:
        return bool(re.search(r"[^\d\s.,eE+-]", "".join(str(cell or "") for cell in row)))

    if str(first[0]).startswith("# ") and (len(first) != len(second) or None in first):
        return True
    spaced = next_number > number + 1 and len(rest) > 0 and rest[0][0] == next_number + 1
    return is_word(second) and (spaced or not any(is_word(row) for _, row in rest[:50]))


def _decimal_mark(table: Table, delimiter: str | None) -> str:
    """The mark that the file's numbers show. 1,234 and 1.234 show none."""
    shown: dict[str, tuple[int, str]] = {}
    open_cases: dict[str, tuple[int, str]] = {}
    for cells in table.columns.values():
        for row, cell in enumerate(cells):
            if isinstance(cell, str) and ("," in cell or ("." in cell and "." not in shown)):
                fits = [point for point, number in _NUMBERS.items() if number.fullmatch(cell)]
                if len(fits) == 1:
                    shown.setdefault(fits[0], (row, cell))
                elif fits:
                    open_cases.setdefault("," if "," in cell else ".", (row, cell))
    fix = 'write all numbers one way, or set problem.decimal to "." or ","'
    if len(shown) == 2:
        row, cell = max(shown.values())
        raise table.complain(
            row, f"'{cell}' and '{min(shown.values())[1]}' differ in their decimal mark; {fix}"
        )
    usual = next(iter(shown), "," if delimiter == ";" else ".")
    if unusual := open_cases.get("." if usual == "," else ","):
        row, cell = unusual
        if not shown or usual == ",":
            raise table.complain(
                row, f"'{cell}' may hold a decimal mark or a thousands separator; {fix}"
            )
    return usual


def _typed(cells: list[Any], point: str) -> list[Any]:
    if any(isinstance(cell, str) and _CODE.fullmatch(cell) for cell in cells):
        return [cell if cell is None else str(cell) for cell in cells]
    values = [_value(cell, point) if isinstance(cell, str) else cell for cell in cells]
    if any(type(value) in (int, float) for value in values):
        values = [_unusual_number(v, point) if isinstance(v, str) else v for v in values]
    if any(isinstance(value, str) and value.lower() not in _MISSING for value in values):
        return values
    return [None if isinstance(value, str) else value for value in values]


def _unusual_number(text: str, point: str) -> Any:
    """Among numbers: full-width digits, and an accountant's (2.5) or 2.5- for a negative."""
    plain = re.sub(r"^\((.+)\)$|^(.+)-$", r"-\1\2", unicodedata.normalize("NFKC", text))
    return _value(plain, point) if _NUMBERS[point].fullmatch(plain) else text


def _value(text: str, point: str) -> Any:
    if not _NUMBERS[point].fullmatch(text):
        return {"true": True, "false": False}.get(text.lower(), text)
    digits = re.sub(rf"[^\deE+\-{point}]", "", text).replace(",", ".")
    is_whole = len(digits) < 100 and digits.lstrip("+-").isdigit()
    return int(digits) if is_whole else whole_if_possible(float(digits))
