"""OMNeT++'s CSV of records, in which a run's settings and results are rows of several types."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from rsel.base.errors import RselError
from rsel.tables.files.column import Column
from rsel.tables.files.table import Table
from rsel.tables.options import RunOptions

_FIELDS = ("run", "type", "module", "name", "attrname", "attrvalue", "value")


def read_table(table: Table, options: RunOptions) -> tuple[Table, RunOptions] | None:
    """The table with its columns' roles; None if it is not OMNeT++'s."""
    if list(table.columns)[-3:] == ["module", "name", "value"] and "run" in table.columns:
        return table, options.with_defaults(metric="name")  # The form for spreadsheets.
    if not set(_FIELDS[:-1]) <= table.columns.keys():
        return None
    table, design = _as_runs(table)
    ending = [name for name in table.columns if name.endswith(f".{options.output}")]
    options = options.model_copy(update={"output": ending[0]} if len(ending) == 1 else {})
    return table, options.with_defaults(design=design)


def _as_runs(table: Table) -> tuple[Table, list[str]]:
    """A row per run, with a column for each scalar; and the columns that name a design."""
    if "value" not in table.columns:
        raise RselError(f"{table.path}: holds no scalars; export those with opp_scavetool")
    runs: dict[str | None, dict[str, Any]] = {}
    design, first = {"configname": None}, []
    for row, record in enumerate(zip(*(table.columns[n].texts() for n in _FIELDS), strict=True)):
        run, kind, module, name, attribute, setting, value = record
        first += [row] * (run not in runs)
        cells = runs.setdefault(run, {})
        if kind == "scalar":
            cells[f"{module}.{name}"] = value
        elif kind == "itervar" or (kind == "runattr" and attribute in ("configname", "repetition")):
            cells[attribute or ""] = setting and setting.strip('"')
            design |= {} if attribute == "repetition" else {attribute or "": None}
    names = dict.fromkeys(name for cells in runs.values() for name in cells)
    columns = {
        n: Column(n, pa.array([c.get(n) for c in runs.values()], pa.string())) for n in names
    }
    for name in [name for name in design if name in columns]:
        # Configurations need not iterate over the same variables.
        columns[name] = Column(name, columns[name].cells.fill_null("(not set)"))
    rows = np.array(first)
    files = table.files and table.files.take(rows)
    varying = [name for name in design if name in columns and not columns[name].is_constant]
    return replace(
        table, columns=columns, lines=table.lines[rows], unnamed={}, files=files
    ), varying
