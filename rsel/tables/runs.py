"""A table of recorded runs: its layout, and whether it holds independent runs at all."""

from dataclasses import replace
from pathlib import Path

from rsel.base.errors import RselError, suggest
from rsel.base.names import plain_key
from rsel.stats.order import is_sorted
from rsel.tables import omnet, vocabulary
from rsel.tables.column import Column
from rsel.tables.layout import wide_labels
from rsel.tables.long import read_long
from rsel.tables.options import RunOptions
from rsel.tables.outputs import Runs
from rsel.tables.reading import Reading, toss_up
from rsel.tables.roles import first_roles, is_counter
from rsel.tables.summary_rows import without_summaries
from rsel.tables.table import Table, read_table
from rsel.tables.wide import not_runs, read_wide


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
    labels = wide_labels(table, roles, options)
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
