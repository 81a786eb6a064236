"""A good selection from paired differences. docs/envelope.md has the proof."""

import math
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.procedures.envelope.procedure import Envelope
from rsel.procedures.stages.finished_selection import FinishedSelection
from rsel.procedures.stages.output_ends import with_yes_no
from rsel.procedures.stages.rounds import Bounds, own_ranges, settle
from rsel.questions.intervals import MOST_ROWS_OF_PAIRS, Differences, Intervals
from rsel.sampling.histories import Histories
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State
from rsel.stats.moments import COUNT, M2, MEAN
from rsel.stats.pairing import extend_pairs, pair_radii
from rsel.stats.sequences import Bound

# A round adds this part of a rival's forecast need, within these shares of what it holds.
_STEP, _LEAST_GROWTH, _MOST_GROWTH = 0.3, 0.05, 0.3
_MOST_CHALLENGES = 5
# Measured on normal designs in slippage: how far the forecast for unpaired bounds falls short.
_UNPAIRED_WASTE = 1.5


class Race(Envelope):
    """Like `envelope`, but it compares designs run by run, which common random numbers reward."""

    questions: ClassVar[tuple[str, ...]] = ()
    _shape: ClassVar[str] = "jointly normal outputs"

    def _finish(self) -> Callable[..., State]:
        return race

    def ranges(self, run: FinishedSelection) -> Intervals:
        ends, k = with_yes_no(self.ends(run.question), run.state)[0], run.question.designs
        if not (run.question.is_plain and run.runs):
            return super().ranges(run)
        ranges = own_ranges(run.question, run.state, run.alpha * (1 - paired_share(k)), ends)
        bound = _pair_bound(run.alpha, k, ends[1] - ends[0] if ends else math.inf)
        ranges.pairs = _RacePairs(run.state, run.histories()[0], bound)
        return ranges


def race(
    state: State, sampler: Sampler, *, delta: float | None, alpha: float, bounds: list[float] | None
) -> State:
    """The last stage: rounds until the leader is within δ of every rival."""
    return settle(_PairedBounds, state, sampler, delta, alpha, bounds)


def paired_share(designs: int) -> float:
    """The pairs' share of α. They pay a factor k − 1, so among many designs they get less."""
    return min(0.95, max(0.3, 1.7 - 0.8 * math.log10(designs)))


def _pair_bound(alpha: float, designs: int, width: float) -> Bound:
    return Bound(alpha * paired_share(designs) / max(designs - 1, 1), 2.0, 2 * width)


class _RacePairs:
    """The pairs' bounds at the end of a selection, with any row as the leader."""

    are_cheaper, most_rows = True, MOST_ROWS_OF_PAIRS

    def __init__(self, state: State, runs: Histories, bound: Bound) -> None:
        self._runs, self._bound = runs, bound
        self._own = state.moments[:, M2] / np.maximum(state.counts, 1)

    def of(self, line: int, rows: Ints) -> Differences:
        runs, found = self._runs, np.zeros((3, len(rows), len(self._own)))
        for place, row in enumerate(rows.tolist()):
            extend_pairs(
                pairs := np.zeros((len(self._own), 3)), runs.values, runs.starts, runs.counts, row
            )
            found[:, place] = *pairs.T[:2], pair_radii(pairs, self._own, row, self._bound)
        return Differences(*found)

    def levels(self, line: int) -> None:
        return None


class _PairedBounds(Bounds):
    """A rival is cleared by the designs' own bounds, or by one on its gap to the leader."""

    def __init__(
        self, state: State, sampler: Sampler, alpha: float, ends: list[float] | None
    ) -> None:
        k = len(state.designs)
        self._alphas = alpha * paired_share(k), alpha * (1 - paired_share(k))
        super().__init__(state, sampler, self._alphas[1], ends)
        self._bound = _pair_bound(alpha, k, self.width)
        self._histories = Histories(k)
        self._leader, self._pairs = int(state.means.argmin()), np.zeros((k, 3))
        self._sampled_by_pairs = True

    def renew(self, rows: Ints) -> None:
        super().renew(rows)
        self.sampler.catch_up(self.state, rows, [self._histories])
        if not self._sampled_by_pairs:
            self._lead(super().certify()[0])
        self._compare()
        for _ in range(_MOST_CHALLENGES if self._sampled_by_pairs else 0):
            # One that has done better than the leader in their common runs, by more than luck.
            counts = self._pairs[:, COUNT]
            is_behind = counts < counts[self._leader] / 2
            leads = self._pairs[:, MEAN] - is_behind * np.sqrt(self._pairs[:, M2]) / counts
            if leads.max() <= 0:
                break
            self._lead(int(leads.argmax()))
            self._compare()

    def certify(self) -> tuple[int, float]:
        row, gap = super().certify()
        paired = max(0.0, float(self._gaps.max()))
        return (self._leader, paired) if paired <= gap else (row, gap)

    def next_round(self, delta: float) -> tuple[Ints, Ints, float]:
        rivals = np.flatnonzero(self._gaps > delta)
        self._sampled_by_pairs = self._pairing_pays(rivals)
        if not self._sampled_by_pairs:
            return super().next_round(delta)
        counts, radii = self._pairs[rivals, COUNT], self._radii[rivals]
        room = np.maximum(delta - self._pairs[rivals, MEAN], delta / 2)
        needs = counts * (radii / room) ** 2
        growth = np.clip(_STEP * (needs - counts), _LEAST_GROWTH * counts, _MOST_GROWTH * counts)
        targets = np.zeros(len(self._gaps))
        targets[rivals] = counts + np.ceil(growth)
        targets[self._leader] = targets.max()
        batches = targets.astype(np.int64) - self.state.counts
        rows = np.flatnonzero(batches > 0)
        finite = np.isfinite(radii)
        return (
            rows,
            batches[rows],
            2 * float((counts * (radii / delta) ** 2)[finite].max(initial=0)),
        )

    def take(self, rows: Ints, batches: Ints) -> None:
        self.sampler.expect_more(self.state, rows, batches)
        self.sampler.take(self.state, rows, batches, self._histories.append)

    def _lead(self, row: int) -> None:
        if row != self._leader:
            self._leader, self._pairs[:] = row, 0

    def _compare(self) -> None:
        held, leader, moments = self._histories, self._leader, self.state.moments
        extend_pairs(self._pairs, held.values, held.starts, held.counts, leader)
        self._own = moments[:, M2] / moments[:, COUNT]
        self._radii = pair_radii(self._pairs, self._own, leader, self._bound)
        apart = self.upper_bounds[leader] - self.lower_bounds
        self._gaps: Floats = np.minimum(self._pairs[:, MEAN] + self._radii, apart)
        self._gaps[leader] = -math.inf

    def _pairing_pays(self, rivals: Ints) -> bool:
        """Whether a rival looks cheaper to clear by its difference than by its own bound."""
        pairs = self._pairs[rivals]
        apart = (self._own[rivals] + self._own[self._leader]).sum()
        shrinkage = (pairs[:, M2] / pairs[:, COUNT]).sum() / apart if apart else 1.0
        paired = 2 * shrinkage * math.log(1 / self._bound.alpha)
        # Without pairing, the leader's own runs weigh the less the more rivals share them.
        unpaired = (1 + 2 / math.sqrt(len(self._pairs))) ** 2 * math.log(1 / self._alphas[1])
        return bool(paired < _UNPAIRED_WASTE * unpaired)
