"""Tables as people save them, read as named columns."""

from dataclasses import dataclass, replace
from functools import partial
from operator import eq
from pathlib import Path

import numpy as np
import pyarrow as pa

from rsel.base.arrays import Flags, Ints
from rsel.base.errors import RselError, suggest
from rsel.base.names import plain_key
from rsel.tables.files.column import SAMPLE, Column
from rsel.tables.files.file_finder import files_of, read_grid
from rsel.tables.files.grid import Grid, Room
from rsel.tables.files.header import Lines, header_place, is_row_of_units, require_header
from rsel.tables.files.spelling import NUMBERS, split_unit, tidy
from rsel.tables.options import TableOptions
from rsel.tables.reading import Reading, quoted, toss_up

FILE = "file"
_HEAD_ROWS = 80


@dataclass
class Table:
    """Named columns of equal length, which remember the file and the line of each row."""

    path: Path
    columns: dict[str, Column]
    lines: Ints
    reading: Reading
    unnamed: dict[int, Column]
    """Columns with cells but no name, by their number."""
    has_commas_between: bool = False
    open_mark: str | None = None
    """The mark that may be decimal or not, in a number such as 1,234."""
    files: Column | None = None
    """Each row's file, if there are several."""

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, name: str, key: str) -> Column:
        """The column that the study's `key` names, whatever its letter case."""
        alike = [column for column in self.columns if plain_key(column) == plain_key(name)]
        if not alike:
            raise RselError(
                f"{key}: {self.path} has no column '{name}'; {suggest(name, self.columns)}"
            )
        return self.columns[name if name in alike else alike[0]]

    def only(self, kept: Flags, why: str | None) -> "Table":
        if kept.all():
            return self
        if not kept.any():
            raise RselError(f"{self.path}: has no rows but {why or 'empty ones'}; add some")
        if why:
            self.reading.leave_rows(list(map(self.row_name, np.flatnonzero(~kept).tolist())), why)
        rows = np.flatnonzero(kept)
        return replace(
            self,
            columns={name: column.only(rows) for name, column in self.columns.items()},
            unnamed={number: column.only(rows) for number, column in self.unnamed.items()},
            lines=self.lines[rows],
            files=self.files and self.files.only(rows),
        )

    def row_name(self, row: int) -> str:
        return f"{self.lines[row]}" + (f" of {self.files.text(row)}" if self.files else "")

    def where(self, row: int) -> str:
        return f"{self.path}, row {self.row_name(row)}"

    def complain(self, row: int, text: str) -> RselError:
        return RselError(f"{self.where(row)}: {text}")

    def require_filled(self, column: Column) -> None:
        if column.is_empty.any():
            text = f"the cell under '{column.name}' is empty; fill it or drop the row"
            raise self.complain(int(column.is_empty.argmax()), text)

    def require_named(self) -> None:
        for number, column in self.unnamed.items():
            if not column.is_empty.all():
                raise self.complain(
                    int(column.is_empty.argmin()),
                    f"column {number} has a value but no name in the header; "
                    "name it, or quote values that hold the delimiter",
                )

    def require_clear_numbers(self, column: Column) -> None:
        if self.open_mark and (row := column.open_number(self.open_mark)) is not None:
            raise self.which_mark(
                row, f"'{column.text(row)}' may hold a decimal mark or a thousands separator."
            )

    def which_mark(self, row: int, question: str) -> RselError:
        marks = {
            "decimals follow a point": {"decimal": "."},
            "they follow a comma": {"decimal": ","},
        }
        return toss_up(self.where(row), question, marks)


