"""Reading a wide table, which has a column, or a row, for each design."""

import numpy as np

from rsel.base.arrays import Floats
from rsel.tables.files.column import Column, names_of, without
from rsel.tables.files.groups import first_rows, joint_groups, split_by_group
from rsel.tables.files.spelling import is_missing_mark
from rsel.tables.files.table import Table
from rsel.tables.reading import Reading, quoted
from rsel.tables.roles import cells, name_hints
from rsel.tables.roles.column_roles import Roles, note_unused_columns
from rsel.tables.roles.outputs import Runs, designs_in, outputs_of
from rsel.tables.roles.summary_columns import find_summary_columns, not_runs_error


def read_wide(table: Table, roles: Roles, labels: list[Column], *, may_ask: bool) -> Runs:
    """Return the runs of the design that `labels` name in each row; without any, of each column.

    Without `may_ask`, a column that only may be a summary is taken as runs.
    """
    roles.mark_assigned(*labels)
    columns = _assign_run_columns(table, roles, may_ask=may_ask)
    _refuse_failed_runs(table, roles.unassigned)
    values = np.column_stack([outputs_of(table, column, may_be_empty=True) for column in columns])
    note_unused_columns(table.reading, roles)
    table.reading.keys = {"layout": "wide"}
    if labels:
        runs = _rows_as_designs(table, labels, columns, values)
    else:
        runs = _columns_as_designs(roles, columns, values)
    _note_gaps(table.reading, runs.outputs)
    return runs._replace(outputs=[outputs[np.isfinite(outputs)] for outputs in runs.outputs])


def _assign_run_columns(table: Table, roles: Roles, *, may_ask: bool) -> list[Column]:
    """Return the columns that hold runs: all unassigned columns of numbers but the summaries."""
    numeric = roles.numeric_columns()
    summaries = find_summary_columns(table, numeric, may_ask=may_ask)
    columns = without(numeric, summaries)
    names = names_of(columns)
    if all(name_hints.mentions_spread(name) or name_hints.is_centre(name) for name in names):
        raise not_runs_error(table, numeric)
    for column in numeric:
        if column in summaries:
            table.reading.leave_column(column.name, "remark", "summaries")
        else:
            table.reading.roles[column.name] = "output"
    roles.mark_assigned(*numeric)
    return columns


def _refuse_failed_runs(table: Table, text_columns: list[Column]) -> None:
    """Refuse a column of text with some numbers or NA: a design whose runs mostly failed."""
    for column in text_columns:
        is_run = np.isfinite(column.numbers) | column.rows_where(is_missing_mark)
        if is_run.any() and not cells.is_remark(column):
            outputs_of(table, column, may_be_empty=True)  # This raises at the first failed run.


def _rows_as_designs(
    table: Table, labels: list[Column], columns: list[Column], values: Floats
) -> Runs:
    """Return each row of `values`, shape (rows, columns), as runs, with NaN for empty cells.

    Rows with the same labels are joined.
    """
    design_of_row = joint_groups(labels)
    designs = designs_in(table, labels, first_rows(design_of_row))
    label_names = names_of(labels)
    table.reading.keys["design"] = label_names
    table.reading.roles |= dict.fromkeys(label_names, "design")
    return Runs(
        designs=designs,
        outputs=[rows.ravel() for rows in split_by_group(values, design_of_row)],
        designs_phrase=f"a row each, named by {quoted(label_names)}",
        runs_phrase=f"in {quoted(names_of(columns))}",
    )


def _columns_as_designs(roles: Roles, columns: list[Column], values: Floats) -> Runs:
    """Return each column of `values`, shape (rows, columns), as runs, with NaN for empty cells.

    They are put in the order of the run numbers, if each row has its own.
    """
    if roles.counters:
        counter = roles.counters[0]
        if np.isfinite(counter.numbers).all() and counter.group_count == len(counter):
            values = values[np.argsort(counter.numbers, kind="stable")]
    names = names_of(columns)
    return Runs(
        designs=[{"design": name} for name in names],
        outputs=list(values.T),
        designs_phrase=f"the columns {quoted(names)}",
        runs_phrase="",
    )


def _note_gaps(reading: Reading, outputs_by_design: list[Floats]) -> None:
    """Note empty cells before a design's last run. Those after it only mean fewer runs."""
    gap_count = 0
    for outputs in outputs_by_design:
        last_run = np.flatnonzero(np.isfinite(outputs)).max(initial=0)
        gap_count += int(np.isnan(outputs[:last_run]).sum())
    if gap_count:
        reading.notices.append(
            f"{gap_count:,} empty cell(s) between runs are passed over. If they are failed runs, "
            "the means are biased: make those runs again."
        )
