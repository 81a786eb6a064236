"""Runs taken one at a time."""

import numpy as np

from rsel.base.arrays import Floats
from rsel.sampling.sampler import OutOfSamples, Sampler
from rsel.sampling.state import State

_ONE, _NONE = np.ones(1, np.int64), np.empty(0)
_MOST_AHEAD = 64


class OneAtATime:
    """Takes single runs, for the procedures that decide anew after each.

    A cheap model is asked for several at once, and only those that are used count.
    """

    def __init__(self, state: State, sampler: Sampler) -> None:
        self._state, self._sampler = state, sampler
        self._ahead: dict[int, Floats] = {}
        self._size = _ONE * max(1, min(sampler.look_ahead, _MOST_AHEAD))

    def take(self, row: int) -> None:
        if self._sampler.allowance(self._state) < 1:
            raise OutOfSamples
        rows = np.array([row])
        if not len(values := self._ahead.get(row, _NONE)):
            values = self._sampler.peek(self._state, rows, self._size)
        self._sampler.consume(self._state, rows, _ONE, values[:1])
        self._ahead[row] = values[1:]
