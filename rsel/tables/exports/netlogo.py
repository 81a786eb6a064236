"""NetLogo's BehaviorSpace, in its table format and in its spreadsheet format."""

from rsel.tables.files.table import Table
from rsel.tables.options import RunOptions
from rsel.tables.roles import name_hints

_RUN, _STEP = "[run number]", "[step]"


def read_table(table: Table, options: RunOptions) -> tuple[Table, RunOptions] | None:
    """The table with its columns' roles; None if it is not NetLogo's.

    The settings stand between the run's number and the step.
    """
    names = list(table.columns)
    if names[0] != _RUN or _STEP not in names:
        return None
    settings = [table.columns[name] for name in names[1 : names.index(_STEP)]]
    design = [c.name for c in settings if not (c.is_constant or name_hints.names_seeds(c.name))]
    return table, options.with_defaults(design=design, run=[_RUN], step=_STEP, layout="long")
