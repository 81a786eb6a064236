"""Whether a table of runs is long or wide."""

import re
from typing import Any

import numpy as np

from rsel.base.errors import RselError
from rsel.tables.files.column import Column
from rsel.tables.files.groups import count_groups
from rsel.tables.files.spelling import is_missing_mark
from rsel.tables.files.table import FILE, Table
from rsel.tables.options import RunOptions
from rsel.tables.reading import quoted, toss_up
from rsel.tables.roles import cells, name_hints
from rsel.tables.roles.named import Roles
from rsel.tables.roles.wide import measures, not_runs

# Columns so many times apart in size are more like outputs than like designs.
_UNLIKE = 6.0
_WIDE: dict[str, Any] = {"layout": "wide"}


def require_no_summaries(table: Table, roles: Roles) -> None:
    """A mean and a deviation for each setting, and for no run in particular, are no runs."""
    numeric = [c for c in table.columns.values() if c.is_numeric and c not in roles.design]
    told = (name_hints.tells_of_spread, name_hints.tells_of_centre)
    if roles.marks or (roles.design and roles.output):
        return
    if all(any(tells(c.name) for c in numeric) for tells in told):
        plain = [c for c in roles.open if not any(tells(c.name) for tells in told)]
        settings = [c for c in plain if cells.may_be_set(c)] + roles.design
        if (
            settings
            and cells.identify_rows(settings)
            and sum(c.is_numeric for c in plain) < len(settings) + 2
        ):
            raise not_runs(table, [c for c in numeric if c not in settings])


def wide_labels(table: Table, roles: Roles, options: RunOptions) -> list[Column] | None:
    """None for a long table. For a wide one, the columns that name each row's design, if any."""
    if options.over and options.layout == "wide":
        raise RselError("problem.over: needs a row per run; a wide table has none, so remove it")
    is_long = roles.output is not None or options.over or options.reduce
    if options.layout == "long" or (is_long and options.layout is None):
        return None
    labels = roles.design or _labels(roles)
    if options.layout == "wide":
        return [c for c in labels if roles.design or not (table.files and c.name == FILE)]
    outputs = [column for column in measures(roles) if column not in labels]
    if labels:
        return labels if _has_a_row_a_design(table, labels, outputs) else None
    return [] if _has_a_column_a_design(table, roles, outputs) else None


def rows_as_designs(table: Table) -> dict[str, dict[str, Any]]:
    """Offers for a table with columns such as run1 and run2, whatever else is asked of it."""
    names = list(table.columns)
    if len(runs := list(filter(name_hints.names_a_run, names))) < 2:
        return {}
    after = names[names.index(runs[-1]) + 1 :]
    rest = [{"ignore": after}, {}] if not all(map(name_hints.is_summary, after)) else [{}]
    return {
        f"a row is a design, named by {quoted(names[:size])}"
        + ", with no other columns" * bool(keys): (_WIDE | {"design": names[:size]} | keys)
        for size in range(min(names.index(runs[0]), 4), 0, -1)
        for keys in rest
        if cells.identify_rows([table.columns[name] for name in names[:size]])
    }


def _labels(roles: Roles) -> list[Column]:
    labels = list(filter(_is_label, roles.open))
    numeric = [c for c in measures(roles) if c not in labels]
    runs = [column for column in numeric if name_hints.names_a_run(column.name)]
    if roles.counters or not name_hints.number_runs([column.name for column in runs]):
        return labels
    # In front of run1, run2 and so on, the other numbers are a design's settings.
    settings = numeric[: numeric.index(runs[0])]
    is_from_the_start = bool(re.search(r"(?<!\d)0*[01](?!\d)", runs[0].name))
    are_set = all(c.is_whole or c.is_repetitive or _rises(c) or len(c) == 2 for c in settings)
    is_label = labels + settings * (are_set and is_from_the_start)
    return [column for column in roles.open if column in is_label]


def _is_label(column: Column) -> bool:
    is_named = name_hints.names_designs(column.name)
    if column.is_numeric:
        return is_named and (cells.counts(column) or cells.may_be_set(column))
    if cells.is_remark(column) or column.is_constant:
        return is_named and not column.is_empty.any()
    # Not the outputs of a design whose runs mostly failed.
    is_missing = column.rows_where(lambda text: not text or is_missing_mark(text))
    return not (np.isfinite(column.numbers).any() or is_missing.all()) or is_named


