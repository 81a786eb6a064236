"""Sorting a long table's rows by design and by run.

Runs count in the order of their numbers, so that sorting a sheet by its outputs does not change
which runs came first.
"""

from typing import NamedTuple

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.tables.files.column import Column
from rsel.tables.roles import name_hints


class RunOrder(NamedTuple):
    """A table's rows, design after design and run after run."""

    rows: Ints
    """The rows in that order. Shape (rows,)."""
    run_starts: Ints
    """The index in `rows` at which each run starts. Shape (runs,)."""

    @property
    def has_one_row_per_run(self) -> bool:
        """Whether no run has several rows."""
        return len(self.run_starts) == len(self.rows)

    def last_rows(self) -> Ints:
        """Return the last row of each run. Shape (runs,)."""
        if self.has_one_row_per_run:
            return self.rows
        run_ends = np.append(self.run_starts[1:], len(self.rows))
        return self.rows[run_ends - 1]


def order_runs(design_of_row: Ints, run_ids: list[Column]) -> RunOrder:
    """Return the rows sorted by design and `run_ids`. Without run ids, each row is a run."""
    # NumPy sorts small types faster.
    small_type = np.min_scalar_type(design_of_row.max())
    rows = np.argsort(design_of_row.astype(small_type), kind="stable")
    if not run_ids:
        return RunOrder(rows, np.arange(len(rows)))
    sort_keys = [_sort_key(column) for column in run_ids]
    if len(sort_keys) > 1 or _falls_within_a_design(sort_keys[0], design_of_row, rows):
        rows = np.lexsort([*reversed(sort_keys), design_of_row])
    return RunOrder(rows, _run_starts([*sort_keys, design_of_row], rows))


def _sort_key(column: Column) -> Floats | Ints:
    """Return the run numbers. Seeds and names count in the order in which they first come up."""
    if not column.is_numeric or name_hints.names_seeds(column.name):
        return column.groups
    if not np.isfinite(column.numbers).all():
        return column.groups
    return column.numbers


def _falls_within_a_design(sort_key: Floats | Ints, design_of_row: Ints, rows: Ints) -> bool:
    """Return whether `rows`, which are sorted by design, still need sorting by the key."""
    ordered = sort_key[rows]
    falls = np.flatnonzero(ordered[1:] < ordered[:-1])
    return bool((design_of_row[rows[falls]] == design_of_row[rows[falls + 1]]).any())


def _run_starts(keys: list[Floats | Ints], rows: Ints) -> Ints:
    """Return the indices in `rows` at which any of the keys, each of shape (rows,), changes."""
    is_start = np.zeros(len(rows), bool)
    is_start[0] = True
    for key in keys:
        ordered = key[rows]
        is_start[1:] |= ordered[1:] != ordered[:-1]
        if is_start.all():
            break
    return np.flatnonzero(is_start)
