"""A table of recorded runs: its layout, and whether it holds independent runs at all."""

import copy
from dataclasses import replace
from pathlib import Path
from typing import Any

from rsel.base.errors import RselError
from rsel.base.names import counted
from rsel.stats.run_order import is_sorted
from rsel.tables.exports.catalog import with_known_roles
from rsel.tables.files.table import Table
from rsel.tables.files.table_reader import read_table
from rsel.tables.options import RunOptions, TableOptions
from rsel.tables.reading import Reading, TossUp
from rsel.tables.roles import name_hints
from rsel.tables.roles.long import read_long
from rsel.tables.roles.long_or_wide import require_no_summaries, rows_as_designs, wide_labels
from rsel.tables.roles.metrics import one_metric
from rsel.tables.roles.named import first_roles, is_counter
from rsel.tables.roles.offers import with_working_offers
from rsel.tables.roles.outputs import Runs
from rsel.tables.roles.shared_seeds import averaged_over, by_shared_seeds
from rsel.tables.roles.summary_rows import without_summaries
from rsel.tables.roles.wide import not_runs, read_wide


def read_runs(path: Path, options: RunOptions, *, pairs: bool = False) -> tuple[Runs, Reading]:
    """The designs, each one's outputs in the order of its runs, and how the table was read.

    With `pairs`, runs that share a seed are put in the same places.
    """
    table = None

    def read_with(keys: dict[str, Any]) -> Reading:
        own = RunOptions.parse(options.model_dump(include=set(RunOptions.model_fields)) | keys)
        is_read_alike = table and not keys.keys() & TableOptions.model_fields.keys()
        return _runs_of(table if table and is_read_alike else read_table(path, own), own, False)[1]

    try:
        table = read_table(path, options)
        return _runs_of(table, options, pairs)
    except TossUp as doubt:
        if table and not (options.output or options.layout):
            doubt.readings = rows_as_designs(table) | doubt.readings
        raise with_working_offers(doubt, read_with) from None


def _runs_of(table: Table, options: RunOptions, pairs: bool) -> tuple[Runs, Reading]:
    table = replace(table, reading=(reading := copy.deepcopy(table.reading)))
    table, options = with_known_roles(table, options)
    table = one_metric(_without_summary_rows(table, options), options)
    roles = first_roles(table, options)
    require_no_summaries(table, roles)
    labels = wide_labels(table, roles, options)
    if labels is None:
        runs = read_long(table, roles, options)
    else:
        runs = read_wide(table, roles, labels, is_keyed=options.layout == "wide")
    reading.has_own_seeds = runs.seeds is not None
    if roles.over:
        runs = averaged_over(runs, [column.name for column in roles.over], reading)
    elif pairs:
        runs = by_shared_seeds(runs, reading)

    counts = [len(outputs) for outputs in runs.outputs]
    if max(counts) < 2:
        if any(map(name_hints.tells_of_spread, table.columns)):
            raise not_runs(table, [c for c in table.columns.values() if c.is_numeric])
        raise RselError(
            f"{table.path}: has one run per design ({runs.named}), which cannot show how much runs "
            "vary; make at least two of each, or name fewer columns in problem.design"
        )
    reading.is_sorted = not reading.is_paired and is_sorted(runs.outputs)
    each = f"{min(counts):,}" + (f" to {max(counts):,}" if max(counts) > min(counts) else "")
    what = " ".join(filter(None, [runs.each, reading.unit and f"in {reading.unit}"]))
    designs = counted(len(counts), "design")
    reading.counts = f"{designs}, {each} runs each"
    reading.summary = f"{designs}, {runs.named}; {each} runs each {what}".strip() + "."
    return runs, reading


def _without_summary_rows(table: Table, options: RunOptions) -> Table:
    keyed = [*(options.design or ()), options.output]
    counters = [table.find(name, "problem.run") for name in options.run or ()]
    if options.run is None:
        counters = [c for c in table.columns.values() if c.is_numeric and is_counter(c)]
    counters = [column for column in counters if column.name not in keyed]
    table = without_summaries(table, counters, may_ask=options.skip_rows is None)
    table.require_named()
    return table
