"""What a column can be, by its cells alone."""

from collections.abc import Callable
from functools import wraps
from weakref import WeakKeyDictionary

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.stats import special
from rsel.tables.files.column import Column
from rsel.tables.files.groups import count_groups, joint_groups

_FALSE_ALARM, _LEAST_EXPLAINED = 1e-3, 0.05
_LEAST_IDENTIFIER, _ROWS_TO_SHOW_A_CLOCK = 1e5, 8


def _remembered(test: Callable[[Column], bool]) -> Callable[[Column], bool]:
    """A column is asked the same again and again, and may have millions of cells."""
    known: WeakKeyDictionary[Column, bool] = WeakKeyDictionary()

    @wraps(test)
    def remembering(column: Column) -> bool:
        if column not in known:
            known[column] = test(column)
        return known[column]

    return remembering


def is_plan(groups: Ints) -> bool:
    """Whether the groups are of one size, or come in blocks or in turn, unlike chance ones."""
    sizes = np.bincount(groups)
    if sizes.min() < 2 or sizes.min() == sizes.max():
        return bool(sizes.min() > 1)
    changes = np.count_nonzero(np.diff(groups))
    in_blocks = changes < len(sizes) or 5 * changes <= min(len(groups), 15 * len(sizes))
    in_turn = (len(sizes) > 2 or len(groups) > 20) and (
        np.diff(groups) % len(sizes) == 1
    ).mean() > 0.8
    return bool(in_blocks or in_turn)


def are_even(groups: Ints) -> bool:
    """Whether the groups are of about one size, as they stay when the rows are shuffled."""
    sizes = np.bincount(groups)
    return bool(sizes.min() > 2 and sizes.max() <= 2 * sizes.min())


def is_planned(column: Column, within: Ints | None = None) -> bool:
    """Whether the column's values repeat as a plan of runs would set them."""
    return column.is_repetitive and is_plan(joint_groups([column], within))


@_remembered
def may_be_set(column: Column) -> bool:
    """Whether it has a few values that come up again and again, as a setting's do."""
    is_varied = column.is_repetitive and not column.is_constant
    return is_varied and (not column.is_numeric or is_planned(column) or are_even(column.groups))


def is_remark(column: Column) -> bool:
    """Whether it is empty, or is text with most cells empty."""
    return bool(column.is_empty.all() or (not column.is_numeric and column.is_empty.mean() >= 0.5))


def may_be_an_output(column: Column) -> bool:
    """Whether it holds numbers that vary, and are no clock."""
    return column.is_numeric and not (column.is_constant or _is_a_clock(column))


@_remembered
def counts_up(column: Column) -> bool:
    """Whether it holds 1, 2, 3 and so on, and mostly in turn, not in blocks of one number."""
    if not column.is_whole or len(numbers := _filled(column)) < 2:
        return False
    in_turn = (np.diff(numbers) == 1).mean()
    if (span := np.ptp(numbers) + 1) > len(numbers):  # Batches may have been numbered apart.
        return bool(in_turn >= 0.75 and len(numbers) > 4)
    return bool(in_turn >= 0.5 or span == len(numbers) == column.group_count)


@_remembered
def counts(column: Column) -> bool:
    """Whether it holds 1, 2, 3 and so on in any order, the first of them about equally often."""
    if not column.is_whole or column.is_constant:
        return False
    if counts_up(column):
        return True
    numbers = _filled(column)
    if np.ptp(numbers) >= 2 * len(numbers):
        return False
    sizes = np.bincount((numbers - numbers.min()).astype(np.int64))
    if sizes.max() == 1:  # Some rows of a sorted sheet may have been taken out.
        return bool(numbers.min() <= len(sizes) / 4)
    is_full = sizes.all() and sizes[:2].min() == sizes.max()
    return bool(is_full and (numbers.min() <= 1 or (np.diff(sizes) <= 0).all()))


def may_tell_runs_apart(column: Column, *, as_seeds: bool) -> bool:
    """Whether it could number the runs or hold their seeds, and is unlike an output."""
    if not column.is_numeric:
        return not (column.is_constant or column.is_empty.any())
    if not column.is_whole or column.is_constant:
        return False
    if counts(column):
        return True
    numbers = _filled(column)
    is_scattered = numbers.min() <= np.ptp(numbers) >= 10 * column.group_count
    is_large = numbers.max() >= _LEAST_IDENTIFIER
    is_sorted = len(numbers) > 2 and (np.diff(numbers) >= 0).all()
    return bool(is_sorted or is_planned(column) or (is_scattered and (as_seeds or is_large)))


def changes(column: Column) -> int:
    """How often it differs from the row above. The inner of two loops changes more."""
    return int(np.count_nonzero(np.diff(column.groups)))


def identify_rows(columns: list[Column], within: Ints | None = None) -> bool:
    """Whether no two rows agree in all these columns."""
    return count_groups(columns, within) == len(columns[0])


def varies_within(column: Column, groups: Ints) -> bool:
    """Whether some group has two values of the column."""
    return bool(count_groups([column], groups) > groups.max() + 1)


def explains(column: Column, groups: Ints, values: Floats) -> bool:
    """Whether the values differ with the column inside the groups, by an F test."""
    if not np.isfinite(values).all():
        return False
    left = values - _means(groups, values)[groups]
    total, known = float(left @ left), int(groups.max()) + 1
    joint = joint_groups([column], groups)
    for parts, freedom in (
        (column.groups, column.group_count - 1),
        (joint, joint.max() + 1 - known),
    ):
        rest, explained = (
            len(values) - known - freedom,
            _means(parts, left) ** 2 @ np.bincount(parts),
        )
        if min(freedom, rest) > 0 and explained > _LEAST_EXPLAINED * total:
            ratio = explained / freedom / max((total - explained) / rest, 1e-12 * total)
            if special.fdtrc(freedom, rest, ratio) < _FALSE_ALARM:
                return True
    return False


def scale_ratio(parts: Ints, values: Floats) -> float:
    """The size of the largest part's values over that of the smallest."""
    sizes = _means(parts, np.abs(values))
    return float(sizes.max() / sizes.min()) if sizes.min() > 0 else 1.0


def _means(groups: Ints, values: Floats) -> Floats:
    return np.bincount(groups, values) / np.bincount(groups)


def _filled(column: Column) -> Floats:
    is_filled = np.isfinite(column.numbers)
    return column.numbers if is_filled.all() else column.numbers[is_filled]


def _is_a_clock(column: Column) -> bool:
    """Whether it is large and rises by little from row to row, as a time stamp does."""
    numbers = column.numbers
    is_narrow = len(numbers) >= _ROWS_TO_SHOW_A_CLOCK and numbers[0] > 100 * (
        numbers[-1] - numbers[0]
    )
    return bool(is_narrow and numbers[0] >= _LEAST_IDENTIFIER and (np.diff(numbers) >= 0).all())
