"""Every run of every row, for the procedures that pair them."""

from collections.abc import Sequence

import numpy as np

from rsel.base.arrays import Floats, Ints


class Histories:
    """All runs of all rows, in one growing array.

    Row i's runs are `values[starts[i]:][:counts[i]]`.
    """

    def __init__(self, rows: int) -> None:
        self.values, self._used = np.empty(0), 0
        self.starts, self.counts, self._room = np.zeros((3, rows), np.int64)

    def append(self, rows: Ints, counts: Ints, values: Floats) -> None:
        """`values` hold `counts[i]` runs for `rows[i]`, one row after another."""
        needed = self.counts[rows] + counts
        is_full = needed > self._room[rows]
        self._move(rows[is_full], (needed + self.counts[rows])[is_full])
        self.values[_places(self.starts[rows] + self.counts[rows], counts)] = values
        self.counts[rows] = needed

    def _move(self, rows: Ints, room: Ints) -> None:
        starts = self._used + room.cumsum() - room
        self._used += int(room.sum())
        if self._used > len(self.values):
            self.values = np.append(self.values, np.empty(self._used))
        held = self.counts[rows]
        self.values[_places(starts, held)] = self.values[_places(self.starts[rows], held)]
        self.starts[rows], self._room[rows] = starts, room


def keep_in(histories: Sequence[Histories], rows: Ints, counts: Ints, values: Floats) -> None:
    """Append some runs to the histories.

    `values` have a column for each of the `histories`, unless there is only one.
    """
    for place, own in enumerate(histories):
        own.append(rows, counts, values if values.ndim == 1 else values[:, place])


def _places(starts: Ints, counts: Ints) -> Ints:
    return np.arange(counts.sum()) + (starts - counts.cumsum() + counts).repeat(counts)
