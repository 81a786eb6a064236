"""Best guesses at the means, and who gets the next runs, for the procedures with a budget."""

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.questions.intervals import Intervals
from rsel.questions.question import Question
from rsel.sampling.histories import Histories
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State
from rsel.stats import moments as running
from rsel.stats.moments import COUNT, M2, MEAN
from rsel.stats.pairing import FLOOR_RUNS, extend_pairs
from rsel.stats.reach import CROWD, reaches
from rsel.stats.rounding import apportion

# A design's variance counts as if it also had so many runs that vary as the other designs' do.
_BORROWED_RUNS, _REACH_WEIGHT = 2.0, 0.5
# Beyond so many standard errors from changing the answer, all designs get the same few runs.
_SETTLED = 4.5
# The last rounds run so many designs for each to be chosen. With more, each gets too few runs, and
# the luckiest wins.
LAST_FIELD_A_CHOICE = 3


class Estimator:
    """Means and standard errors for any question. No design is exact because its runs agree."""

    def __init__(self, question: Question, state: State, sampler: Sampler) -> None:
        self._question, self._state, self._sampler = question, state, sampler
        self.lines = [
            line for line, each in enumerate(question.criteria) if each.name not in question.columns
        ]
        """Those of the criteria that take runs."""
        self._columns = {name: np.array(values) for name, values in question.columns.items()}
        self._histories = [Histories(question.designs) for _ in question.outputs]

    def moments(self, line: int) -> Floats:
        """With the sign by which smallest is best."""
        each = self._question.criteria[line]
        own = self._state.moments_of(self._question.outputs.index(each.name))
        return own if each.sign == self._sampler.sign else running.negated(own)

    def estimates(self, rows: Ints, *, is_paired: bool = True) -> Floats:
        """The means and the errors, by criterion and row. If it can, it compares run by run."""
        criteria = self._question.criteria
        found = np.zeros((2, len(criteria), len(rows)))
        for line, each in enumerate(criteria):
            if line not in self.lines:
                found[0, line] = each.sign * self._columns[str(each.name)][rows]
                continue
            moments = self.moments(line)[rows]
            variances = _variances(moments)
            found[:, line] = moments[:, MEAN], np.sqrt(variances / np.maximum(moments[:, COUNT], 1))
            if is_paired and self._sampler.stream.common and line < len(self._question.objectives):
                found[:, line] = self._run_by_run(line, rows, variances)
        return found

    def never_varied(self, rows: Ints) -> Ints:
        """Those of `rows` whose runs all agree in some output."""
        return rows[np.any([self.moments(line)[rows, M2] == 0 for line in self.lines], axis=0)]

    def has_tails(self, rows: Ints) -> bool:
        """Whether some output of `rows` is more skewed or lumpy than chance would make it."""
        moments = (self.moments(line)[rows] for line in self.lines)
        return any(reaches(own, is_strict=True, unit=1.0).any() for own in moments)

    def deviation(self, line: int, rows: Ints) -> float:
        """Of a single run, pooled over `rows`."""
        moments = self.moments(line)[rows]
        repeats = np.maximum(moments[:, COUNT] - 1, 0).sum()
        return float(np.sqrt(moments[:, M2].sum() / max(repeats, 1)))

    def _run_by_run(self, line: int, rows: Ints, variances: Floats) -> Floats:
        """Each design as it stands to the one with the most runs, in the runs that both have."""
        each, state = self._question.criteria[line], self._state
        self._sampler.catch_up(state, rows, self._histories)
        runs = self._histories[self._question.outputs.index(each.name)]
        means = self.moments(line)[rows, MEAN]
        most = int(np.lexsort((means, -state.counts[rows]))[0])
        pairs = np.zeros((len(rows), 3))
        extend_pairs(pairs, runs.values, runs.starts[rows], runs.counts[rows], most)
        counts = np.maximum(pairs[:, COUNT], 1)
        apart = FLOOR_RUNS / np.maximum(counts, FLOOR_RUNS) * (variances + variances[most])
        errors = np.sqrt(np.maximum(pairs[:, M2] / counts, apart / 2) / counts)
        errors[most] = 0
        return np.array([means[most] - each.sign * self._sampler.sign * pairs[:, MEAN], errors])


def guessed_ranges(question: Question, means: Floats, errors: Floats) -> Intervals:
    """Ranges of no width, which a rule reads as if the guesses were true."""
    return Intervals(
        question, np.ones(means.shape[1], np.int64), means, errors, 0 * means, 0 * means
    )


def shared_out(runs: int, margins: Floats, counts: Ints) -> Ints:
    """Divide `runs` among designs. Most go to those nearest to changing the answer."""
    # A normal tail has 2 in place of 3. The errors are estimates, so this one is heavier.
    weights = np.exp(-(np.minimum(margins, _SETTLED) ** 2) / 3) / np.sqrt(counts + 0.5)
    return apportion(weights, runs)


def _variances(moments: Floats) -> Floats:
    counts, own = moments[:, COUNT], running.variances(moments)
    usual = np.median(own[own > 0]) if own.any() else moments[:, MEAN].var()
    reach = reaches(moments, is_strict=len(moments) >= CROWD, unit=1.0).max(0)
    squares = moments[:, M2] + _BORROWED_RUNS * (usual or 1.0) + _REACH_WEIGHT * reach**2
    return squares / (np.maximum(counts - 1, 0) + _BORROWED_RUNS)
