"""scikit-learn's `cv_results_`: a row for each setting, with a column of scores for each fold."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from rsel.tables.files.column import Column
from rsel.tables.files.table import Table
from rsel.tables.options import RunOptions

_FOLD_SCORE = re.compile(r"split\d+_(?P<score>test_.+)")


def adapt(table: Table, options: RunOptions) -> tuple[Table, RunOptions] | None:
    """Return a table with a row for each setting and fold, and its roles; None if it is another."""
    folds_by_score: dict[str, list[Column]] = {}
    for column in table.named_columns:
        match = _FOLD_SCORE.fullmatch(column.name)
        if match:
            folds_by_score.setdefault(match["score"], []).append(column)
    if not folds_by_score or "params" not in table.columns or "mean_fit_time" not in table.columns:
        return None

    table.reading.dependence = "the folds of a cross-validation share their training data"
    table.reading.is_paired = True
    table.reading.left_out["times, ranks and summaries"] = ["the other columns"]
    table = _with_a_row_per_fold(table, folds_by_score, ["params", *(options.design or ())])
    options = options.model_copy(update={"layout": "long"})
    return table, options.with_defaults(design=["params"], run=["fold"])


def _with_a_row_per_fold(
    table: Table, folds_by_score: dict[str, list[Column]], kept_names: list[str]
) -> Table:
    """Return the kept columns once for each fold, beside the fold's number and its scores."""
    fold_count = len(next(iter(folds_by_score.values())))
    source_rows = np.tile(np.arange(len(table)), fold_count)
    columns = {}
    for column in table.named_columns:
        if column.name in kept_names:
            columns[column.name] = column.take(source_rows)
    fold_of_row = np.arange(fold_count).repeat(len(table))
    columns["fold"] = Column("fold", pa.array(fold_of_row.astype(str)))
    for score, folds in folds_by_score.items():
        cells = pa.concat_arrays([fold.cells for fold in folds])
        columns[score] = replace(folds[0], name=score, cells=cells)
    return table.reshaped(source_rows, columns)
