"""A table of recorded runs: its layout, and whether it holds independent runs at all."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from rsel.base.errors import RselError, suggest
from rsel.base.names import plain_key
from rsel.stats.order import is_sorted
from rsel.tables import omnet, vocabulary
from rsel.tables.column import Column
from rsel.tables.design_columns import is_planned
from rsel.tables.groups import count_groups
from rsel.tables.long import read_long
from rsel.tables.options import RunOptions
from rsel.tables.outputs import Runs
from rsel.tables.reading import Reading, quoted, toss_up
from rsel.tables.roles import Roles, counts_up, first_roles, is_counter, is_remark
from rsel.tables.spelling import MISSING
from rsel.tables.summary_rows import without_summaries
from rsel.tables.table import FILE, Table, read_table
from rsel.tables.wide import measures, not_runs, read_wide, without_summary_columns


def read_runs(path: Path, options: RunOptions) -> tuple[Runs, Reading]:
    """The designs, each one's outputs in the order of its runs, and how the table was read."""
    table = read_table(path, options)
    if omnet.is_records(table):
        table, design = omnet.as_runs(table)
        ending = [n for n in table.columns if n.endswith(f".{options.output}")]
        output = ending[0] if len(ending) == 1 else options.output
        options = options.model_copy(
            update={"design": options.design or design or None, "output": output}
        )
    names = (
        options.run
        if options.run is not None
        else [c.name for c in table.columns.values() if is_counter(c)]
    )
    counters = [
        table.find(name, "problem.run") for name in names if name not in (options.design or ())
    ]
    table = without_summaries(table, counters, may_ask=options.skip_rows is None)
    table.require_named()
    table, options = _one_metric(table, options)
    roles = first_roles(table, options)
    labels = _wide_labels(table, roles, options)
    runs = read_long(table, roles, options) if labels is None else read_wide(table, roles, labels)

    reading, counts = table.reading, [len(outputs) for outputs in runs.outputs]
    if max(counts) < 2:
        if any(map(vocabulary.tells_of_spread, table.columns)):
            raise not_runs(
                table, [column for column in table.columns.values() if column.is_numeric]
            )
        raise RselError(
            f"{path}: has one run per design ({runs.named}), which cannot show how much runs vary; "
            "make at least two of each, or name fewer columns in problem.design"
        )
    reading.is_sorted = is_sorted(runs.outputs)
    each = f"{min(counts):,}" + (f" to {max(counts):,}" if max(counts) > min(counts) else "")
    what = " ".join(filter(None, [runs.each, reading.unit and f"in {reading.unit}"]))
    reading.summary = (
        f"{len(counts):,} designs, {runs.named}; {each} runs each {what}".strip() + "."
    )
    return runs, reading


def _one_metric(table: Table, options: RunOptions) -> tuple[Table, RunOptions]:
    """In a tidy table, keep the rows of the output, and give their values its name."""
    keyed = set(map(plain_key, options.design or ()))
    words = [
        c for c in table.columns.values() if not c.is_numeric and plain_key(c.name) not in keyed
    ]
    wanted = plain_key(options.output or "")
    is_a_column = wanted in map(plain_key, table.columns)
    values = [c for c in table.columns.values() if c.is_numeric and vocabulary.names_values(c.name)]
    if options.metric:
        metrics = [table.find(options.metric, "problem.metric")]
    elif wanted and not is_a_column:
        metrics = [c for c in words if c.is_repetitive and wanted in map(plain_key, c.spellings[1])]
    else:
        ignored = set(map(plain_key, options.ignore or ()))
        metrics = [
            c for c in words if values and plain_key(c.name) not in ignored and _is_metric(c, table)
        ]
    if not metrics:
        return table, options
    metric, names = metrics[0], list(filter(None, metrics[0].spellings[1]))
    if wanted not in map(plain_key, names):
        if wanted and not is_a_column:
            raise RselError(
                f"problem.output: {table.path} has no '{options.output}' under "
                f"'{metric.name}'; {suggest(options.output, names)}"
            )
        question = f"'{metric.name}' names several outputs; name one in problem.output."
        raise toss_up(
            table.path, question, {f"select on '{name}'": {"output": name} for name in names}
        )
    values = values or [
        c
        for c in table.columns.values()
        if c.is_numeric and not c.is_repetitive and not is_counter(c)
    ]
    if len(values) != 1:
        raise RselError(
            f"{table.path}: which column holds the values of '{metric.name}'? Name it 'value'"
        )
    kept = metric.where(lambda text: plain_key(text) == wanted)
    table = table.only(kept, None)
    name = table.columns[metric.name].text(0) or ""
    table.columns = {
        n: c for n, c in table.columns.items() if n not in (metric.name, values[0].name)
    } | {name: replace(table.columns[values[0].name], name=name)}
    table.reading.roles[metric.name] = "metric"
    if not kept.all():
        table.reading.left_out[f"other outputs under '{metric.name}'"] = [f"{(~kept).sum():,} rows"]
    return table, options


def _is_metric(column: Column, table: Table) -> bool:
    """pandas' melt calls its column "variable" also when that names the designs."""
    is_named = vocabulary.names_metrics(column.name) or (
        column.name == "name" and "module" in table.columns
    )
    if not is_named or column.is_constant:
        return False
    others = [
        c for c in table.columns.values() if c is not column and not vocabulary.names_values(c.name)
    ]
    return column.name != "variable" or any(c.is_repetitive and not is_counter(c) for c in others)


