"""The real runs from which a rehearsal starts."""

import numpy as np

from rsel.base.arrays import Floats
from rsel.procedures.rehearsal import tuning
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State
from rsel.stats import moments
from rsel.stats.moments import M2, MEAN


class RunsSoFar:
    """The runs that are already made or stored, with the rows and the sign of the state.

    Output o of row i's run j is `values[o, starts[i] + j]`, for j below `counts[i]`. It is NaN for
    a run that was skipped.
    """

    def __init__(self, state: State, sampler: Sampler) -> None:
        self.designs = state.designs
        self.counts, values = sampler.available_runs(state)
        self.starts = self.counts.cumsum() - self.counts
        self.values = values.reshape(len(values), -1).T
        self.moments = [self._moments_of(output_values) for output_values in self.values]
        """For each output, the moments of all rows."""
        self.correlation = 0.0
        """That of two designs' runs with the same number."""
        if sampler.stream.common:
            self.correlation = self._correlation_among_leaders()

    def _moments_of(self, values: Floats) -> Floats:
        """Return each row's moments, given one output's `values` of shape (runs,)."""
        row_of_run = np.arange(len(self.counts)).repeat(self.counts)
        is_made = np.isfinite(values)
        rows, counts = np.unique(row_of_run[is_made], return_counts=True)
        result = moments.empty(len(self.counts))
        moments.add_batches(result, rows, counts, values[is_made])
        return result

    def _correlation_among_leaders(self) -> float:
        """Return the median correlation of the first output over pairs of leaders, at least 0."""
        first_output = self.moments[0]
        varying = np.flatnonzero(first_output[:, M2] > 0)
        ranking = np.argsort(first_output[varying, MEAN], kind="stable")
        leaders = varying[ranking[: tuning.DESIGNS_FOR_CORRELATION]]
        if len(leaders) < 2:
            return 0.0
        shared_runs = int(self.counts[leaders].min())
        if shared_runs < 3:  # Two runs always have a correlation of ±1.
            return 0.0
        runs = self.values[0, self.starts[leaders, None] + np.arange(shared_runs)]
        with np.errstate(all="ignore"):
            matrix = np.asarray(np.corrcoef(runs))
        of_pairs = matrix[np.triu_indices(len(leaders), 1)]
        return float(np.nan_to_num(np.median(of_pairs)).clip(0, 1))
