"""A table with a column, or a row, per design."""

import numpy as np

from rsel.base.errors import RselError
from rsel.tables import vocabulary
from rsel.tables.column import Column
from rsel.tables.groups import first_rows, joint_groups
from rsel.tables.outputs import Runs, designs_in, outputs_of
from rsel.tables.reading import quoted
from rsel.tables.roles import Roles, is_remark, leave_the_rest
from rsel.tables.spelling import MISSING
from rsel.tables.table import Table


def measures(roles: Roles) -> list[Column]:
    return [column for column in roles.open if column.is_numeric and not is_remark(column)]


def without_summary_columns(columns: list[Column]) -> list[Column]:
    """Beside designs, "Max" may be one more; but not if there is a mean too."""
    summaries = [column for column in columns if vocabulary.is_summary(column.name)]
    if not any(
        vocabulary.is_centre(c.name) or vocabulary.tells_of_spread(c.name) for c in summaries
    ):
        return columns
    return [column for column in columns if not vocabulary.is_summary(column.name)]


def read_wide(table: Table, roles: Roles, labels: list[Column]) -> Runs:
    """With `labels`, the columns that name each row's design; without, a design is a column."""
    reading = table.reading
    roles.settle(*labels)
    numeric = measures(roles)
    columns = without_summary_columns(numeric)
    if not columns or (len(columns) < 2 <= len(numeric)):
        raise not_runs(table, numeric)
    for column in numeric:
        reading.roles[column.name] = "output"
        if column not in columns:
            reading.leave_column(column.name, "remark", "summaries")
    roles.settle(*numeric)
    for column in roles.open:
        has_runs = np.isfinite(column.numbers) | column.where(lambda t: t and MISSING.fullmatch(t))
        if not is_remark(column) and has_runs.any():
            outputs_of(table, column, may_be_empty=True)  # A design whose runs mostly failed.
    cells = np.column_stack([outputs_of(table, column, may_be_empty=True) for column in columns])
    leave_the_rest(table, roles)
    reading.keys = {"layout": "wide"}
    if labels:
        groups = joint_groups(labels)
        designs = designs_in(table, labels, first_rows(groups))
        order = np.argsort(groups, kind="stable")
        lines = [part.ravel() for part in np.split(cells[order], np.bincount(groups).cumsum()[:-1])]
        reading.keys["design"] = [column.name for column in labels]
        reading.roles |= dict.fromkeys(reading.keys["design"], "design")
        named, each = (
            f"a row each, named by {quoted(reading.keys['design'])}",
            f"in {quoted(c.name for c in columns)}",
        )
    else:
        for counter in [c for c in roles.counters[:1] if np.isfinite(c.numbers).all()]:
            if counter.levels == len(table):
                cells = cells[np.argsort(counter.numbers, kind="stable")]
        designs, lines = [{"design": column.name} for column in columns], list(cells.T)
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
    return RselError(
        f"{table.path}: {quoted(column.name for column in columns)} are summaries, not runs; "
        "export the result of each run"
    )
