"""Runs taken one at a time."""

import numpy as np

from rsel.base.arrays import Floats
from rsel.procedures.published import tuning
from rsel.sampling.sampler import OutOfSamples, Sampler
from rsel.sampling.state import State

_ONE_RUN = np.ones(1, np.int64)
_NO_VALUES = np.empty(0)


class OneAtATime:
    """A way to take single runs, for the procedures that decide anew after each.

    A cheap model is asked for several runs at once. The rest wait here, and count only when used.
    """

    def __init__(self, state: State, sampler: Sampler) -> None:
        self._state = state
        self._sampler = sampler
        self._waiting_of_row: dict[int, Floats] = {}
        runs_ahead = min(sampler.look_ahead, tuning.MOST_SINGLE_RUNS_AHEAD)
        self._runs_per_request = np.array([max(1, runs_ahead)], np.int64)

    def take(self, row: int) -> None:
        """Add one run of `row` to the state."""
        if self._sampler.runs_left(self._state) < 1:
            raise OutOfSamples
        rows = np.array([row])
        values = self._waiting_of_row.get(row, _NO_VALUES)
        if len(values) == 0:
            values = self._sampler.peek(self._state, rows, self._runs_per_request)
        self._sampler.consume(self._state, rows, _ONE_RUN, values[:1])
        self._waiting_of_row[row] = values[1:]