def _wide_labels(table: Table, roles: Roles, options: RunOptions) -> list[Column] | None:
    """None for a long table. For a wide one, the columns that name each row's design, if any."""
    if options.layout == "long" or (roles.output is not None and options.layout is None):
        return None
    numeric = measures(roles)
    named = [
        c
        for c in roles.open
        if vocabulary.names_designs(c.name) and (c.is_whole or c.is_repetitive)
    ]
    words = [c for c in roles.open if not (c.is_numeric or is_remark(c) or c.is_constant)]
    words = [c for c in words if not c.where(lambda t: not t or MISSING.fullmatch(t)).all()]
    words = [
        c for c in words if not np.isfinite(c.numbers).any() or vocabulary.names_designs(c.name)
    ]
    labels = roles.design or [c for c in roles.open if c in (*named, *words)]
    series = _longest_series([c for c in numeric if c not in labels])
    rest = without_summary_columns([c for c in numeric if c not in (*labels, *series)] or series)
    if (
        not roles.design
        and not roles.counters
        and series
        and all(c.is_repetitive or labels == [] for c in rest if c not in series)
    ):
        labels = labels + [c for c in rest if c not in series]
    outputs = [c for c in numeric if c not in labels]
    if options.layout == "wide":
        return [c for c in labels if roles.design or not (table.files and c.name == FILE)]
    if not labels:
        return _columns_as_designs(table, roles, numeric)
    if len(outputs) < 2 or any(vocabulary.names_values(c.name) for c in outputs):
        return None
    names, keyed = [c.name for c in without_summary_columns(outputs)], [c.name for c in labels]
    if count_groups(labels) < len(table):
        return None
    if len(names) < 2 or any(map(vocabulary.tells_of_spread, names)):
        raise not_runs(table, outputs)
    if vocabulary.number_runs(names):
        return labels
    raise toss_up(
        table.path,
        f"has one row per design. If {quoted(names)} are different outputs, that is one run per "
        "design, which cannot show how much runs vary: make at least two of each.",
        {
            "these columns are runs of one output": {"layout": "wide", "design": keyed},
            "they are designs, and each row is a run": {"layout": "wide", "ignore": keyed},
        },
    )


def _longest_series(columns: list[Column]) -> list[Column]:
    """Columns such as run1, run2 and run3, whose common word says that they are runs."""
    found = [c for c in columns if any(map(str.isdigit, c.name)) and vocabulary.names_a_run(c.name)]
    return found if vocabulary.number_runs([column.name for column in found]) else []


def _columns_as_designs(table: Table, roles: Roles, numeric: list[Column]) -> list[Column] | None:
    marks = [column for column in (*roles.counters, *roles.seeds) if not column.is_constant]
    if len(numeric) < 2:
        return None if any(c.is_constant and not c.is_numeric for c in roles.open) else []
    if any(column.name == "[step]" for column in numeric) or (
        marks and count_groups(marks) < len(table)
    ):
        return None
    has_spread = any(vocabulary.tells_of_spread(column.name) for column in numeric)
    told = vocabulary.tells_of_spread, vocabulary.tells_of_centre
    others = [c for c in without_summary_columns(numeric) if not any(t(c.name) for t in told)]
    are_designs = len(others) > 2 or any(column.is_repetitive for column in others)
    if has_spread and not are_designs and not (len(others) == 2 and marks):
        raise not_runs(table, numeric)
    repetitive = [column for column in numeric if column.is_repetitive and not column.is_constant]
    most = max(column.levels for column in numeric) if repetitive else 0
    repetitive = [c for c in repetitive if 2 * c.levels <= most or is_planned(c, None)]
    rising = [
        c
        for c in numeric[:1]
        if len(table) > 2
        and not c.is_repetitive
        and (counts_up(c) or (vocabulary.names_steps(c.name) and (np.diff(c.numbers) > 0).all()))
    ]
    if rising and not marks and vocabulary.names_steps(rising[0].name):
        question = f"'{rising[0].name}' seems to count the steps of one run, not independent runs."
        raise toss_up(
            table.path, question, {"each row is a run of its own": {"run": rising[0].name}}
        )
    if rising and not marks:
        name = rising[0].name
        raise toss_up(
            table.path,
            f"'{name}' may number the runs, or name a design in each row.",
            {
                "it numbers the runs, and each other column is a design": {"run": name},
                "each row is a design, and the other columns are its runs": {
                    "layout": "wide",
                    "design": [name],
                },
            },
        )
    if not 0 < len(repetitive) < len(numeric):
        return []
    if any(
        vocabulary.names_values(column.name) and column.name.lower() != "y" for column in numeric
    ):
        return None
    outputs = [column for column in numeric if not column.is_repetitive] or numeric[-1:]
    design = [column.name for column in repetitive]
    raise toss_up(
        table.path,
        f"{quoted(design)} may name the design of each run, or hold a design's outputs.",
        {
            f"a row is a run, and '{c.name}' the output": {"design": design, "output": c.name}
            for c in outputs[:5]
        }
        | {"each column is a design": {"layout": "wide"}},
    )
