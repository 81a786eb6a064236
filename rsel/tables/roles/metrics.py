"""A tidy table, in which a *metric* column says which output each row's value is."""

from dataclasses import replace

from rsel.base.errors import RselError, suggest
from rsel.base.names import plain_key
from rsel.tables.files.column import Column, names_of, without
from rsel.tables.files.groups import joint_groups
from rsel.tables.files.table import Table
from rsel.tables.options import RunOptions
from rsel.tables.reading import Offers, TossUp, ambiguity_error
from rsel.tables.roles import cells, name_hints
from rsel.tables.roles.first_roles import may_be_a_counter


def keep_one_metric(table: Table, options: RunOptions) -> Table:
    """Return a tidy table's rows of the key `output`, with their values under that name.

    Any other table is returned as it is.
    """
    free_columns = _columns_without_keys(table, options)
    metric = _find_metric(table, free_columns, options)
    if metric is None:
        return table
    wanted = plain_key(options.output or "")
    if wanted not in map(plain_key, metric.distinct_texts):
        if _output_is_no_column(table, options):
            raise RselError(
                f"problem.output: {table.path} has no '{options.output}' under "
                f"'{metric.name}'; {suggest(options.output, metric.distinct_texts)}"
            )
        raise _ask_for_the_output(table, metric, options)
    values = _find_values(table, metric, free_columns)

    is_wanted = metric.rows_where(lambda text: plain_key(text) == wanted)
    table = table.keep_rows(is_wanted)
    output_name = table.columns[metric.name].text(0) or ""
    replaced = (metric.name, values.name, output_name)
    columns = {name: column for name, column in table.columns.items() if name not in replaced}
    columns[output_name] = replace(table.columns[values.name], name=output_name)

    table.reading.roles[metric.name] = "metric"
    if not is_wanted.all():
        reason = f"other outputs under '{metric.name}'"
        table.reading.left_out[reason] = [f"{(~is_wanted).sum():,} rows"]
    return replace(table, columns=columns)


def _columns_without_keys(table: Table, options: RunOptions) -> list[Column]:
    """Return the columns that are in none of the keys `design`, `over`, `ignore` and `run`."""
    taken: set[str] = set()
    for names in (options.design, options.over, options.ignore, options.run):
        taken.update(map(plain_key, names or ()))
    return [column for column in table.named_columns if plain_key(column.name) not in taken]


def _output_is_no_column(table: Table, options: RunOptions) -> bool:
    """Return whether the key `output` is given, and is not the name of a column."""
    wanted = plain_key(options.output or "")
    if not wanted:
        return False
    return wanted not in map(plain_key, table.columns)


def _find_metric(table: Table, free_columns: list[Column], options: RunOptions) -> Column | None:
    """Return the column in the key `metric`, or that holds the output's name, or that looks so."""
    if options.metric:
        return table.find(options.metric, "problem.metric")
    seeks_output_name = _output_is_no_column(table, options)
    for column in free_columns:
        if column.is_numeric or column.has_empty_cells:
            continue
        if seeks_output_name:
            names = map(plain_key, column.distinct_texts)
            if column.is_repetitive and plain_key(options.output) in names:
                return column
        elif _seems_to_name_outputs(column, free_columns, options):
            return column
    return None


def _seems_to_name_outputs(column: Column, free_columns: list[Column], options: RunOptions) -> bool:
    """Return whether it is named and filled like a metric column, beside one of values."""
    if not name_hints.names_metrics(column.name):
        return False
    if not cells.is_planned(column) or column.is_constant:
        return False
    numeric = [other for other in free_columns if other.is_numeric]
    if not any(name_hints.names_values(other.name) for other in numeric):
        return False
    # pandas' melt calls its column "variable" also if that names the designs. So another must.
    if options.design:
        return True
    return any(map(_may_name_designs, without(free_columns, [column])))


def _may_name_designs(column: Column) -> bool:
    if not cells.may_be_a_setting(column):
        return False
    return not may_be_a_counter(column)


def _ask_for_the_output(table: Table, metric: Column, options: RunOptions) -> TossUp:
    """Return the error that offers each of the metric's names as the output."""
    offers: Offers = {}
    for name in metric.distinct_texts:
        offers[f"select on '{name}'"] = {"output": name}
    design = options.design
    if not design:
        design = names_of(filter(_may_name_designs, without(table.named_columns, [metric])))
    offers[f"'{metric.name}' is part of the design"] = {"design": [*design, metric.name]}
    question = f"'{metric.name}' names several outputs; name one in problem.output."
    return ambiguity_error(table.path, question, offers)


def _find_values(table: Table, metric: Column, free_columns: list[Column]) -> Column:
    """Return the column of values: the one that differs from one output of a run to the next."""
    numeric = [column for column in free_columns if column.is_numeric and not column.is_constant]
    candidates = [
        column
        for column in numeric
        if not (cells.may_be_a_setting(column) or may_be_a_counter(column))
    ]
    if not candidates:
        candidates = numeric

    other_columns = without(table.named_columns, [*candidates, metric])
    if len(candidates) > 1 and other_columns and not metric.is_constant:
        run_of_row = joint_groups(other_columns)
        varying = [column for column in candidates if cells.varies_within(column, run_of_row)]
        if varying:
            candidates = varying
    if len(candidates) > 1:
        candidates = [column for column in candidates if name_hints.names_values(column.name)]
    if len(candidates) != 1:
        raise RselError(
            f"{table.path}: which column holds the values of '{metric.name}'? List the other "
            "columns of numbers in problem.ignore"
        )
    return candidates[0]
