"""scikit-learn's `cv_results_`: a row for each setting, with a score for each fold."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from rsel.tables.files.column import Column
from rsel.tables.files.table import Table
from rsel.tables.options import RunOptions

_SCORE = re.compile(r"split(\d+)_(test_.+)")


def read_table(table: Table, options: RunOptions) -> tuple[Table, RunOptions] | None:
    """A row for each setting and fold."""
    scores: dict[str, list[Column]] = {}
    for name, column in table.columns.items():
        if found := _SCORE.fullmatch(name):
            scores.setdefault(found[2], []).append(column)
    if not (scores and "params" in table.columns and "mean_fit_time" in table.columns):
        return None
    folds = len(next(iter(scores.values())))
    rows = np.tile(np.arange(len(table)), folds)
    kept = [c for name, c in table.columns.items() if name in ("params", *(options.design or ()))]
    columns = {column.name: column.take(rows) for column in kept}
    columns["fold"] = Column("fold", pa.array(np.arange(folds).repeat(len(table)).astype(str)))
    for name, own in scores.items():
        columns[name] = replace(own[0], name=name, cells=pa.concat_arrays([c.cells for c in own]))
    table.reading.dependence = "the folds of a cross-validation share their training data"
    table.reading.is_paired = True
    table.reading.left_out["times, ranks and summaries"] = ["the other columns"]
    files = table.files and table.files.take(rows)
    table = replace(table, columns=columns, lines=table.lines[rows], unnamed={}, files=files)
    options = options.model_copy(update={"layout": "long"})
    return table, options.with_defaults(design=["params"], run=["fold"])
