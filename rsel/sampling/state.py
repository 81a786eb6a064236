"""What a procedure knows at the end of a stage."""

from dataclasses import dataclass, field

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.stats import moments as running


def _no_designs() -> Ints:
    return np.empty(0, np.int64)


@dataclass
class State:
    """One macroreplication: a row for each design met so far. Smallest is best."""

    designs: Ints = field(default_factory=_no_designs)
    moments: Floats = field(default_factory=lambda: running.empty(0))
    further: Floats = field(default_factory=lambda: np.empty(0))
    """The moments of any further outputs, one output after another, with the first one's sign."""
    drawn: Ints = field(default_factory=_no_designs)
    """The number of each design's next observation."""
    planning_variances: Floats = field(default_factory=lambda: np.empty(0))
    """The variances from which Rinott's sample sizes follow."""
    active: Ints = field(default_factory=_no_designs)
    """The rows still in contention."""
    lacking: Ints = field(default_factory=_no_designs)
    """For each row, the recorded runs still to be made; empty if none are."""
    selected: int = -1
    """The chosen row."""
    chosen: Ints = field(default_factory=_no_designs)
    """The rows that answer a question: one, several or none."""
    n0: int = 0
    samples: int = 0
    switches: int = 0
    seconds: float = 0.0
    stopped: str = ""
    """Why the procedure ended before its time, if it did."""
    measures: dict[str, float] = field(default_factory=dict)

    @property
    def counts(self) -> Ints:
        return self.moments[:, running.COUNT].astype(np.int64)

    @property
    def means(self) -> Floats:
        return self.moments[:, running.MEAN]

    @property
    def variances(self) -> Floats:
        return running.variances(self.moments)

    def moments_of(self, output: int) -> Floats:
        """Those of the output in that place, to read or to add to."""
        if output == 0:
            return self.moments
        while len(self.further) < output * self.moments.size:
            self.further = np.append(self.further, running.empty(len(self.designs)))
        return self.further.reshape(-1, *self.moments.shape)[output - 1]

    def admit(self, designs: Ints) -> Ints:
        """The rows of `designs`, with new rows for those not met before."""
        if not len(self.designs):
            self._start_over(designs.astype(np.int64))
            return np.arange(len(designs))
        new = np.setdiff1d(designs, self.designs)
        self.designs = np.concatenate([self.designs, new])
        self.moments = np.concatenate([self.moments, running.empty(len(new))])
        self.drawn = np.concatenate([self.drawn, np.zeros(len(new), np.int64)])
        self.planning_variances = np.concatenate([self.planning_variances, np.zeros(len(new))])
        order = np.argsort(self.designs, kind="stable")
        return order[np.searchsorted(self.designs, designs, sorter=order)]

    def keep_only(self, rows: Ints, first: int) -> None:
        """Forget the other designs, and all runs: the next are those from number `first` on."""
        self._start_over(self.designs[rows])
        self.drawn += first
        self.active = np.arange(len(rows))

    def _start_over(self, designs: Ints) -> None:
        self.designs, self.moments = designs, running.empty(size := len(designs))
        self.drawn, self.planning_variances = np.zeros(size, np.int64), np.zeros(size)

    def best_rows(self, count: int) -> Ints:
        """The `count` active rows with the best means, best first."""
        return self.active[np.argsort(self.means[self.active], kind="stable")[:count]]

    def select_best_mean(self) -> None:
        observed = self.active[self.moments[self.active, running.COUNT] > 0]
        if len(observed):
            self.selected = int(observed[self.means[observed].argmin()])
