"""The single runs of a search, which the surfaces are fitted to. The state keeps only moments."""

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.questions.question import Question
from rsel.sampling.state import State


class RunLog:
    """A record of every run, in the order in which they were made."""

    def __init__(self, question: Question, state: State, sign: float) -> None:
        """`sign` is that by which the sampler has multiplied every output."""
        self._question = question
        self._state = state
        self._sign = sign
        self.rows = np.empty(0, np.int64)
        """For each run, its design's row in the state."""
        self.run_numbers = np.empty(0, np.int64)
        """For each run, its number. Under common random numbers, equal numbers share a seed."""
        self._outputs = np.empty((0, len(question.outputs)))

    def add(self, rows: Ints, counts: Ints, values: Floats) -> None:
        """Record runs that the state has just counted: `counts` of each of `rows`, row by row.

        `values` has the shape (runs,), or (runs, outputs) if there are several.
        """
        next_numbers = self._state.drawn[rows]
        offsets = (next_numbers - counts.cumsum()).repeat(counts)
        self.rows = np.append(self.rows, rows.repeat(counts))
        self.run_numbers = np.append(self.run_numbers, np.arange(counts.sum()) + offsets)
        self._outputs = np.vstack([self._outputs, values.reshape(len(values), -1)])

    def values(self, criterion_index: int) -> Floats:
        """Return each run's value of a criterion, signed so that smallest is best: (runs,)."""
        criterion = self._question.criteria[criterion_index]
        output_index = self._question.outputs.index(criterion.name)
        return criterion.sign * self._sign * self._outputs[:, output_index]

    def values_of_row(self, criterion_index: int, row: int) -> Floats:
        """Return the same for the runs of one design, the latest last."""
        return self.values(criterion_index)[self.rows == row]
