"""Rows of means and deviations among the runs. They must not be counted as runs."""

import numpy as np

from rsel.base.arrays import Flags, Floats, Ints
from rsel.tables.files.column import Column
from rsel.tables.files.table import Table
from rsel.tables.options import RunOptions
from rsel.tables.reading import TossUp, ambiguity_error
from rsel.tables.roles import name_hints, tuning
from rsel.tables.roles.first_roles import may_be_a_counter


def without_summary_rows(table: Table, options: RunOptions) -> Table:
    """Return the table without the rows that say that they are summaries.

    Ask about rows that only look so, unless the key `skip_rows` has settled which rows to keep.
    """
    may_guess = options.skip_rows is None
    counters = _counters(table, options)
    is_summary = np.zeros(len(table), bool)
    for column in table.named_columns:
        if column.plain_numbers is None:
            is_summary |= _labelled_rows(column, is_counter=column in counters, may_guess=may_guess)
    if may_guess and counters:
        is_unnumbered = counters[0].empty_rows & ~is_summary
        _require_means(table, counters[0], np.flatnonzero(is_unnumbered))
        is_summary |= is_unnumbered
    table = table.keep_rows(~is_summary, "summaries")

    if may_guess and not counters:
        start = _footer_start(table)
        if start is not None:
            footer = np.arange(start, len(table))
            raise _ask(table, footer, "and any below it look like summaries of the rows above.")
    return table


def _counters(table: Table, options: RunOptions) -> list[Column]:
    """Return the columns of run numbers, as far as they can be told among summaries."""
    if options.run is None:
        numeric = [column for column in table.named_columns if column.is_numeric]
        counters = [column for column in numeric if may_be_a_counter(column)]
    else:
        counters = [table.find(name, "problem.run") for name in options.run]
    has_other_role = [*(options.design or ()), options.output]
    return [column for column in counters if column.name not in has_other_role]


def _labelled_rows(column: Column, *, is_counter: bool, may_guess: bool) -> Flags:
    """Return for each row whether this column labels it as a summary. Shape (rows,)."""
    has_label = column.rows_where(name_hints.is_summary)
    if is_counter or not has_label.any():
        return has_label
    if column.is_numeric:
        return has_label & np.isnan(column.numbers)  # 95% may be an output.
    if may_guess and _labels_form_a_footer(column, has_label):
        return has_label
    return np.zeros(len(column), bool)


def _labels_form_a_footer(column: Column, has_label: Flags) -> bool:
    """Return whether the labels come last, once each, with a mean or a total among them.

    Otherwise, in a column of names, "max" may well be a design.
    """
    start = int(has_label.argmax())
    if start == 0 or not has_label[start:].all():
        return False
    if len(column) - start > tuning.LONGEST_LABELLED_FOOTER:
        return False
    labels = [column.text(row) for row in range(start, len(column))]
    if len(set(labels)) < len(labels):
        return False
    return any(map(name_hints.is_centre, labels))


def _require_means(table: Table, counter: Column, rows: Ints) -> None:
    """Ask about these rows, which have no run number, unless they hold means."""
    for row in rows[: tuning.UNNUMBERED_ROWS_CHECKED]:
        if not _sums_up_rows_above(table, counter, row):
            raise _ask(table, rows, f"has no '{counter.name}', so it may be a summary.")


def _sums_up_rows_above(table: Table, counter: Column, row: int) -> bool:
    """Return whether `row` holds a mean of the numbered rows just above, as JaamSim writes it."""
    # JaamSim puts the mean's confidence interval in a column that has no name.
    if any(not column.empty_rows[row] for column in table.unnamed.values()):
        return True
    block = _last_numbered_block(counter.empty_rows[:row])
    if len(block) < 2:
        return False
    for column in table.named_columns:
        if column is counter or not column.is_numeric:
            continue
        if _shows_mean(column, row, column.numbers[block], tuning.ROUNDING_OVER_SD):
            return True
    return False


def _last_numbered_block(is_unnumbered: Flags) -> Ints:
    """Return the rows of the last unbroken stretch of rows that have a run number."""
    numbered = np.flatnonzero(~is_unnumbered)
    if len(numbered) == 0:
        return numbered
    breaks = np.flatnonzero(is_unnumbered[: numbered[-1]])
    if len(breaks) == 0:
        return numbered
    return numbered[numbered > breaks[-1]]


def _shows_mean(column: Column, row: int, values: Floats, rounding_over_sd: float) -> bool:
    """Return whether a cell is the rounded mean of `values`, with digits enough to be sure."""
    text = column.text(row) or ""
    decimals = 0
    if column.decimal_mark in text:
        decimals = len(text.rpartition(column.decimal_mark)[2])
    rounding = tuning.ROUNDING_ERROR * 10.0**-decimals
    error = abs(column.numbers[row] - values.mean())
    return bool(error <= rounding < rounding_over_sd * values.std())


def _footer_start(table: Table) -> int | None:
    """Return the row from which the table ends in summaries without labels, if it seems to."""
    filled_at_end = [column for column in table.named_columns if not column.empty_rows[-1]]
    if not filled_at_end or not all(column.is_numeric for column in filled_at_end):
        return None
    columns = filled_at_end[: tuning.FOOTER_COLUMNS]
    size = len(table)
    earliest = max(size - tuning.LONGEST_FOOTER, tuning.ROWS_ABOVE_FOOTER)
    for start in range(earliest, size):
        follows_empty_row = table.lines[start] > table.lines[start - 1] + 1
        stands_apart = bool(follows_empty_row and size - start < start)
        if not stands_apart and (len(columns) < 2 or size > tuning.ROWS_FOR_FOOTER_SEARCH):
            continue
        if _is_footer(columns, start, stands_apart=stands_apart):
            return start
    return None


def _is_footer(columns: list[Column], start: int, *, stands_apart: bool) -> bool:
    """Return whether row `start` holds the means of the rows above it.

    If the rows from there on stand apart, it is enough that one is far off in all columns.
    """
    rounding_over_sd = tuning.STRICT_ROUNDING_OVER_SD
    if stands_apart:
        rounding_over_sd = tuning.ROUNDING_OVER_SD
    shows_mean = []  # For each column.
    is_far = []  # For each column, an array over the rows from `start` on.
    for column in columns:
        above = column.numbers[:start]
        above = above[np.isfinite(above)]
        if len(above) < tuning.ROWS_ABOVE_FOOTER:
            continue
        shows_mean.append(_shows_mean(column, start, above, rounding_over_sd))
        distances = np.abs(column.numbers[start:] - above.mean())
        is_far.append(distances > tuning.FAR_SDS * above.std())
    if not shows_mean:
        return False
    if all(shows_mean):
        return True
    return bool(stands_apart and np.all(is_far, axis=0).any())


def _ask(table: Table, rows: Ints, question: str) -> TossUp:
    """Return the error that asks whether these rows are runs."""
    lines = table.lines[rows[: tuning.MOST_ROWS_OFFERED]].tolist()
    offers = {"they are no runs": {"skip_rows": lines}, "they are runs": {"skip_rows": []}}
    return ambiguity_error(table.location(int(rows[0])), question, offers)