def read_table(path: Path, options: TableOptions, *, of_designs: bool = False) -> Table:
    """`path` may also be a folder, or a pattern, of files that have the same columns."""
    room, reading, files = Room(of_designs), Reading(str(path)), files_of(path)
    grids = [read_grid(file, options, room) for file in files]
    parts = [
        _named(grid, file, options, reading, of_designs)
        for grid, file in zip(grids, files, strict=True)
    ]
    table = parts[0] if len(parts) == 1 else _joined(parts, path, of_designs)
    _set_decimal_mark(table, grids[0].delimiter, options.decimal)
    columns = [*table.columns.values(), *table.unnamed.values()]
    is_blank, is_header = np.ones(len(table), bool), np.ones(len(table), bool)
    for column in columns:
        if is_blank.any():
            is_blank &= column.is_empty
    for column in [c for c in table.columns.values() if not table.files or c.name != FILE]:
        if is_header.any():
            is_header &= column.plain_numbers is None and column.where(partial(eq, column.name))
    table = table.only(~(is_blank | is_header), None)  # Files joined end to end repeat the header.
    if options.skip_rows:
        table = table.only(~np.isin(table.lines, options.skip_rows), "in skip_rows")
    return table


def _named(
    grid: Grid, path: Path, options: TableOptions, reading: Reading, of_designs: bool
) -> Table:
    rows = zip(*(column[:1000].to_pylist() for column in grid.columns), strict=True)
    filled = (place for place, row in enumerate(rows) if any(map(tidy, row)))
    places = [
        place
        for place, _ in zip(filled, range(_HEAD_ROWS + (options.header_row or 0)), strict=False)
    ]
    lines: Lines = [
        (int(grid.lines[p]), [tidy(c[p].as_py()) for c in grid.columns]) for p in places
    ]
    if not lines:
        raise RselError(f"{path}: is empty; add a header and rows")
    header, start = _header(lines, grid, path, options, of_designs)
    above = [
        str(line) for line, _ in lines[: start - (not options.columns or bool(options.header_row))]
    ]
    units: list[str | None] = [None] * len(header)
    body = [cells for _, cells in lines[start:]]
    if len(body) > 2 and options.skip_rows is None and is_row_of_units(body):
        units, start = body[0], start + 1
    if start >= len(lines):
        raise RselError(f"{path}: has a header but no rows; add some")
    if "above the header" not in reading.left_out:
        reading.leave_rows(above, "above the header")
    if any(units) and "units" not in reading.left_out:
        reading.leave_rows([str(lines[start - 1][0])], "units")
    table = Table(path, {}, grid.lines[places[start] :], reading, {}, grid.delimiter == ",")
    for place, (name, cells, unit) in enumerate(zip(header, grid.columns, units, strict=True)):
        unit = unit and unit.strip("()[]")
        column = Column(name or "", cells[places[start] :], ".", place in grid.text_columns, unit)
        if name in table.columns:
            raise RselError(
                f"{path}, row {lines[start - 1][0]}: two columns are named '{name}'; rename one"
            )
        if not (name is None or name.startswith("Unnamed: ")):
            table.columns[name] = column
        elif not table.columns and _is_index(column, header):
            reading.left_out["row numbers, as pandas and R write them"] = ["the unnamed column"]
        elif not table.columns and place == 0 and not of_designs and not column.is_numeric:
            table.columns["row name"] = replace(column, name="row name")
        else:
            table.unnamed[place + 1] = column
    return table


def _header(
    lines: Lines, grid: Grid, path: Path, options: TableOptions, of_designs: bool
) -> tuple[list[str | None], int]:
    """The columns' names, and the place in `lines` of the first row below them."""
    numbers, width = [line for line, _ in lines], len(grid.columns)
    if options.header_row and options.header_row not in numbers:
        raise RselError(
            f"problem.header_row: row {options.header_row} of {path} is empty; name another"
        )
    start = numbers.index(options.header_row) + 1 if options.header_row else int(grid.has_header)
    if options.columns:
        used = (
            max(max(i for i, cell in enumerate(row) if cell) for _, row in lines[start:] or lines)
            + 1
        )
        if len(options.columns) != used:
            raise RselError(f"problem.columns: {path} has {used} columns; give a name for each")
        return [*options.columns, *[None] * (width - used)], start
    is_stated, start = bool(start), start or header_place(lines, path) + 1
    header = lines[start - 1][1]
    first = [row[0] for _, row in lines[start:]]
    counts = len(first) > 1 and first == [str(number + 1) for number in range(len(first))]
    if (
        counts
        and grid.delimiter == " "
        and header[-1] is None
        and all(row[-1] for _, row in lines[start:])
    ):
        header = [None, *header[:-1]]  # R's write.table leaves its row names out of the header.
    if not is_stated:
        require_header([(lines[start - 1][0], header), *lines[start:]], path, of_designs=of_designs)
    return header, start


