"""A tidy table, in which one column says which output each row holds."""

from dataclasses import replace

from rsel.base.errors import RselError, suggest
from rsel.base.names import plain_key
from rsel.tables.files.column import Column
from rsel.tables.files.groups import joint_groups
from rsel.tables.files.table import Table
from rsel.tables.options import RunOptions
from rsel.tables.reading import toss_up
from rsel.tables.roles import cells, name_hints
from rsel.tables.roles.named import is_counter


def one_metric(table: Table, options: RunOptions) -> Table:
    """Keep the rows of the output, and give their values its name."""
    keyed = [
        *(options.design or ()),
        *(options.over or ()),
        *(options.ignore or ()),
        *(options.run or ()),
    ]
    free = [c for c in table.columns.values() if plain_key(c.name) not in map(plain_key, keyed)]
    words = [c for c in free if not c.is_numeric and not c.is_empty.any()]
    wanted = plain_key(options.output or "")
    is_a_column = wanted in map(plain_key, table.columns)
    if options.metric:
        metrics = [table.find(options.metric, "problem.metric")]
    elif wanted and not is_a_column:
        metrics = [c for c in words if c.is_repetitive and wanted in map(plain_key, c.spellings[1])]
    else:
        metrics = [c for c in words if _may_name_outputs(c, free, options)]
    if not metrics:
        return table
    metric, names = metrics[0], list(filter(None, metrics[0].spellings[1]))
    if wanted not in map(plain_key, names):
        if wanted and not is_a_column:
            raise RselError(
                f"problem.output: {table.path} has no '{options.output}' under "
                f"'{metric.name}'; {suggest(options.output, names)}"
            )
        raise _ask(table, metric, names, options)
    values = _values(table, metric, free)
    kept = metric.rows_where(lambda text: plain_key(text) == wanted)
    table = table.keep_rows(kept)
    name = table.columns[metric.name].text(0) or ""
    columns = {n: c for n, c in table.columns.items() if n not in (metric.name, values.name, name)}
    table = replace(table, columns=columns | {name: replace(table.columns[values.name], name=name)})
    table.reading.roles[metric.name] = "metric"
    if not kept.all():
        table.reading.left_out[f"other outputs under '{metric.name}'"] = [f"{(~kept).sum():,} rows"]
    return table


def _may_name_outputs(column: Column, free: list[Column], options: RunOptions) -> bool:
    """pandas' melt calls its column "variable" also when that names the designs."""
    if (
        not (name_hints.names_metrics(column.name) and cells.is_planned(column))
        or column.is_constant
    ):
        return False
    others = [c for c in free if c is not column and cells.may_be_set(c) and not is_counter(c)]
    has_values = any(c.is_numeric and name_hints.names_values(c.name) for c in free)
    return has_values and bool(others or options.design)


def _ask(table: Table, metric: Column, names: list[str], options: RunOptions) -> RselError:
    readings: dict[str, dict] = {f"select on '{name}'": {"output": name} for name in names}
    others = [c for c in table.columns.values() if cells.may_be_set(c) and not is_counter(c)]
    design = options.design or [c.name for c in others if c is not metric]
    readings[f"'{metric.name}' is part of the design"] = {"design": [*design, metric.name]}
    question = f"'{metric.name}' names several outputs; name one in problem.output."
    return toss_up(table.path, question, readings)


def _values(table: Table, metric: Column, free: list[Column]) -> Column:
    """The column that differs from one output of a run to the next."""
    numeric = [c for c in free if c.is_numeric and not c.is_constant]
    likely = [c for c in numeric if not (cells.may_be_set(c) or is_counter(c))] or numeric
    marks = [c for c in table.columns.values() if c not in likely and c is not metric]
    if len(likely) > 1 and marks and not metric.is_constant:
        likely = [c for c in likely if cells.varies_within(c, joint_groups(marks))] or likely
    if len(likely) > 1:
        likely = [column for column in likely if name_hints.names_values(column.name)]
    if len(likely) != 1:
        raise RselError(
            f"{table.path}: which column holds the values of '{metric.name}'? List the other "
            "columns of numbers in problem.ignore"
        )
    return likely[0]
