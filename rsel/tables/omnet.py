"""OMNeT++'s CSV of records, in which a run's settings and results are rows of several types."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from rsel.base.errors import RselError
from rsel.tables.column import Column
from rsel.tables.table import Table

_FIELDS = ("run", "type", "module", "name", "attrname", "attrvalue", "value")


def is_records(table: Table) -> bool:
    return set(_FIELDS[:-1]) <= table.columns.keys()


def as_runs(table: Table) -> tuple[Table, list[str]]:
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
    files = table.files and table.files.only(rows)
    varying = [name for name in design if name in columns and not columns[name].is_constant]
    return replace(
        table, columns=columns, lines=table.lines[rows], unnamed={}, files=files
    ), varying