def _is_index(column: Column, header: list[str | None]) -> bool:
    """Whole numbers in front; after a filter or a concat they skip and start again."""
    is_counting = column.is_whole and column.plain_numbers is not None
    return is_counting and any(header) and bool(np.nanmin(column.numbers) >= 0)


def _joined(parts: list[Table], path: Path, of_designs: bool) -> Table:
    first = parts[0]
    names = {plain_key(name): name for name in first.columns}
    for part in parts:
        if sorted(map(plain_key, part.columns)) != sorted(map(plain_key, first.columns)):
            raise RselError(
                f"{part.path}: has the columns {quoted(part.columns)}, but {first.path.name} has "
                f"{quoted(names.values())}; give a pattern, such as *.csv, of like tables only"
            )

    def stacked(columns: list[Column]) -> Column:
        return replace(columns[0], cells=pa.concat_arrays([column.cells for column in columns]))

    def empty(part: Table) -> Column:
        return Column("", pa.nulls(len(part), pa.string()))

    paths = [part.path for part in parts]
    own = (
        [p.name for p in paths]
        if len({p.name for p in paths}) == len(paths)
        else list(map(str, paths))
    )
    rows = np.arange(len(parts)).repeat([len(part) for part in parts])
    columns = {name: stacked([part.find(name, "") for part in parts]) for name in first.columns}
    if not of_designs and FILE not in names:
        stems = [name.removesuffix(".gz").rpartition(".")[0] or name for name in own]
        columns[FILE] = Column(FILE, pa.array(stems).take(rows), is_text=True)
    numbers = sorted({number for part in parts for number in part.unnamed})
    return replace(
        first,
        path=path,
        columns=columns,
        lines=np.concatenate([part.lines for part in parts]),
        unnamed={
            n: stacked([part.unnamed.get(n) or empty(part) for part in parts]) for n in numbers
        },
        files=Column(FILE, pa.array(own).take(rows)),
    )


def _set_decimal_mark(table: Table, delimiter: str | None, given: str | None) -> None:
    """By the mark that the file's numbers show. 1,234 and 1.234 show none."""
    shown: dict[str, tuple[int, str]] = {}
    for column in table.columns.values() if not given and delimiter else ():
        for row, cell in enumerate(column.cells[:SAMPLE].to_pylist()):
            if cell and ("," in cell or ("." in cell and "." not in shown)):
                digits, unit = split_unit(tidy(cell) or "")
                fits = [point for point, number in NUMBERS.items() if number.fullmatch(digits)]
                if len(fits) == 1 or (fits and unit in ("$", "£")):
                    shown.setdefault(fits[0], (row, cell))
    if len(shown) == 2 and delimiter != ",":  # Else "1,2" was quoted, and is likely a pair.
        (_, one), (row, other) = sorted(shown.values())
        raise table.which_mark(row, f"'{other}' and '{one}' differ in their decimal mark.")
    point = given or max(shown, default="," if delimiter == ";" else ".")
    if not given and (not shown or point == ","):
        table.open_mark = "." if point == "," else ","
    for name, column in table.columns.items():
        table.columns[name] = replace(column, point=_point_of(column, point, delimiter))


def _point_of(column: Column, point: str, delimiter: str | None) -> str:
    """In a file with types, only text can have decimal commas."""
    if delimiter or column.plain_numbers is not None:
        return point if delimiter else "."
    texts = [text for text in column.spellings[1] if text and "," in text]
    shows_comma = any(NUMBERS[","].fullmatch(t) and not NUMBERS["."].fullmatch(t) for t in texts)
    return "," if shows_comma else point