def _rises(column: Column) -> bool:
    return len(column) > 2 and bool((np.diff(column.numbers) > 0).all())


def _has_a_row_a_design(table: Table, labels: list[Column], outputs: list[Column]) -> bool:
    varying = [column for column in outputs if not column.is_constant or len(table) == 1]
    if len(varying) < 2 or count_groups(labels) < len(table):
        return False
    names, keyed = (
        [c.name for c in outputs if not name_hints.is_summary(c.name)],
        [c.name for c in labels],
    )
    if name_hints.number_runs(names):
        return True
    if len(names) < 2 or any(name_hints.tells_of_spread(c.name) for c in outputs):
        raise not_runs(table, outputs)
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
    if roles.marks and all(mark.group_count < len(table) for mark in roles.marks):
        return False
    if len(numeric) < 2:
        return not any(column.is_constant and not column.is_numeric for column in roles.open)
    _require_runs(table, numeric, has_run_numbers=bool(roles.marks))
    if all(name_hints.names_a_run(c.name) for c in numeric):
        readings: dict[str, dict] = {f"by '{c.name}'": {"design": [c.name]} for c in roles.marks}
        question = f"{quoted(c.name for c in numeric)} may be runs, with a design in each row."
        raise toss_up(table.path, question, {**readings, "each column is a design": _WIDE})
    if not roles.marks:
        _require_no_index(table, numeric)
    settings = [column for column in numeric if column.is_repetitive and not column.is_constant]
    most = max(column.group_count for column in numeric) if settings else 0
    settings = [c for c in settings if 2 * c.group_count <= most or cells.is_planned(c)]
    outputs = [c for c in numeric if c not in settings and not c.is_constant]
    if not (settings and outputs):
        _require_one_kind(table, [c for c in numeric if not c.is_constant])
        return True
    readings = {
        f"a row is a run, and '{column.name}' the output": {"layout": "long", "output": column.name}
        for column in sorted(outputs, key=lambda c: not name_hints.names_values(c.name))[:5]
    }
    design = quoted(column.name for column in settings)
    question = f"{design} may name the design of each run, or hold a design's outputs."
    if not (any(c.is_constant for c in numeric) and any(map(cells.is_planned, settings))):
        readings["each column is a design"] = _WIDE
    raise toss_up(table.path, question, readings)


def _require_one_kind(table: Table, numeric: list[Column]) -> None:
    """Columns of unlike names, and of unlike sizes or units, may be the outputs of one design."""
    if len({re.sub(r"[\d.]+|\b\w\b", "", column.name) for column in numeric}) < 2:
        return
    sizes = [np.nanmedian(np.abs(column.numbers)) for column in numeric]
    if max(sizes) > _UNLIKE * min(sizes) > 0:
        raise toss_up(
            table.path,
            f"{quoted(c.name for c in numeric)} differ so much in size that they may be outputs of "
            "one design. If so, add a column that names the design of each run.",
            {"each column is a design": _WIDE},
        )


def _require_runs(table: Table, numeric: list[Column], *, has_run_numbers: bool) -> None:
    """Deviations may stand beside several designs' runs; beside a column or two, they are all."""
    told = name_hints.tells_of_spread, name_hints.tells_of_centre, name_hints.is_summary
    others = [c for c in numeric if not any(tells(c.name) for tells in told)]
    are_runs = len(others) + has_run_numbers > 2 or any(c.is_repetitive for c in others)
    if not are_runs and any(name_hints.tells_of_spread(column.name) for column in numeric):
        raise not_runs(table, numeric)


def _require_no_index(table: Table, numeric: list[Column]) -> None:
    """A first column that counts up is no design's outputs."""
    first, name = numeric[0], numeric[0].name
    if _rises(first) and name_hints.names_steps(name):
        question = f"'{name}' seems to count the steps of one run, not independent runs."
        raise toss_up(table.path, question, {"each row is a run of its own": {"run": name}})
    is_unlike = _rises(first) and (len(table) > 7 or first.is_whole > numeric[-1].is_whole)
    if is_unlike or (len(table) > 2 and cells.counts_up(first) and not first.is_repetitive):
        raise toss_up(
            table.path,
            f"'{name}' may number the runs, or name a design in each row.",
            {
                "it numbers the runs, and each other column is a design": {"run": name},
                "the other columns are runs of its designs": {"layout": "wide", "design": [name]},
                "it is a design like the other columns": {"layout": "wide"},
            },
        )
