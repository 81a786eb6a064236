"""Reading a table of recorded runs. This is the way into `files/`, `exports/` and `roles/`."""

import copy
from dataclasses import replace
from functools import partial
from pathlib import Path

from rsel.base.errors import RselError
from rsel.base.names import counted
from rsel.stats.run_order import is_sorted
from rsel.tables.exports.catalog import with_known_roles
from rsel.tables.files.column import names_of
from rsel.tables.files.table import Table
from rsel.tables.files.table_reader import read_table
from rsel.tables.options import RunOptions, TableOptions
from rsel.tables.reading import Keys, Reading, TossUp
from rsel.tables.roles import name_hints
from rsel.tables.roles.data_sets import average_over
from rsel.tables.roles.first_roles import first_roles
from rsel.tables.roles.long import read_long
from rsel.tables.roles.long_or_wide import detect_layout, row_per_design_offers
from rsel.tables.roles.metrics import keep_one_metric
from rsel.tables.roles.offers import with_working_offers
from rsel.tables.roles.outputs import Runs
from rsel.tables.roles.shared_seeds import pair_by_seeds
from rsel.tables.roles.summary_columns import not_runs_error, refuse_table_of_summaries
from rsel.tables.roles.summary_rows import without_summary_rows
from rsel.tables.roles.wide import read_wide


def read_runs(path: Path, options: RunOptions, *, pairs: bool = False) -> tuple[Runs, Reading]:
    """Return the designs with the outputs of their runs, and how the table was read.

    With `pairs`, runs that share a seed are put in the same places. If the table can be read in
    several ways, raise a `TossUp` whose offers have all been tried.
    """
    table = None
    try:
        table = read_table(path, options)
        return _runs_of(table, options, pairs=pairs)
    except TossUp as question:
        if table is not None and not options.output and not options.layout:
            question.readings = row_per_design_offers(table) | question.readings
        raise with_working_offers(question, partial(_try_offer, path, options, table)) from None


def _try_offer(path: Path, options: RunOptions, table: Table | None, keys: Keys) -> Reading:
    """Return the reading with these further keys. `table` is the one that was read without them."""
    given_keys = options.model_dump(include=set(RunOptions.model_fields))
    options = RunOptions.parse(given_keys | keys)
    changes_cells = any(key in TableOptions.model_fields for key in keys)
    if table is None or changes_cells:
        table = read_table(path, options)
    _, reading = _runs_of(table, options, pairs=False)
    return reading


def _runs_of(table: Table, options: RunOptions, *, pairs: bool) -> tuple[Runs, Reading]:
    """Give the table's columns their roles, and return its runs with the record of that."""
    # A copy, since the same table may be read again for each offer.
    reading = copy.deepcopy(table.reading)
    table = replace(table, reading=reading)

    table, options = with_known_roles(table, options)
    table = without_summary_rows(table, options)
    table.require_named()
    table = keep_one_metric(table, options)
    roles = first_roles(table, options)
    refuse_table_of_summaries(table, roles)
    layout = detect_layout(table, roles, options)
    if layout.is_wide:
        runs = read_wide(table, roles, layout.labels, may_ask=options.layout != "wide")
    else:
        runs = read_long(table, roles, options)
    reading.has_own_seeds = runs.seeds is not None
    if roles.over:
        runs = average_over(runs, names_of(roles.over), reading)
    elif pairs:
        runs = pair_by_seeds(runs, reading)

    _require_two_runs(table, runs)
    if not reading.is_paired:
        reading.is_sorted = is_sorted(runs.outputs)
    _summarize(reading, runs)
    return runs, reading


def _require_two_runs(table: Table, runs: Runs) -> None:
    """Refuse a table in which no design has two runs."""
    if runs.run_counts.max() >= 2:
        return
    if any(map(name_hints.mentions_spread, table.columns)):
        raise not_runs_error(table, [column for column in table.named_columns if column.is_numeric])
    raise RselError(
        f"{table.path}: has one run per design ({runs.designs_phrase}), which cannot show how much "
        "runs vary; make at least two of each, or name fewer columns in problem.design"
    )


def _summarize(reading: Reading, runs: Runs) -> None:
    """Write into the reading how many designs and runs there are, in short and as a sentence."""
    counts = runs.run_counts
    designs = counted(len(counts), "design")
    runs_each = f"{counts.min():,} runs each"
    if counts.max() > counts.min():
        runs_each = f"{counts.min():,} to {counts.max():,} runs each"
    reading.counts = f"{designs}, {runs_each}"

    sentence = f"{designs}, {runs.designs_phrase}; {runs_each}"
    if runs.runs_phrase:
        sentence += f" {runs.runs_phrase}"
    if reading.unit:
        sentence += f" in {reading.unit}"
    reading.summary = sentence.strip() + "."
