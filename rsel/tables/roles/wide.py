"""A table with a column, or a row, per design."""

import re
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from rsel.base.arrays import Floats
from rsel.base.errors import RselError
from rsel.tables.files.column import Column
from rsel.tables.files.groups import first_rows, joint_groups
from rsel.tables.files.spelling import is_missing_mark
from rsel.tables.files.table import Table
from rsel.tables.reading import quoted, toss_up
from rsel.tables.roles import cells, name_hints
from rsel.tables.roles.named import Roles, leave_the_rest
from rsel.tables.roles.outputs import Runs, designs_in, outputs_of

_CHECKED = re.compile(r"mean|average|avg|median|totals?|sum|min(imum)?|max(imum)?", re.IGNORECASE)
_SUMMARIES: list[Callable[..., Any]] = [
    np.nanmin,
    np.nanmax,
    np.nanmean,
    np.nanmedian,
    np.nansum,
]
_SUMMARIES += [partial(spread, ddof=ddof) for spread in (np.nanstd, np.nanvar) for ddof in (0, 1)]


def measures(roles: Roles) -> list[Column]:
    """The numeric columns that have no role yet."""
    return [column for column in roles.open if column.is_numeric]


def _summaries(table: Table, numeric: list[Column], *, is_keyed: bool) -> list[Column]:
    """The columns that are named as summaries of the others, and whose cells agree."""
    named = [column for column in numeric if name_hints.is_summary(column.name)]
    rest = [column.numbers for column in numeric if column not in named]
    if not named or len(rest) < 2:
        return []
    with warnings.catch_warnings(action="ignore"):  # Of rows with no runs.
        figures = [summary(rest, axis=0) for summary in _SUMMARIES]
    exact = [c for c in named if c.is_constant or any(_shows(c, own) for own in figures)]
    if "summaries" in table.reading.left_out:  # A sheet with such rows has such columns too.
        return named
    if exact:  # Counts, quantiles and intervals go with a mean, and cannot be checked.
        last = max(place for place, column in enumerate(numeric) if column not in named)
        trailing = [column for column in numeric[last + 1 :] if not _CHECKED.fullmatch(column.name)]
        return [column for column in named if column in exact + trailing]
    least, most = figures[:2]
    doubted = [c for c in named if ((least <= c.numbers) & (c.numbers <= most)).all()]
    if doubted and not is_keyed:
        names = [column.name for column in doubted]
        raise toss_up(
            table.path,
            f"{quoted(names)} may sum up the other columns, though it is not quite their mean.",
            {"it is a summary": {"ignore": names}, "it is like the others": {"layout": "wide"}},
        )
    return []


def _shows(column: Column, values: Floats) -> bool:
    """Whether its cells are those values, as far as they are written out."""
    texts = [column.text(row) or "" for row in range(min(len(column), 50))]
    places = max(len(found[1]) if (found := re.search(r"[.,](\d+)", t)) else 0 for t in texts)
    errors = np.abs(column.numbers - values)
    return bool(
        (errors[np.isfinite(errors)] <= 0.51 * 10.0**-places + 1e-9 * np.nanmax(abs(values))).all()
    )


def read_wide(table: Table, roles: Roles, labels: list[Column], *, is_keyed: bool) -> Runs:
    """With `labels`, the columns that name each row's design; without, a design is a column."""
    reading = table.reading
    roles.settle(*labels)
    numeric = measures(roles)
    summaries = _summaries(table, numeric, is_keyed=is_keyed)
    columns = [column for column in numeric if column not in summaries]
    if not columns or all(
        name_hints.tells_of_spread(c.name) or name_hints.is_centre(c.name) for c in columns
    ):
        raise not_runs(table, numeric)
    for column in numeric:
        reading.roles[column.name] = "output"
        if column not in columns:
            reading.leave_column(column.name, "remark", "summaries")
    roles.settle(*numeric)
    for column in roles.open:
        has_runs = np.isfinite(column.numbers) | column.rows_where(is_missing_mark)
        if not cells.is_remark(column) and has_runs.any():
            outputs_of(table, column, may_be_empty=True)  # A design whose runs mostly failed.
    values = np.column_stack([outputs_of(table, column, may_be_empty=True) for column in columns])
    leave_the_rest(table, roles)
    reading.keys = {"layout": "wide"}
    if labels:
        groups = joint_groups(labels)
        designs = designs_in(table, labels, first_rows(groups))
        order = np.argsort(groups, kind="stable")
        lines = [
            part.ravel() for part in np.split(values[order], np.bincount(groups).cumsum()[:-1])
        ]
        reading.keys["design"] = [column.name for column in labels]
        reading.roles |= dict.fromkeys(reading.keys["design"], "design")
        named, each = (
            f"a row each, named by {quoted(reading.keys['design'])}",
            f"in {quoted(c.name for c in columns)}",
        )
    else:
        for counter in [c for c in roles.counters[:1] if np.isfinite(c.numbers).all()]:
            if counter.group_count == len(table):
                values = values[np.argsort(counter.numbers, kind="stable")]
        designs, lines = [{"design": column.name} for column in columns], list(values.T)
        named, each = f"the columns {quoted(column.name for column in columns)}", ""
    if gaps := sum(
        int(np.isnan(line[: np.flatnonzero(np.isfinite(line)).max(initial=0)]).sum())
        for line in lines
    ):
        reading.notices.append(
            f"{gaps:,} empty cell(s) between runs are passed over. If they are failed runs, the "
            "means are biased: make those runs again."
        )
    return Runs(designs, [line[np.isfinite(line)] for line in lines], named, each)


def not_runs(table: Table, columns: list[Column]) -> RselError:
    """The error for columns that hold summaries."""
    return RselError(
        f"{table.path}: {quoted(column.name for column in columns)} are summaries, not runs; "
        "export the result of each run"
    )
