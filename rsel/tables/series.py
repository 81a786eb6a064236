"""A table of observations over time, from one or more runs of one design."""

from pathlib import Path

import numpy as np

from rsel.base.arrays import Floats
from rsel.base.errors import RselError
from rsel.tables.files.table import FILE
from rsel.tables.files.table_reader import read_table
from rsel.tables.options import RunOptions
from rsel.tables.reading import quoted
from rsel.tables.roles import name_hints
from rsel.tables.roles.outputs import outputs_of


def read_series(path: Path, output: str | None) -> list[Floats]:
    """Each run's values, in the order of the rows: from a column of run numbers, or one a run."""
    table = read_table(path, RunOptions())
    columns = list(table.columns.values())
    marks = [
        c for c in columns if c.is_repetitive and (name_hints.names_runs(c.name) or c.name == FILE)
    ]
    numeric = [
        c for c in columns if c.is_numeric and c not in marks and not (np.diff(c.numbers) > 0).all()
    ]
    numeric = [c for c in numeric if not (c.is_constant or name_hints.names_steps(c.name))]
    if output:
        numeric = [table.find(output, "--output")]
    if (
        not marks
        and numeric
        and (len(numeric) == 1 or name_hints.number_runs([c.name for c in numeric]))
    ):
        return [outputs_of(table, column) for column in numeric]
    if len(numeric) != 1:
        raise RselError(
            f"{path}: which column is the output? Name one of {quoted(table.columns)} with --output"
        )
    groups, values = marks[0].groups, outputs_of(table, numeric[0])
    return np.split(values[np.argsort(groups, kind="stable")], np.bincount(groups).cumsum()[:-1])
