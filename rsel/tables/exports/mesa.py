"""Mesa's `batch_run`: a run's numbers, its settings, and then what the model and agents report."""

from rsel.tables.files.column import Column
from rsel.tables.files.groups import count_groups
from rsel.tables.files.table import Table
from rsel.tables.options import RunOptions
from rsel.tables.roles import name_hints

_FIRST_COLUMNS = ["RunId", "iteration", "Step"]
# Mesa's column for each run's source of random numbers.
_RNG = "rng"


def adapt(table: Table, options: RunOptions) -> tuple[Table, RunOptions] | None:
    """Return the table, and the options with its columns' roles; None if it is not Mesa's."""
    if list(table.columns)[:3] != _FIRST_COLUMNS:
        return None
    run, iteration, step, *rest = table.named_columns
    design = []
    for column in _parameters(rest, run, iteration):
        if name_hints.names_seeds(column.name) or column.name == _RNG:
            continue
        if not column.is_constant:
            design.append(column.name)
    options = options.with_defaults(
        design=design,
        run=[run.name, iteration.name],
        step=step.name,
        ignore=[name for name in table.columns if name == _RNG],
        layout="long",
    )
    return table, options


def _parameters(columns: list[Column], run: Column, iteration: Column) -> list[Column]:
    """Return the model's parameters among `columns`, in which its outputs follow them.

    Parameters are the same within a run. They end where they, with the iteration, have told all
    runs apart.
    """
    parameters: list[Column] = []
    for column in columns:
        if count_groups([iteration, *parameters]) >= run.group_count:
            break
        is_same_within_runs = count_groups([run, column]) == run.group_count
        if is_same_within_runs:
            parameters.append(column)
    return parameters
