"""Bounds from sample sizes fixed in advance, equal or not, as those of a table are."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.base.errors import RselError
from rsel.questions.intervals import Differences, Intervals
from rsel.questions.question import Criterion, Question
from rsel.sampling.histories import Histories
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State
from rsel.stats import special
from rsel.stats.comparisons import Margins, unequal_variance_margins
from rsel.stats.moments import COUNT, M2, MEAN
from rsel.stats.pairing import extend_pairs

MOST_IN_PAIRS = 2000
_SHARE_FOR_PAIRS = 0.9


def take_all(state: State, sampler: Sampler) -> State:
    """Take every run that a table has."""
    if sampler.recorded is None:
        raise RselError("n0: `all` is for a table of runs; give a number")
    recorded = sampler.recorded[state.designs[state.active]]
    state.n0 = int(recorded.min())
    sampler.top_up(state, state.active, recorded.astype(float))
    return state


def screen_all(state: State, sampler: Sampler, *, alpha: float) -> State:
    """Keep the designs that may be best (Boesel, Nelson and Kim 2003), and certify the leader."""
    question, rows = Question(k := len(state.designs), [Criterion(None, 1.0, None)]), np.arange(k)
    if sampler.stream.common:
        runs = Histories(k)
        runs.append(rows, state.counts, sampler.peek(state, rows, state.counts, state.counts))
        ranges = paired_ranges(question, state, alpha, runs)
    else:
        ranges = independent_ranges(question, state, alpha)
    _, behind, may_be_best = ranges.all_leads().with_the_best()
    state.active = rows[may_be_best]
    state.measures.survivors = len(state.active)
    state.measures.certified_delta = behind[state.best_rows(1)[0]]
    return state


def independent_ranges(question: Question, state: State, alpha: float) -> Intervals:
    """Bounds for designs whose runs are independent of each other's."""
    margins, rows = (
        unequal_variance_margins(state.moments, alpha, "best"),
        np.arange(question.designs),
    )
    # With one rival a margin has all of α, but the interval of a mean has two ends.
    own = unequal_variance_margins(state.moments, alpha / 2, "best") if len(rows) <= 2 else margins
    ranges = ranges_from(question, state, own)
    if len(rows) <= MOST_IN_PAIRS:  # Else the margins are added, which is a little wider.
        ranges.pairs = PairTable(
            lambda: (state.means[:, None] - state.means, margins.between(rows[:, None], rows))
        )
    return ranges


def paired_ranges(question: Question, state: State, alpha: float, runs: Histories) -> Intervals:
    """A t bound on each pair's differences. The designs depend on each other, so α is divided."""
    k = question.designs
    for_pairs = _SHARE_FOR_PAIRS * alpha * (1 < k <= MOST_IN_PAIRS)
    own = _t_margins(state.moments, (alpha - for_pairs) / max(k, 2))
    ranges = ranges_from(question, state, Margins(own, own))

    def table() -> tuple[Floats, Floats]:
        pairs = np.zeros((k, k, 3))
        for row in range(k):
            extend_pairs(pairs[row], runs.values, runs.starts, runs.counts, row)
        return pairs[..., MEAN], _t_margins(pairs, for_pairs / (k - 1))

    ranges.pairs = PairTable(table) if for_pairs else None
    return ranges


def ranges_from(question: Question, state: State, margins: Margins) -> Intervals:
    """The ranges that the `margins` put around the state's means."""
    errors = np.sqrt(state.variances / np.maximum(state.counts, 1))
    lines = np.array([[state.means], [errors], [margins.own], [margins.other]])
    return Intervals(question, state.counts, *lines)


def _t_margins(moments: Floats, tail: float) -> Floats:
    counts = np.maximum(moments[..., COUNT], 2)
    sizes, places = np.unique(counts, return_inverse=True)
    quantiles = -special.stdtrit(sizes - 1, tail)[places].reshape(counts.shape)
    margins = quantiles * np.sqrt(moments[..., M2] / (counts - 1) / counts)
    return np.where(moments[..., COUNT] < 2, math.inf, margins)


class PairTable:
    """Bounds on all pairs, from their differences and margins. It is made when first read."""

    are_cheaper, most_rows = True, MOST_IN_PAIRS

    def __init__(self, make: Callable[[], tuple[Floats, Floats]]) -> None:
        self._made = cache(make)

    def of(self, line: int, rows: Ints) -> Differences:
        gaps, margins = (part[rows] for part in self._made())
        return Differences(1.0 * np.isfinite(margins), gaps, margins)

    def levels(self, line: int) -> None:
        return None
