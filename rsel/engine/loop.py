"""The round loop: make the runs that a procedure asks for, until it is done or must stop.

A procedure describes its rounds with a generator. Between two `yield`s it reads the state, which
then holds the runs of the last round. Limits, Ctrl-C and progress are handled here, and so are
*spare runs*, which idle workers make on the chance that they are asked for next.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.sampling.sampler import Keep, OutOfSamples, Sampler
from rsel.sampling.state import State

_FURTHER_LEADERS = 3


class Standing(NamedTuple):
    """How a selection stands, for a user who is watching."""

    leaders: Callable[[], Ints]
    """Gives the leading rows, the best first. It is called only if someone is watching."""
    certified: str = ""
    """What is certified so far, such as "δ = 0.3"."""


class Batches(NamedTuple):
    """`counts[i]` more runs of `rows[i]`. Both arrays have the shape (rows,)."""

    rows: Ints
    counts: Ints


@dataclass
class Round:
    """The runs to make next."""

    rows: Ints
    counts: Ints
    """The further runs of each of `rows`."""
    standing: Standing | None = None
    keep: Keep | None = None
    """Called with the new runs' values, for a procedure that needs more than their moments."""
    is_likely_to_repeat: bool = False
    """Whether a like round will probably follow, so that idle workers can start on it."""
    next_in_line: Batches | None = None
    """Other rows that idle workers may then start on."""


def run_rounds(rounds: Iterable[Round], state: State, sampler: Sampler) -> None:
    """Make the runs of each round in turn.

    If a limit is reached or the user presses Ctrl-C, `state.stopped` says so, and the state keeps
    the runs that were made. A state that has stopped gets no further runs.
    """
    if state.stopped:
        return
    try:
        for round_ in rounds:
            if round_.standing:
                sampler.show_standing(state, round_.standing.leaders, round_.standing.certified)
            if round_.is_likely_to_repeat:
                _offer_to_idle_workers(round_, state, sampler)
            sampler.take(state, round_.rows, round_.counts, round_.keep)
    except OutOfSamples:
        state.stopped = sampler.limit_reached
    except KeyboardInterrupt:
        state.stopped = "interrupted"


def _offer_to_idle_workers(round_: Round, state: State, sampler: Sampler) -> None:
    rows = round_.rows
    counts = round_.counts
    if round_.next_in_line:
        rows = np.append(rows, round_.next_in_line.rows)
        counts = np.append(counts, round_.next_in_line.counts)
    sampler.expect_more(state, rows, counts)


def leading_rows(first: Sequence[int] | Ints, *scores: Floats) -> Ints:
    """Return the rows `first`, and then a few more with the least scores, for a `Standing`.

    Each of `scores` has an entry for every row. A later one breaks the ties of those before it.
    """
    least = np.lexsort(scores[::-1])[: len(first) + _FURTHER_LEADERS]
    rows = dict.fromkeys([*first, *least.tolist()])
    return np.array(list(rows), np.int64)
