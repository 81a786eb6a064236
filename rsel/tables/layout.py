"""Whether a table of runs is long or wide."""

import numpy as np

from rsel.tables import vocabulary
from rsel.tables.column import Column
from rsel.tables.design_columns import is_planned
from rsel.tables.groups import count_groups
from rsel.tables.options import RunOptions
from rsel.tables.reading import quoted, toss_up
from rsel.tables.roles import Roles, counts_up, is_remark
from rsel.tables.spelling import MISSING
from rsel.tables.table import FILE, Table
from rsel.tables.wide import measures, not_runs, without_summary_columns


def wide_labels(table: Table, roles: Roles, options: RunOptions) -> list[Column] | None:
    """None for a long table. For a wide one, the columns that name each row's design, if any."""
    if options.layout == "long" or (roles.output is not None and options.layout is None):
        return None
    labels = roles.design or _labels(roles)
    if options.layout == "wide":
        return [c for c in labels if roles.design or not (table.files and c.name == FILE)]
    outputs = [column for column in measures(roles) if column not in labels]
    if labels:
        return labels if _has_a_row_a_design(table, labels, outputs) else None
    return [] if _has_a_column_a_design(table, roles, outputs) else None


def _labels(roles: Roles) -> list[Column]:
    labels = list(filter(_is_label, roles.open))
    numeric = without_summary_columns([c for c in measures(roles) if c not in labels])
    runs = [column for column in numeric if vocabulary.names_a_run(column.name)]
    settings = [column for column in numeric if column not in runs]
    # Beside run1, run2 and so on, the other numbers are a design's settings.
    are_set = all(c.is_whole or c.is_repetitive or _rises(c) or len(c) == 2 for c in settings)
    if are_set and not roles.counters and vocabulary.number_runs([column.name for column in runs]):
        return [column for column in roles.open if column in labels + settings]
    return labels


def _is_label(column: Column) -> bool:
    is_named = vocabulary.names_designs(column.name)
    if column.is_numeric:
        return is_named and (column.is_whole or column.is_repetitive)
    if is_remark(column) or column.is_constant:
        return is_named
    # Not the outputs of a design whose runs mostly failed.
    is_missing = column.where(lambda text: not text or MISSING.fullmatch(text))
    return is_named or not (np.isfinite(column.numbers).any() or is_missing.all())


def _rises(column: Column) -> bool:
    return len(column) > 2 and bool((np.diff(column.numbers) > 0).all())


def _has_a_row_a_design(table: Table, labels: list[Column], outputs: list[Column]) -> bool:
    if len(outputs) < 2 or any(vocabulary.names_values(column.name) for column in outputs):
        return False
    if count_groups(labels) < len(table):
        return False
    names, keyed = [c.name for c in without_summary_columns(outputs)], [c.name for c in labels]
    if len(names) < 2 or any(map(vocabulary.tells_of_spread, names)):
        raise not_runs(table, outputs)
    if vocabulary.number_runs(names):
        return True
    raise toss_up(
        table.path,
        f"has one row per design. If {quoted(names)} are different outputs, that is one run per "
        "design, which cannot show how much runs vary: make at least two of each.",
        {
            "these columns are runs of one output": {"layout": "wide", "design": keyed},
            "they are designs, and each row is a run": {"layout": "wide", "ignore": keyed},
        },
    )


def _has_a_column_a_design(table: Table, roles: Roles, numeric: list[Column]) -> bool:
    """For a table of numbers alone."""
    if len(numeric) < 2:
        return not any(column.is_constant and not column.is_numeric for column in roles.open)
    marks = [column for column in (*roles.counters, *roles.seeds) if not column.is_constant]
    if "[step]" in table.columns or (marks and count_groups(marks) < len(table)):
        return False
    _require_runs(table, numeric, has_run_numbers=bool(marks))
    if not marks:
        _require_no_index(table, numeric)
    settings = [column for column in numeric if column.is_repetitive and not column.is_constant]
    most = max(column.levels for column in numeric) if settings else 0
    settings = [c for c in settings if 2 * c.levels <= most or is_planned(c, None)]
    if not 0 < len(settings) < len(numeric):
        return True
    if any(vocabulary.names_values(c.name) and c.name.lower() != "y" for c in numeric):
        return False
    design = [column.name for column in settings]
    readings = {
        f"a row is a run, and '{column.name}' the output": {"design": design, "output": column.name}
        for column in [column for column in numeric if column not in settings][:5]
    }
    raise toss_up(
        table.path,
        f"{quoted(design)} may name the design of each run, or hold a design's outputs.",
        {**readings, "each column is a design": {"layout": "wide"}},
    )


def _require_runs(table: Table, numeric: list[Column], *, has_run_numbers: bool) -> None:
    """Deviations may stand beside several designs' runs; beside a column or two, they are all."""
    told = vocabulary.tells_of_spread, vocabulary.tells_of_centre
    others = [c for c in without_summary_columns(numeric) if not any(t(c.name) for t in told)]
    are_runs = len(others) + has_run_numbers > 2 or any(c.is_repetitive for c in others)
    if not are_runs and any(vocabulary.tells_of_spread(column.name) for column in numeric):
        raise not_runs(table, numeric)


def _require_no_index(table: Table, numeric: list[Column]) -> None:
    """A first column that counts up is no design's outputs."""
    first, name = numeric[0], numeric[0].name
    if _rises(first) and vocabulary.names_steps(name):
        question = f"'{name}' seems to count the steps of one run, not independent runs."
        raise toss_up(table.path, question, {"each row is a run of its own": {"run": name}})
    is_unlike = _rises(first) and (len(table) > 7 or first.is_whole > numeric[-1].is_whole)
    if is_unlike or (len(table) > 2 and counts_up(first) and not first.is_repetitive):
        raise toss_up(
            table.path,
            f"'{name}' may number the runs, or name a design in each row.",
            {
                "it numbers the runs, and each other column is a design": {"run": name},
                "the other columns are runs of its designs": {"layout": "wide", "design": [name]},
                "it is a design like the other columns": {"layout": "wide"},
            },
        )
