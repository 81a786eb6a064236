"""A table of recorded runs, read for several outputs."""

from pathlib import Path

import numpy as np

from rsel.base.arrays import Floats
from rsel.base.errors import RselError
from rsel.base.names import plain_key
from rsel.tables.files.table_reader import read_table
from rsel.tables.options import RunOptions
from rsel.tables.reading import Reading, quoted
from rsel.tables.roles.outputs import Runs
from rsel.tables.runs import read_runs


def read_outputs(
    path: Path, options: RunOptions, names: list[str], *, pairs: bool
) -> tuple[Runs, dict[str, list[Floats]], Reading]:
    """The runs of each of `names` that does not name the designs, all in one order."""
    levels = {plain_key(c.name): c.group_count for c in read_table(path, options).columns.values()}
    # The one with the most values is the surest to be an output.
    first = max(names, key=lambda name: levels.get(plain_key(name), np.inf))
    runs, reading = read_runs(path, options.model_copy(update={"output": first}), pairs=pairs)
    design, outputs = reading.keys.get("design", []), {first: runs.outputs}
    for name in names:
        if name == first or plain_key(name) in map(plain_key, design):
            continue
        own, its = read_runs(
            path, options.model_copy(update={"output": name, "design": design}), pairs=pairs
        )
        by_design = dict(zip(map(repr, own.designs), own.outputs, strict=True))
        outputs[name] = [by_design.get(repr(row), np.empty(0)) for row in runs.designs]
        for row, one, two in zip(runs.designs, runs.outputs, outputs[name], strict=True):
            if len(one) != len(two):
                raise RselError(
                    f"{path}: design {row} has {len(one):,} runs of '{first}' and {len(two):,} of "
                    f"'{name}'; give every run all its outputs"
                )
        reading.is_sorted |= its.is_sorted
        reading.use_column(its.keys["output"])
    if others := [name for name in outputs if name != first]:
        reading.summary += f" Also read: {quoted(others)}."
        reading.left_out = {
            why: what for why, what in reading.left_out.items() if "outputs under" not in why
        }
    return runs, outputs, reading
