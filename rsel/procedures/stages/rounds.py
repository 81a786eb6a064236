"""Making runs in rounds until bounds on the means settle the answer."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Protocol

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.procedures.stages.envelope_rule import next_round
from rsel.procedures.stages.output_ends import OutOfBounds, check_ends
from rsel.questions.intervals import Intervals
from rsel.questions.question import Question
from rsel.sampling.sampler import OutOfSamples, Sampler
from rsel.sampling.state import State
from rsel.stats.comparisons import least_of_others
from rsel.stats.moments import COUNT, HIGH, LOW, MEAN
from rsel.stats.rounding import rounded_up
from rsel.stats.sequences import radii, unequal_bounds

# A leader with so many runs, and still unresolved, is taken to be tied.
_PATIENCE = 100_000
# Without a δ, each round aims at this share of what is certified so far.
_AIM = 0.6


class Rounds(Protocol):
    """What `in_rounds` needs of a procedure: to update its bounds, and to pick the next runs."""

    state: State
    sampler: Sampler

    def renew(self, rows: Ints) -> None:
        """Take in the new runs of `rows`."""

    def certify(self) -> tuple[int, float]:
        """The row that can be certified most closely, and the δ to which it can."""

    def show_standing(self, gap: float) -> None:
        """Tell that to a user who waits."""

    def next_round(self, delta: float) -> tuple[Ints, Ints, float]:
        """The rows to run, their batches, and the runs needed if the leader is tied."""

    def take(self, rows: Ints, batches: Ints) -> None: ...

    def is_final(self) -> bool:
        """Whether an answer that is certified needs no further runs for another reason."""


class Bounds:
    """An optimistic and a pessimistic bound on each design's mean, for outputs within `ends`."""

    def __init__(
        self, state: State, sampler: Sampler, alpha: float, ends: list[float] | None
    ) -> None:
        self.state, self.sampler, self._ends = state, sampler, ends
        self.width = ends[1] - ends[0] if ends else math.inf
        self._optimistic, self._pessimistic = unequal_bounds(alpha, len(state.designs), self.width)
        self._hopes, self.lower_bounds, self.upper_bounds = np.empty((3, len(state.designs)))

    def renew(self, rows: Ints) -> None:
        moments = self.state.moments[rows]
        if self._ends and not self.sampler.is_rehearsal:
            extremes = self.sampler.sign * moments[:, [LOW, HIGH]]
            check_ends(self.state.designs[rows], extremes, self._ends, None)
        self._hopes[rows] = radii(moments, self._optimistic)
        self.lower_bounds[rows] = moments[:, MEAN] - self._hopes[rows]
        self.upper_bounds[rows] = moments[:, MEAN] + radii(moments, self._pessimistic)

    def certify(self) -> tuple[int, float]:
        if len(self.lower_bounds) == 1:
            return 0, 0.0
        gaps = self.upper_bounds - least_of_others(self.lower_bounds)
        row = int(gaps.argmin() if gaps.min() < math.inf else self.state.means.argmin())
        return row, max(0.0, float(gaps[row]))

    def show_standing(self, gap: float) -> None:
        def leaders() -> Ints:
            return first_then([self.state.selected], self.upper_bounds, self.state.means)

        self.sampler.show_standing(self.state, leaders, certified(gap))

    def next_round(self, delta: float) -> tuple[Ints, Ints, float]:
        state, rounds = self.state, self.state.measures.rounds or 0
        return next_round(
            state.moments, self._hopes, self._pessimistic, delta, rounds, state.samples
        )

    def take(self, rows: Ints, batches: Ints) -> None:
        self.sampler.expect_more(self.state, rows, batches)
        self.sampler.take(self.state, rows, batches)

    def is_final(self) -> bool:
        return True


def own_ranges(
    question: Question, state: State, alpha: float, ends: list[float] | None
) -> Intervals:
    """The bounds that `Bounds` would give, as the ranges of the plain question."""
    width = ends[1] - ends[0] if ends else math.inf
    hopes, fears = (radii(state.moments, b) for b in unequal_bounds(alpha, question.designs, width))
    errors = np.sqrt(state.variances / np.maximum(state.counts, 1))
    return Intervals(question, state.counts, *np.array([[state.means], [errors], [hopes], [fears]]))


def first_then(first: Sequence[int] | Ints, *scores: Floats) -> Ints:
    """Those rows, and then the others by `scores`, the first of which counts most."""
    order = np.lexsort(scores[::-1])[: len(first) + 3]
    return np.array(list(dict.fromkeys([*first, *order.tolist()])), np.int64)


def certified(gap: float, form: str = "δ = {:g}") -> str:
    """Put the certified δ into `form`; an infinite one gives no text."""
    return form.format(rounded_up(gap, 3)) if gap < math.inf else ""


Kind = Callable[[State, Sampler, float, list[float] | None], Bounds]


def settle(
    kind: Kind,
    state: State,
    sampler: Sampler,
    delta: float | None,
    alpha: float,
    bounds: list[float] | None,
) -> State:
    """Run rounds with that `kind` of bounds, until a design is within δ of all others.

    Without `delta`, it goes on until a limit is reached.
    """
    if bounds is None and sampler.is_yes_no(0):
        with suppress(OutOfBounds):  # Some runs give other numbers after all.
            in_rounds(kind(state, sampler, alpha, [0, 1]), delta)
            state.measures.yes_no = frozenset([0])
            return state
    in_rounds(kind(state, sampler, alpha, bounds), delta)
    return state


def in_rounds(bounds: Rounds, delta: float | None) -> None:
    """Update the bounds and make more runs, until the answer is settled or a limit is reached."""
    state, sampler = bounds.state, bounds.sampler
    # Only the rows last sampled have new bounds. A round cut short leaves them to the next pass.
    rows = np.arange(len(state.designs))
    state.measures.rounds = 0
    while True:
        try:
            bounds.renew(rows)
            state.selected, gap = bounds.certify()
            state.measures.certified_delta = gap
            is_settled = gap <= (delta or 0) and (state.stopped or bounds.is_final())
            if is_settled or (state.stopped and delta is None and gap < math.inf):
                state.stopped = ""
                return
            if state.stopped:
                return
            bounds.show_standing(gap)
            rows, batches, if_tied = bounds.next_round(_aim(state, gap) if delta is None else delta)
            if delta is not None:
                _mind_ties(state, sampler, rows, if_tied)
            state.measures.rounds += 1
            bounds.take(rows, batches)
        except OutOfSamples:
            state.stopped = sampler.limit_reached
        except KeyboardInterrupt:
            state.stopped = "interrupted"


def _aim(state: State, gap: float) -> float:
    return _AIM * gap if gap < math.inf else math.sqrt(state.variances.max()) or 1.0


def _mind_ties(state: State, sampler: Sampler, rows: Ints, samples: float) -> None:
    """A tiny δ is cheap where the best leads clearly, so warn at first and refuse only later."""
    if state.moments[rows, COUNT].max() > _PATIENCE:
        sampler.expect(samples)
    elif state.measures.rounds == 0 and sampler.is_excessive(samples):
        sampler.tell(
            "warning",
            f"if the leading designs are tied, this delta needs about {samples:.1e} runs; "
            "raise it or set max_samples",
        )
