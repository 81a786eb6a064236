"""About how many runs a stage will take, from rehearsals on normal designs like the real ones."""

import copy
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.base.errors import RselError
from rsel.models.streams import Stream
from rsel.sampling.sampler import OutOfSamples, Sampler
from rsel.sampling.source import Request, Source, side_by_side
from rsel.sampling.state import State
from rsel.stats import moments
from rsel.stats.moments import MEAN

_REHEARSALS, _SECONDS, _MOST_SAMPLES, _MOST_DESIGNS = 9, 1.0, 3_000_000, 100_000
_MOST_CORRELATED = 30


def rehearse(
    function: Callable[..., State], options: dict[str, Any], state: State, sampler: Sampler
) -> None:
    """Tell the user what `function` will cost from `state` on."""
    if not state.samples or len(state.designs) > _MOST_DESIGNS:
        return
    sampler.wants_forecast = False
    dice, totals, started = np.random.default_rng(0), list[int](), math.inf
    cap = state.samples + min(sampler.allowance(state), _MOST_SAMPLES)
    while len(totals) < _REHEARSALS and time.monotonic() - started < _SECONDS:
        stage, source = copy.deepcopy(state), _Lookalike(state, sampler, dice)
        trial = Sampler(source, sampler.stream, sampler.goal, cap)
        trial.is_rehearsal = True
        source.restart(stage, trial)
        try:
            function(stage, trial, **options)
        except OutOfSamples:
            pass
        except RselError:
            return
        totals.append(sampler.unmade(stage.designs, stage.drawn))
        started = min(started, time.monotonic())  # The first may have compiled.
    sampler.forecast(totals, is_open=bool(np.median(totals) >= 0.99 * _MOST_SAMPLES))


class _Lookalike(Source):
    """Normal designs, whose true means are drawn from what the first stage leaves plausible."""

    look_ahead = 2048

    def __init__(self, state: State, sampler: Sampler, dice: np.random.Generator) -> None:
        self._real, self.size = sampler, sampler.designs
        self._correlation, is_seen = _correlation(state, sampler), state.counts > 0
        outputs = 1 + len(state.further) // state.moments.size
        self._means, self._deviations = np.zeros((2, outputs, self.size))
        self._keys = dice.integers(2**63, size=outputs, dtype=np.uint64)
        for place in range(outputs):
            own, designs = state.moments_of(place)[is_seen], state.designs[is_seen]
            means = _plausible_means(own, self._correlation, dice)
            self._means[place, designs] = sampler.sign * means
            self._deviations[place, designs] = np.sqrt(moments.variances(own))

    def observe(self, stream: Stream, request: Request) -> Floats:
        designs, counts = request.designs.repeat(request.counts), request.counts
        runs = np.arange(len(designs)) + (request.first - counts.cumsum() + counts).repeat(counts)
        columns = []
        for means, deviations, key in zip(self._means, self._deviations, self._keys, strict=True):
            noise = math.sqrt(1 - self._correlation) * _normals((designs + 1 << 32) + runs, key)
            if self._correlation:
                noise += math.sqrt(self._correlation) * _normals(runs, key)
            columns.append(means[designs] + deviations[designs] * noise)
        return side_by_side(columns)

    def is_yes_no(self, output: int) -> bool:
        return self._real.is_yes_no(output)

    def restart(self, state: State, sampler: Sampler) -> None:
        """Put its own first stage in the place of the real one."""
        rows, counts = np.arange(len(state.designs)), state.counts
        state.drawn, state.samples = state.drawn - counts, state.samples - int(counts.sum())
        state.moments, state.further = moments.empty(len(rows)), np.empty(0)
        sampler.take(state, rows, counts)


def _normals(addresses: Ints, key: np.uint64) -> Floats:
    """A function of the address that needs no compiling: SplitMix64, then Box and Muller."""
    bits = addresses.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + key
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ bits >> np.uint64(shift)) * np.uint64(factor)
    high, low = np.divmod(bits ^ bits >> np.uint64(31), np.uint64(2**32))
    return np.sqrt(-2 * np.log((high + 0.5) / 2**32)) * np.cos(math.tau / 2**32 * low)


def _plausible_means(own: Floats, correlation: float, dice: np.random.Generator) -> Floats:
    """Part of the spread of sample means is luck, so they are drawn towards each other."""
    counts = np.maximum(own[:, moments.COUNT], 1)
    means, noise = own[:, MEAN], (1 - correlation) * moments.variances(own) / counts
    spread = max(means.var(ddof=min(1, len(means) - 1)) - noise.mean(), noise.mean() / 4)
    trust = np.divide(spread, spread + noise, out=np.ones(len(means)), where=noise > 0)
    return (
        means
        + (1 - trust) * (means.mean() - means)
        + np.sqrt(trust * noise) * dice.normal(size=len(means))
    )


def _correlation(state: State, sampler: Sampler) -> float:
    rows = state.best_rows(_MOST_CORRELATED)
    rows = rows[state.variances[rows] > 0]
    if not sampler.stream.common or len(rows) < 2 or (count := int(state.counts[rows].min())) < 3:
        return 0.0
    values = sampler.peek(state, rows, np.full(len(rows), count), state.drawn[rows])
    runs = values.reshape(len(rows), count, -1)[..., 0]
    with np.errstate(all="ignore"):
        pairs = np.asarray(np.corrcoef(runs))[np.triu_indices(len(rows), 1)]
    return float(np.nan_to_num(np.median(pairs)).clip(0, 1))
