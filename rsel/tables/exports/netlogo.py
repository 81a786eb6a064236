"""The table format of NetLogo's BehaviorSpace: a run's number, settings, step and reporters."""

from rsel.tables.exports.netlogo_spreadsheet import RUN_NUMBER, STEP
from rsel.tables.files.table import Table
from rsel.tables.options import RunOptions
from rsel.tables.roles import name_hints


def adapt(table: Table, options: RunOptions) -> tuple[Table, RunOptions] | None:
    """Return the table, and the options with its columns' roles; None if it is not NetLogo's."""
    names = list(table.columns)
    if names[0] != RUN_NUMBER or STEP not in names:
        return None
    settings = table.named_columns[1 : names.index(STEP)]
    design = [
        column.name
        for column in settings
        if not column.is_constant and not name_hints.names_seeds(column.name)
    ]
    return table, options.with_defaults(design=design, run=[RUN_NUMBER], step=STEP, layout="long")
