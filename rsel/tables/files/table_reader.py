"""Reading a file, or a folder or pattern of files, as one table. The way into this package."""

from functools import partial
from operator import eq
from pathlib import Path

import numpy as np

from rsel.base.arrays import Flags
from rsel.tables.files.decimal_mark import set_decimal_mark
from rsel.tables.files.file_finder import files_of
from rsel.tables.files.formats import read_grid
from rsel.tables.files.grid import Allowance
from rsel.tables.files.joining import join_tables
from rsel.tables.files.naming import table_of_grid
from rsel.tables.files.table import Table
from rsel.tables.options import TableOptions
from rsel.tables.reading import Reading


def read_table(path: Path, options: TableOptions, *, is_design_table: bool = False) -> Table:
    """Return the table in `path`: a file, or a folder or pattern of files with the same columns.

    `is_design_table` says that each row is a design, and not a run.
    """
    allowance = Allowance(limits_designs=is_design_table)
    reading = Reading(str(path))
    files = files_of(path)
    grids = [read_grid(file, options, allowance) for file in files]
    parts = []
    for grid, file in zip(grids, files, strict=True):
        parts.append(table_of_grid(grid, file, options, reading, is_design_table=is_design_table))
    table = parts[0]
    if len(parts) > 1:
        table = join_tables(parts, path, is_design_table=is_design_table)
    set_decimal_mark(table, grids[0].delimiter, options.decimal)

    table = table.keep_rows(~(_empty_rows(table) | _repeated_headers(table)))
    if options.skip_rows:
        table = table.keep_rows(~np.isin(table.lines, options.skip_rows), "in skip_rows")
    return table


def _empty_rows(table: Table) -> Flags:
    """Return for each row whether all its cells are empty. Shape (rows,)."""
    is_empty = np.ones(len(table), bool)
    for column in [*table.named_columns, *table.unnamed.values()]:
        is_empty &= column.empty_rows
        if not is_empty.any():
            break
    return is_empty


def _repeated_headers(table: Table) -> Flags:
    """Return for each row whether it repeats the header, as in files pasted end to end.

    Shape (rows,).
    """
    is_header = np.ones(len(table), bool)
    for column in table.named_columns:
        if table.is_file_column(column):
            continue
        if column.plain_numbers is not None:
            return np.zeros(len(table), bool)
        is_header &= column.rows_where(partial(eq, column.name))
        if not is_header.any():
            break
    return is_header
