"""Grouping rows by their cells, fast enough for millions of rows.

Throughout, `groups` is an array of shape (rows,) that gives each row the number of its group.
Groups are numbered from 0, in the order of their first rows: b, a, b, c gives 0, 1, 0, 2.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rsel.base.arrays import Ints
from rsel.tables.files import tuning


class Grouped(Protocol):
    """A column whose equal cells have been given the same number."""

    @property
    def groups(self) -> Ints: ...

    @property
    def group_count(self) -> int: ...


def factorize(keys: Ints) -> Ints:
    """Return the groups of the rows that have equal `keys`. Both have shape (rows,)."""
    largest = keys.max()
    if keys.min() < 0 or largest >= tuning.DENSE_KEYS_PER_ROW * len(keys):
        return pc.dictionary_encode(pa.array(keys)).indices.to_numpy().astype(np.int64)
    keys_in_order = np.argsort(_first_row_by_key(keys, largest + 1), kind="stable")
    group_of_key = np.empty(largest + 1, np.int64)
    group_of_key[keys_in_order] = np.arange(largest + 1)
    return recode(keys, group_of_key)


def recode(codes: Ints, new_codes: Ints) -> Ints:
    """Return `new_codes[codes]`, shape (rows,), without the look-up if it changes nothing."""
    if (new_codes == np.arange(len(new_codes))).all():
        return codes.astype(np.int64, copy=False)
    return new_codes[codes]


def joint_groups(columns: Sequence[Grouped], within: Ints | None = None) -> Ints:
    """Return the groups of the rows that agree in all `columns`, and in the groups `within`."""
    if within is None and len(columns) == 1:
        return columns[0].groups
    if within is not None and not columns:
        return within
    return factorize(_joint_keys(columns, within))


def count_groups(columns: Sequence[Grouped], within: Ints | None = None) -> int:
    """Return how many groups `joint_groups` would give, without the time to number them."""
    keys = _joint_keys(columns, within)
    largest = keys.max()
    if largest >= tuning.DENSE_KEYS_PER_ROW * len(keys):
        return int(pc.count_distinct(pa.array(keys)).as_py())
    is_used = np.zeros(largest + 1, bool)
    is_used[keys] = True
    return int(np.count_nonzero(is_used))


def first_rows(groups: Ints) -> Ints:
    """Return the first row of each group. Shape (groups,)."""
    return _first_row_by_key(groups, groups.max() + 1)


def first_repeated_row(groups: Ints) -> int:
    """Return the first row whose group has come up before. There must be one."""
    return int(np.setdiff1d(np.arange(len(groups)), first_rows(groups))[0])


def split_by_group(values: np.ndarray, groups: Ints) -> list[np.ndarray]:
    """Return the rows of `values`, shape (rows, ...), as an array for each group."""
    order = np.argsort(groups, kind="stable")
    ends = np.bincount(groups).cumsum()
    return np.split(values[order], ends[:-1])


def _first_row_by_key(keys: Ints, key_count: int) -> Ints:
    """Return each key's first row, shape (key_count,); `len(keys)` if it never comes up."""
    # The rows are assigned backwards, so that the first is written last and stays.
    first_row = np.full(key_count, len(keys))
    early = tuning.EARLY_ROWS
    if len(keys) > early:
        first_row[keys[:early][::-1]] = np.arange(early - 1, -1, -1)
        if first_row[keys.min() :].max() < early:
            return first_row
    first_row[keys[::-1]] = np.arange(len(keys) - 1, -1, -1)
    return first_row


def _joint_keys(columns: Sequence[Grouped], within: Ints | None) -> Ints:
    """Return a key for each row, shape (rows,), that has each column's group as a digit."""
    if within is None:
        keys = columns[0].groups
        columns = columns[1:]
    else:
        keys = within
    for index, column in enumerate(columns):
        if index > 0 and keys.max() > len(keys):
            keys = factorize(keys)  # Else the keys of many columns would overflow.
        keys = keys * column.group_count
        keys += column.groups
    return keys
