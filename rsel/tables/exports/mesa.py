"""Mesa's `batch_run`: a run's numbers, its settings, and then what the model and agents report."""

from rsel.tables.files.groups import count_groups
from rsel.tables.files.table import Table
from rsel.tables.options import RunOptions
from rsel.tables.roles import name_hints

_SIGNATURE = ["RunId", "iteration", "Step"]


def read_table(table: Table, options: RunOptions) -> tuple[Table, RunOptions] | None:
    """The table with its columns' roles; None if it is not Mesa's."""
    names = list(table.columns)
    if names[:3] != _SIGNATURE:
        return None
    run, iteration, step, *rest = table.columns.values()
    # The settings end where they, with the iteration, have told all runs apart.
    known, design = [iteration], []
    for column in rest:
        is_seed = name_hints.names_seeds(column.name) or column.name == "rng"
        if count_groups([run, column]) == run.group_count > count_groups(known):
            known.append(column)
            design += [] if column.is_constant or is_seed else [column.name]
    keys = {"design": design, "run": [run.name, iteration.name], "step": step.name}
    keys["ignore"] = [name for name in names if name == "rng"]
    return table, options.with_defaults(**keys, layout="long")
