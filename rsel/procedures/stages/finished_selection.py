"""What a procedure needs to give the bounds of a selection that has ended."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.questions.question import Question
from rsel.sampling.histories import Histories
from rsel.sampling.state import State


@dataclass
class FinishedSelection:
    """A procedure's last state, with the question that it answered.

    `question` is put to the rows of `state`, whose moments have the sign `sign`.
    """

    question: Question
    state: State
    sign: float
    alpha: float
    common: bool
    trusts_constants: bool
    runs: Callable[[int, int], Floats] | None
    """A row's values of the output in a place, with that sign, by run number; NaN is a gap."""

    @property
    def chosen(self) -> Ints:
        """The rows. A procedure for the plain question alone keeps just `selected`."""
        state = self.state
        return (
            state.chosen if len(state.chosen) or state.selected < 0 else np.array([state.selected])
        )

    def histories(self) -> list[Histories]:
        assert self.runs
        found, rows = [], np.flatnonzero(self.state.counts)
        for place in range(len(self.question.outputs)):
            runs = [self.runs(row, place) for row in rows.tolist()]
            found.append(Histories(len(self.state.designs)))
            counts = np.array([len(values) for values in runs], np.int64)
            found[-1].append(rows, counts, np.concatenate([np.empty(0), *runs]))
        return found
