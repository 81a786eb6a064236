"""The runs of a selection that has ended, whose single values are read again when needed."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rsel.base.arrays import Floats
from rsel.engine.runs import Runs
from rsel.questions.question import Question
from rsel.sampling.histories import Histories
from rsel.sampling.state import State
from rsel.spaces.space import Space

ReadRuns = Callable[[int, int, int], Floats]
"""Takes an output's index, a design and a count n, and gives that design's first n values.

They have the output's own sign. NaN stands for a run that was skipped.
"""


@dataclass(frozen=True)
class Circumstances:
    """What is known of the source of a selection's runs."""

    common: bool = False
    """Whether run j of every design had the same random numbers."""
    is_autocorrelated: bool = False
    """Whether each design's values are stretches of one long run."""
    trusts_constants: bool = False
    """Whether the user has said that an output that never varies is not random."""
    read_runs: ReadRuns | None = None
    space: Space | None = None
    """The space that the designs were given as, if they were."""


class FinishedRuns(Runs):
    """The runs behind a final state.

    If `are_fresh`, the state's moments hold only the last runs of each design: a search has put
    the earlier ones aside.
    """

    def __init__(
        self, question: Question, state: State, circumstances: Circumstances, *, are_fresh: bool
    ) -> None:
        super().__init__(
            state,
            question.objectives[0].sign,
            common=circumstances.common,
            trusts_constants=circumstances.trusts_constants,
            get_histories=self._read_histories if circumstances.read_runs else None,
        )
        self._outputs = len(question.outputs)
        self._read_runs = circumstances.read_runs
        self._are_fresh = are_fresh

    def span_of(self, row: int) -> slice:
        """Return the numbers of the runs that a row's figures rest on."""
        drawn = int(self.state.drawn[row])
        if self._are_fresh:
            return slice(drawn - int(self.state.counts[row]), drawn)
        return slice(0, drawn)

    def values_of(self, row: int, output: int, most: float = math.inf) -> Floats:
        """Return the first `most` of those runs of one output, with the output's own sign."""
        assert self._read_runs
        span = self.span_of(row)
        stop = int(min(span.stop, span.start + most))
        if not stop:
            return np.empty(0)
        return self._read_runs(output, int(self.state.designs[row]), stop)[span.start :]

    def _read_histories(self) -> list[Histories]:
        rows = np.flatnonzero(self.state.counts)
        all_histories = []
        for output in range(self._outputs):
            values = [self.values_of(row, output) for row in rows.tolist()]
            counts = np.array([len(each) for each in values], np.int64)
            histories = Histories(len(self.state.designs))
            histories.append(rows, counts, self.sign * np.concatenate([np.empty(0), *values]))
            all_histories.append(histories)
        return all_histories
