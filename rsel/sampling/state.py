"""What a procedure knows at the end of a stage."""

from dataclasses import dataclass, field

import numpy as np

from rsel.base.arrays import Flags, Floats, Ints
from rsel.sampling.measures import Measures
from rsel.stats import moments as running

EXPLORED = ("design", "count", "mean", "is_close")
_GROWTH_TO_NOTE = 1.03


def _no_numbers() -> Floats:
    return np.empty(0)


def _no_designs() -> Ints:
    return np.empty(0, np.int64)


@dataclass
class State:
    """One macroreplication: a row for each design met so far. Smallest is best."""

    designs: Ints = field(default_factory=_no_designs)
    moments: Floats = field(default_factory=lambda: running.empty(0))
    further: Floats = field(default_factory=_no_numbers)
    """The moments of any further outputs, one output after another, with the first one's sign."""
    drawn: Ints = field(default_factory=_no_designs)
    """The number of each design's next run."""
    planning_variances: Floats = field(default_factory=_no_numbers)
    """The variances from which Rinott's sample sizes follow."""
    active: Ints = field(default_factory=_no_designs)
    """The rows still in contention."""
    lacking: Ints = field(default_factory=_no_designs)
    """For each row, the recorded runs still to be made; empty if none are."""
    selected: int = -1
    """The chosen row."""
    chosen: Ints = field(default_factory=_no_designs)
    """The rows that answer a question: one, several or none."""
    points: Floats = field(default_factory=_no_numbers)
    """In a space that is not listed: the designs met, one after another. That numbers them."""
    explored: Floats = field(default_factory=_no_numbers)
    """The runs that a search has put aside: for each design, what `EXPLORED` names."""
    progress: Floats = field(default_factory=_no_numbers)
    """Pairs of the runs so far, and of the first objective of what then looked best."""
    n0: int = 0
    samples: int = 0
    spare_runs: int = 0
    """Runs that idle workers started, and that were never asked for."""
    switches: int = 0
    seconds: float = 0.0
    stopped: str = ""
    """Why the procedure ended before its time, if it did."""
    measures: Measures = field(default_factory=Measures)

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
        if len(self.further):
            further = self.further.reshape(-1, *self.moments.shape)
            self.further = np.ravel([np.vstack([own, running.empty(len(new))]) for own in further])
        self.designs = np.concatenate([self.designs, new])
        self.moments = np.concatenate([self.moments, running.empty(len(new))])
        self.drawn = np.concatenate([self.drawn, np.zeros(len(new), np.int64)])
        self.planning_variances = np.concatenate([self.planning_variances, np.zeros(len(new))])
        order = np.argsort(self.designs, kind="stable")
        return order[np.searchsorted(self.designs, designs, sorter=order)]

    def start_afresh(self, designs: Ints) -> None:
        """Go on with just `designs`, and with runs that come after all those made so far."""
        first = int(self.drawn.max(initial=0))
        self._start_over(designs)
        self.drawn += first
        self.active, self.further = np.arange(len(designs)), np.empty(0)
        self.selected, self.chosen = -1, _no_designs()

    def put_aside(self, are_close: Flags | bool = False) -> None:
        """Add the runs of the rows to `explored`."""
        own = np.column_stack([self.designs, self.counts, self.means, self.counts * 0 + are_close])
        both = np.vstack([self.explored.reshape(-1, len(EXPLORED)), own[self.counts > 0]])
        designs, places = np.unique(both[:, 0], return_inverse=True)
        counts, sums, close = (
            np.bincount(places, each) for each in (both[:, 1], both[:, 1] * both[:, 2], both[:, 3])
        )
        self.explored = np.column_stack([designs, counts, sums / counts, close > 0]).ravel()

    def note_progress(self, value: float) -> None:
        if not len(self.progress) or self.samples >= _GROWTH_TO_NOTE * self.progress[-2]:
            self.progress = np.append(self.progress, [self.samples, value])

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
