"""Every run of every row, for the procedures that need more than the runs' moments."""

from collections.abc import Sequence

import numpy as np

from rsel.base.arrays import Floats, Ints


class Histories:
    """One output's values in all runs of all rows, kept in one flat array that grows.

    Row i's runs are `values[starts[i] : starts[i] + counts[i]]`. Each row has a block of the array
    with room to spare. A row that outgrows its block moves to a larger one at the array's end.
    """

    def __init__(self, rows: int) -> None:
        self.values = np.empty(0)
        self.starts = np.zeros(rows, np.int64)
        self.counts = np.zeros(rows, np.int64)
        self._capacities = np.zeros(rows, np.int64)
        self._end_of_blocks = 0

    def append(self, rows: Ints, counts: Ints, values: Floats) -> None:
        """Add `values`, of shape (runs,), which hold `counts[i]` runs for `rows[i]` in turn."""
        old_counts = self.counts[rows]
        new_counts = old_counts + counts
        is_full = new_counts > self._capacities[rows]
        # About twice the room, so that moves stay rare.
        capacities = new_counts + old_counts
        self._move_to_new_blocks(rows[is_full], capacities[is_full])
        self.values[joined_ranges(self.starts[rows] + old_counts, counts)] = values
        self.counts[rows] = new_counts

    def _move_to_new_blocks(self, rows: Ints, capacities: Ints) -> None:
        new_starts = self._end_of_blocks + capacities.cumsum() - capacities
        self._end_of_blocks += int(capacities.sum())
        if self._end_of_blocks > len(self.values):
            self.values = np.append(self.values, np.empty(self._end_of_blocks))
        counts = self.counts[rows]
        moved = self.values[joined_ranges(self.starts[rows], counts)]
        self.values[joined_ranges(new_starts, counts)] = moved
        self.starts[rows] = new_starts
        self._capacities[rows] = capacities


def append_to_histories(
    histories: Sequence[Histories], rows: Ints, counts: Ints, values: Floats
) -> None:
    """Append some runs to `histories`, one for each output.

    `values` has the shape (runs,) for one output, and (runs, outputs) for several.
    """
    for output, history in enumerate(histories):
        if values.ndim == 1:
            history.append(rows, counts, values)
        else:
            history.append(rows, counts, values[:, output])


def joined_ranges(starts: Ints, counts: Ints) -> Ints:
    """Return `counts[i]` consecutive numbers from `starts[i]` on, for one i after another.

    >>> joined_ranges(np.array([10, 4]), np.array([3, 2])).tolist()
    [10, 11, 12, 4, 5]
    """
    starts_in_result = counts.cumsum() - counts
    return np.arange(counts.sum()) + (starts - starts_in_result).repeat(counts)
