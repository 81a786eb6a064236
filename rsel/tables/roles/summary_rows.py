"""Rows of means and deviations among the runs."""

import numpy as np

from rsel.base.arrays import Flags, Floats
from rsel.tables.files.column import Column
from rsel.tables.files.table import Table
from rsel.tables.reading import toss_up
from rsel.tables.roles import name_hints

_LONGEST_FOOTER = 6


def without_summaries(table: Table, counters: list[Column], *, may_ask: bool) -> Table:
    """Rows that say that they are summaries are left out; of rows that only look so, rsel asks."""
    is_summary = np.zeros(len(table), bool)
    for column in table.columns.values():
        if column.plain_numbers is None:
            is_summary |= _labelled(column, column in counters, may_ask)
    for counter in counters[:1] if may_ask else ():
        if (unnumbered := counter.is_empty & ~is_summary).any():
            if not all(
                _holds_a_mean(table, counter, row) for row in np.flatnonzero(unnumbered)[:20]
            ):
                raise _ask(table, unnumbered, f"has no '{counter.name}', so it may be a summary.")
            is_summary |= unnumbered
    table = table.keep_rows(~is_summary, "summaries")
    if may_ask and not counters and (footer := _footer(table)).any():
        raise _ask(table, footer, "and any below it look like summaries of the rows above.")
    return table


def _labelled(column: Column, is_counter: bool, may_guess: bool) -> Flags:
    labelled = column.rows_where(name_hints.is_summary)
    if is_counter or not labelled.any() or column.is_numeric:
        return labelled & (is_counter | np.isnan(column.numbers))  # 95% may be an output.
    # Among names, "max" may be a design. Summaries come last, once each, with a mean or a total.
    first = int(labelled.argmax())
    labels = [column.text(row) for row in range(first, len(column))[: _LONGEST_FOOTER + 3]]
    is_footer = first and labelled[first:].all() and len(set(labels)) == len(column) - first
    return labelled & bool(may_guess and is_footer and any(map(name_hints.is_centre, labels)))


def _holds_a_mean(table: Table, counter: Column, row: int) -> bool:
    """Whether a cell of `row` is the mean of the numbered rows just above, as JaamSim writes it."""
    numbered = np.flatnonzero(~counter.is_empty[:row])
    gaps = np.flatnonzero(counter.is_empty[: numbered[-1]]) if len(numbered) else np.empty(0, int)
    above = numbered[numbered > (gaps[-1] if len(gaps) else -1)]
    has_interval = any(not column.is_empty[row] for column in table.unnamed.values())
    return has_interval or any(
        _is_mean(column, row, column.numbers[above])
        for column in table.columns.values()
        if column is not counter and column.is_numeric and len(above) > 1
    )


def _is_mean(column: Column, row: int, above: Floats, sharpness: float = 0.5) -> bool:
    text, spread = column.text(row) or "", above.std()
    rounding = 0.51 * 10.0 ** -len(
        text.rpartition(column.decimal_mark)[2] if column.decimal_mark in text else ""
    )
    return bool(abs(column.numbers[row] - above.mean()) <= rounding < sharpness * spread)


def _footer(table: Table) -> Flags:
    """The last rows, if they start with the columns' means, or stand apart and are unlike them."""
    footer, size = np.zeros(len(table), bool), len(table)
    columns = [c for c in table.columns.values() if c.is_numeric and not c.is_empty[-1]][:20]
    if not all(c.is_numeric or c.is_empty[-1] for c in table.columns.values()):
        return footer
    for start in range(max(size - _LONGEST_FOOTER, 3), size) if columns else ():
        stands_apart = table.lines[start] > table.lines[start - 1] + 1 and size - start < start
        if not stands_apart and (len(columns) < 2 or size > 10_000):
            continue
        above = [c.numbers[:start][np.isfinite(c.numbers[:start])] for c in columns]
        pairs = [(c, values) for c, values in zip(columns, above, strict=True) if len(values) > 2]
        sharpness = 0.5 if stands_apart else 0.02
        are_means = all(_is_mean(c, start, values, sharpness) for c, values in pairs)
        far = [np.abs(c.numbers[start:] - v.mean()) > 6 * v.std() for c, v in pairs]
        if pairs and (are_means or (stands_apart and np.all(far, axis=0).any())):
            footer[start:] = True
            break
    return footer


def _ask(table: Table, rows: Flags, question: str) -> Exception:
    return toss_up(
        table.location(int(rows.argmax())),
        question,
        {
            "they are no runs": {"skip_rows": table.lines[rows][:200].tolist()},
            "they are runs": {"skip_rows": []},
        },
    )
