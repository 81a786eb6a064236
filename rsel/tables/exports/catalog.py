"""The tools whose tables of runs are known. Their roles fill in what the keys leave open."""

from rsel.tables.exports import cv_results, mesa, netlogo, omnet
from rsel.tables.files.table import Table
from rsel.tables.options import RunOptions

_TOOLS = (netlogo.read_table, mesa.read_table, omnet.read_table, cv_results.read_table)


def with_known_roles(table: Table, options: RunOptions) -> tuple[Table, RunOptions]:
    """Each tool gives the table and the options as they should be read, or None if not its own."""
    return next(filter(None, (read(table, options) for read in _TOOLS)), (table, options))
