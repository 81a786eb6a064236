"""What both layouts yield: designs, and for each the outputs of its runs."""

from typing import Any, NamedTuple

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.base.errors import RselError, brief
from rsel.tables.files.column import Column
from rsel.tables.files.table import Table
from rsel.tables.reading import quoted

_ROOMY_SEED = 10**9


class Runs(NamedTuple):
    """The designs of a table, and each one's outputs in the order of its runs."""

    designs: list[dict[str, Any]]
    outputs: list[Floats]
    named: str
    """How the designs are named, and `each` what their runs are, in words."""
    each: str
    others: dict[str, list[Floats]] | None = None
    """Further outputs, to be shown."""
    seeds: Column | None = None
    """The seed of each run, design after design."""

    def seed_plan(self, *, is_paired: bool) -> dict[str, Any] | None:
        """What is needed to give further runs their seeds."""
        if self.seeds is None:
            return None
        sizes = np.array([len(own) for own in self.outputs])
        start = sizes[: sizes.argmax()].sum()
        shared = (
            self.seeds.take(np.arange(start, start + sizes.max())).texts() if is_paired else None
        )
        largest = np.nan_to_num(self.seeds.numbers).max()
        # Where seeds fill their range, one more might not fit, so look for a gap among them.
        used = np.unique(np.append(np.nan_to_num(self.seeds.numbers), 0))
        free = largest if largest < _ROOMY_SEED else used[np.diff(used).argmax()]
        return {"shared": shared, "next": int(free) + 1}


def designs_in(table: Table, columns: list[Column], rows: Ints) -> list[dict[str, Any]]:
    """The design in each of those rows."""
    values = []
    for column in columns:
        table.require_filled(column)
        may_be_pairs = table.is_comma_delimited and column.decimal_mark == ","
        values.append(
            column.take(rows).texts()
            if may_be_pairs
            else column.take(rows).design_values(must_differ=True)
        )
    names = [column.name for column in columns]
    return [dict(zip(names, row, strict=True)) for row in zip(*values, strict=True)]


def outputs_of(table: Table, column: Column, *, may_be_empty: bool = False) -> Floats:
    """A column's numbers. A failed run is refused: dropping it would flatter its design."""
    if not may_be_empty:
        table.require_filled(column)
    table.require_clear_numbers(column)
    if (faulty := ~(np.isfinite(column.numbers) | column.is_empty)).any():
        row = int(faulty.argmax())
        raise table.error_at(
            row,
            f"{brief(column.text(row))} under '{column.name}' is not a finite number; correct it. "
            "If the run failed, make it again: leaving it out would bias the mean",
        )
    units = dict.fromkeys([*filter(None, [table.reading.unit]), *column.units])
    if len(units) > 1:
        raise RselError(
            f"{table.path}: the outputs are in {quoted(units)}; write them all in one unit"
        )
    table.reading.unit = next(iter(units), None)
    return column.numbers
