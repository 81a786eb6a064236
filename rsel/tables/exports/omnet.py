"""The CSV that OMNeT++'s `opp_scavetool` exports.

CSV-S is a tidy table already. In CSV-R, each setting and each result of a run is a *record*: a row
whose column `type` says which it is.
"""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from rsel.base.errors import RselError
from rsel.tables.files.column import Column
from rsel.tables.files.table import Table
from rsel.tables.options import RunOptions

_RECORD_COLUMNS = ("run", "type", "module", "name", "attrname", "attrvalue")


@dataclass
class _Run:
    """What the records say of one run."""

    first_row: int
    cells: dict[str, str | None] = field(default_factory=dict)
    """Its settings and results, by name."""


def adapt(table: Table, options: RunOptions) -> tuple[Table, RunOptions] | None:
    """Return a table of runs, and the options with its roles; None if it is not OMNeT++'s."""
    names = list(table.columns)
    if names[-3:] == ["module", "name", "value"] and "run" in names:  # CSV-S.
        return table, options.with_defaults(metric="name")
    if not all(name in names for name in _RECORD_COLUMNS):
        return None
    if "value" not in names:
        raise RselError(f"{table.path}: holds no scalars; export those with opp_scavetool")

    runs, settings = _collect_runs(table)
    table = _with_a_row_per_run(table, runs, settings)
    # A scalar's name needs no module in front, if only one module has it.
    full_names = [name for name in table.columns if name.endswith(f".{options.output}")]
    if len(full_names) == 1:
        options = options.model_copy(update={"output": full_names[0]})
    design = [
        name for name in settings if name in table.columns and not table.columns[name].is_constant
    ]
    return table, options.with_defaults(design=design)


def _collect_runs(table: Table) -> tuple[list[_Run], list[str]]:
    """Return the runs that the records describe, and the names of their settings."""
    runs: dict[str | None, _Run] = {}
    settings = ["configname"]
    texts = [table.columns[name].texts() for name in (*_RECORD_COLUMNS, "value")]
    for row, record in enumerate(zip(*texts, strict=True)):
        run_id, kind, module, name, attribute, attribute_value, value = record
        if run_id not in runs:
            runs[run_id] = _Run(row)
        cells = runs[run_id].cells
        if kind == "scalar":
            cells[f"{module}.{name}"] = value
        elif kind == "itervar" or (kind == "runattr" and attribute in ("configname", "repetition")):
            attribute = attribute or ""
            if attribute_value:
                attribute_value = attribute_value.strip('"')
            cells[attribute] = attribute_value
            if attribute != "repetition":
                settings.append(attribute)
    return list(runs.values()), list(dict.fromkeys(settings))


def _with_a_row_per_run(table: Table, runs: list[_Run], settings: list[str]) -> Table:
    """Return a table with a column for each setting and each scalar."""
    columns = {}
    for name in dict.fromkeys(name for run in runs for name in run.cells):
        cells = pa.array([run.cells.get(name) for run in runs], pa.string())
        if name in settings:
            # Configurations need not iterate over the same variables.
            cells = cells.fill_null("(not set)")
        columns[name] = Column(name, cells)
    return table.reshaped(np.array([run.first_row for run in runs]), columns)
