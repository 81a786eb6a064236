"""Rows grouped by their cells. Groups are numbered from 0, in the order of their first rows."""

from typing import Any, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rsel.base.arrays import Ints

# Up to so many possible keys a row, a table of them is faster than hashing.
_DENSE = 4
_HEAD = 10_000


class Grouped(Protocol):
    """A column whose equal cells have been given the same number."""

    @property
    def groups(self) -> Ints: ...

    @property
    def levels(self) -> int: ...


def numbered(values: Any) -> Ints:
    """The group of each value."""
    if (
        values.dtype.kind == "i"
        and values.min() >= 0
        and (most := values.max()) < _DENSE * len(values)
    ):
        firsts = _firsts(values, most + 1)
        numbers = np.empty(most + 1, np.int64)
        numbers[np.argsort(firsts, kind="stable")] = np.arange(most + 1)
        return renumbered(values, numbers)
    return pc.dictionary_encode(pa.array(values)).indices.to_numpy().astype(np.int64)


def renumbered(codes: Ints, numbers: Ints) -> Ints:
    """`numbers[codes]`, which is often `codes` itself."""
    if (numbers == np.arange(len(numbers))).all():
        return codes.astype(np.int64, copy=False)
    return numbers[codes]


def joint_groups(columns: list[Any], within: Ints | None = None) -> Ints:
    """The group of each row, by all the columns together and by the groups `within`."""
    keys = _keys(columns, within)
    return keys if len(columns) + (within is not None) == 1 else numbered(keys)


def count_groups(columns: list[Any], within: Ints | None = None) -> int:
    """How many groups `joint_groups` would give."""
    keys = _keys(columns, within)
    if (most := keys.max()) >= _DENSE * len(keys):
        return int(pc.count_distinct(pa.array(keys)).as_py())
    is_met = np.zeros(most + 1, bool)
    is_met[keys] = True
    return int(np.count_nonzero(is_met))


def first_rows(groups: Ints) -> Ints:
    """The first row of each group."""
    return _firsts(groups, groups.max() + 1)


def _firsts(values: Ints, size: int) -> Ints:
    """The first row of each value; one past the last row for a value that never comes up."""
    firsts = np.full(size, len(values))
    if len(values) > _HEAD:  # Most tables show all their values early.
        firsts[values[:_HEAD][::-1]] = np.arange(_HEAD - 1, -1, -1)
        if firsts[values.min() :].max() < _HEAD:
            return firsts
    firsts[values[::-1]] = np.arange(len(values) - 1, -1, -1)
    return firsts


def _keys(columns: list[Grouped], within: Ints | None) -> Ints:
    keys = columns[0].groups if within is None else within
    for place, column in enumerate(columns[within is None :]):
        keys = (numbered(keys) if place and keys.max() > len(keys) else keys) * column.levels
        keys += column.groups
    return keys
