"""BehaviorSpace's spreadsheet format, which has columns for each run, turned into its table."""

from itertools import groupby
from pathlib import Path

from rsel.base.errors import RselError
from rsel.tables.files.grid import Grid

_RUN, _STEP, _HEAD_ROWS = "[run number]", "[step]", 12
_DATA = ("[all run data]", "[initial & final values]", "[final value]")


def is_spreadsheet(grid: Grid) -> bool:
    """Whether a row of run numbers stands near the top, as in that format."""
    heads = zip(*(column[:_HEAD_ROWS].to_pylist() for column in grid.columns[:2]), strict=True)
    return any(row[0] == _RUN and (row[-1] or "").isdigit() for row in heads)


def as_table(grid: Grid, path: Path) -> Grid:
    """A row for each step of each run."""
    rows = list(zip(*(column.to_pylist() for column in grid.columns), strict=True))
    labels = [row[0] or "" for row in rows]
    start = labels.index(_RUN)
    if (data := next((i for i, label in enumerate(labels) if label in _DATA), None)) is None:
        raise RselError(f"{path}: holds no reporter's values; add one to the experiment")
    end = next(i for i in range(start + 1, data + 1) if labels[i].startswith("["))
    settings, places = rows[start + 1 : end], range(1, len(rows[start]))
    runs = [list(own) for run, own in groupby(places, rows[start].__getitem__) if run]
    reporters = [rows[data][place] for place in runs[0]]
    has_steps = _STEP in reporters
    table = [[_RUN, *labels[start + 1 : end], *[_STEP] * (not has_steps), *reporters]]
    lines = [int(grid.lines[start])]
    for own in runs:
        head = [row[own[0]] for row in (rows[start], *settings)]
        steps = [i for i in range(data + 1, len(rows)) if any(rows[i][place] for place in own)]
        for step, i in enumerate(steps):
            table.append([*head, *[str(step)] * (not has_steps), *(rows[i][p] for p in own)])
            lines.append(int(grid.lines[i]))
    found = Grid.of_rows(lines, table)
    found.delimiter, found.has_header = grid.delimiter, True
    return found
