"""The spreadsheet format of NetLogo's BehaviorSpace, turned into its table format.

Each run has a column for each reporter, and the first column labels the rows:

    [run number]     1        1      2        2
    tills            3               4
    [all run data]   [step]   wait   [step]   wait
                     0        1.5    0        0.7
                     1        2.1    1        0.9
"""

from itertools import groupby
from pathlib import Path

from rsel.base.errors import RselError
from rsel.tables.files.grid import Grid

RUN_NUMBER = "[run number]"
STEP = "[step]"
# The row that names the reporters has one of these labels.
_REPORTER_LABELS = ("[all run data]", "[initial & final values]", "[final value]")
# The run numbers follow a preamble that is shorter than this.
_PREAMBLE_ROWS = 12

_Row = tuple[str | None, ...]


def is_spreadsheet(grid: Grid) -> bool:
    """Return whether a row of run numbers stands near the top, as in that format."""
    if len(grid.columns) < 2:
        return False
    labels = grid.columns[0][:_PREAMBLE_ROWS].to_pylist()
    first_cells = grid.columns[1][:_PREAMBLE_ROWS].to_pylist()
    for label, cell in zip(labels, first_cells, strict=True):
        if label == RUN_NUMBER and cell and cell.isdigit():
            return True
    return False


def as_table(grid: Grid, path: Path) -> Grid:
    """Return a grid with a header, and a row for each step of each run."""
    rows: list[_Row] = list(zip(*(column.to_pylist() for column in grid.columns), strict=True))
    labels = [row[0] or "" for row in rows]
    numbers_row = labels.index(RUN_NUMBER)
    reporters_row = _find_reporters_row(labels, path)
    # The settings end at the next label in brackets.
    settings_end = next(
        row for row in range(numbers_row + 1, reporters_row + 1) if labels[row].startswith("[")
    )
    columns_by_run = _columns_of_each_run(rows[numbers_row])
    reporters = [rows[reporters_row][column] for column in columns_by_run[0]]
    adds_steps = STEP not in reporters

    header: list[str | None] = list(labels[numbers_row:settings_end])
    if adds_steps:
        header.append(STEP)
    table_rows = [header + reporters]
    lines = [int(grid.lines[numbers_row])]
    for columns in columns_by_run:
        number_and_settings = [row[columns[0]] for row in rows[numbers_row:settings_end]]
        step = 0
        for row in range(reporters_row + 1, len(rows)):
            values = [rows[row][column] for column in columns]
            if not any(values):  # Another run took more steps.
                continue
            if adds_steps:
                values.insert(0, str(step))
            table_rows.append(number_and_settings + values)
            lines.append(int(grid.lines[row]))
            step += 1

    table = Grid.of_rows(lines, table_rows)
    table.delimiter = grid.delimiter
    table.has_header = True
    return table


def _find_reporters_row(labels: list[str], path: Path) -> int:
    for row, label in enumerate(labels):
        if label in _REPORTER_LABELS:
            return row
    raise RselError(f"{path}: holds no reporter's values; add one to the experiment")


def _columns_of_each_run(run_numbers: _Row) -> list[list[int]]:
    """Return the indices of each run's columns, from the row that numbers the runs."""
    columns_by_run = []
    after_labels = range(1, len(run_numbers))
    for number, columns in groupby(after_labels, key=lambda column: run_numbers[column]):
        if number:
            columns_by_run.append(list(columns))
    return columns_by_run
