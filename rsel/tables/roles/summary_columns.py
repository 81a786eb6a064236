"""Columns of means and deviations: beside the runs of a wide table, or in place of any runs."""

import re
import warnings

import numpy as np

from rsel.base.arrays import Floats
from rsel.base.errors import RselError
from rsel.tables.files.column import Column, names_of, without
from rsel.tables.files.spelling import count_decimals
from rsel.tables.files.table import Table
from rsel.tables.reading import ambiguity_error, quoted
from rsel.tables.roles import cells, name_hints, tuning
from rsel.tables.roles.column_roles import Roles

# The summaries that must agree with the runs to be taken as such.
_CHECKABLE = re.compile(r"mean|average|avg|median|totals?|sum|min(imum)?|max(imum)?", re.IGNORECASE)


def not_runs_error(table: Table, columns: list[Column]) -> RselError:
    """Return the error for a table in which these columns hold summaries, and none holds runs."""
    return RselError(
        f"{table.path}: {quoted(names_of(columns))} are summaries, not runs; "
        "export the result of each run"
    )


def refuse_table_of_summaries(table: Table, roles: Roles) -> None:
    """Refuse a mean and a deviation for each combination of settings, with no run ids."""
    if roles.run_ids or (roles.design and roles.output is not None):
        return
    numeric = [column for column in without(table.named_columns, roles.design) if column.is_numeric]
    has_spread = any(map(name_hints.mentions_spread, names_of(numeric)))
    has_centre = any(map(name_hints.mentions_centre, names_of(numeric)))
    if not (has_spread and has_centre):
        return
    others = [
        column
        for column in roles.unassigned
        if not (name_hints.mentions_spread(column.name) or name_hints.mentions_centre(column.name))
    ]
    settings = [column for column in others if cells.may_be_a_setting(column)] + roles.design
    if not settings or not cells.identify_rows(settings):
        return
    # Two further columns of numbers may be the runs of a wide table.
    if sum(column.is_numeric for column in others) < len(settings) + 2:
        raise not_runs_error(table, without(numeric, settings))


def find_summary_columns(table: Table, numeric: list[Column], *, may_ask: bool) -> list[Column]:
    """Return those of a wide table's `numeric` columns that sum up the others, row by row.

    The name alone is not enough, as "average" may be a design: the cells must agree.
    """
    named = [column for column in numeric if name_hints.is_summary(column.name)]
    run_columns = without(numeric, named)
    if not named or len(run_columns) < 2:
        return []
    if "summaries" in table.reading.left_out:  # A sheet with such rows has such columns too.
        return named

    statistics = _row_statistics(run_columns)
    confirmed = [column for column in named if _shows_any(column, list(statistics.values()))]
    if confirmed:
        # Counts, quantiles and intervals after the runs go with a mean, and cannot be checked.
        trailing = numeric[numeric.index(run_columns[-1]) + 1 :]
        confirmed += [column for column in trailing if not _CHECKABLE.fullmatch(column.name)]
        return [column for column in named if column in confirmed]

    doubted = []
    for column in named:
        is_between = (statistics["min"] <= column.numbers) & (column.numbers <= statistics["max"])
        if is_between.all():
            doubted.append(column.name)
    if doubted and may_ask:
        raise ambiguity_error(
            table.path,
            f"{quoted(doubted)} may sum up the other columns, though it is not quite their mean.",
            {"it is a summary": {"ignore": doubted}, "it is like the others": {"layout": "wide"}},
        )
    return []


def _row_statistics(columns: list[Column]) -> dict[str, Floats]:
    """Return the usual summaries of each row's numbers. Each has shape (rows,)."""
    values = np.array([column.numbers for column in columns])
    with warnings.catch_warnings(action="ignore"):  # Of rows with no runs.
        return {
            "min": np.nanmin(values, axis=0),
            "max": np.nanmax(values, axis=0),
            "mean": np.nanmean(values, axis=0),
            "median": np.nanmedian(values, axis=0),
            "sum": np.nansum(values, axis=0),
            "population sd": np.nanstd(values, axis=0),
            "sample sd": np.nanstd(values, axis=0, ddof=1),
            "population variance": np.nanvar(values, axis=0),
            "sample variance": np.nanvar(values, axis=0, ddof=1),
        }


def _shows_any(column: Column, statistics: list[Floats]) -> bool:
    """Return whether it is constant, as a count is, or is one of the statistics, rounded."""
    if column.is_constant:
        return True
    first_rows = range(min(len(column), tuning.ROWS_FOR_DECIMALS))
    decimals = max(count_decimals(column.text(row)) for row in first_rows)
    rounding = tuning.ROUNDING_ERROR * 10.0**-decimals
    for statistic in statistics:
        float_error = 1e-9 * np.nanmax(abs(statistic))
        errors = np.abs(column.numbers - statistic)
        if (errors[np.isfinite(errors)] <= rounding + float_error).all():
            return True
    return False
