"""How far off a run may lie that has not come up yet: a safeguard for outputs of any shape.

A design's *reach* to one side is the distance from its mean to the furthest run of any design that
overlaps it and has a tail to that side. There are three further cases:

- Where tails must be significant and few designs have one, a tail counts for its design alone.
- A design also reaches as far as a much wider one at whose near end it sits.
- A design whose runs are all equal reaches as far as any varied one that overlaps it. Without
  such a one, it reaches to the nearest end of another design's runs.

docs/adaptive.md gives the rule and its measurements.
"""

import math
from typing import NamedTuple

import numpy as np

from rsel.base.arrays import Flags, Floats
from rsel.stats import tuning
from rsel.stats.moments import COUNT, HIGH, LOW, M2, M3, MEAN

_RUNS_FOR_A_SKEWNESS = 3  # Two runs are always symmetric.


class _Samples(NamedTuple):
    """What the rule reads of each design's runs. Every array has the shape (designs,)."""

    counts: Floats
    means: Floats
    lows: Floats
    highs: Floats
    skewness: Floats
    spans: Floats
    """The highest run less the lowest; 0 without runs."""
    is_constant: Flags
    """Whether it has several runs, and all are equal."""

    @classmethod
    def of(cls, moments: Floats) -> "_Samples":
        counts = moments[:, COUNT]
        lows = moments[:, LOW]
        highs = moments[:, HIGH]
        spans = np.where(counts > 0, highs - lows, 0)
        is_constant = (spans == 0) & (counts > 1)
        return cls(counts, moments[:, MEAN], lows, highs, _skewness(moments), spans, is_constant)

    def negated(self) -> "_Samples":
        """Return the same runs with the other sign, so that down becomes up."""
        return self._replace(
            means=-self.means, lows=-self.highs, highs=-self.lows, skewness=-self.skewness
        )


def is_lopsided(moments: Floats) -> bool:
    """Return whether many designs' runs, taken together, are skewed or often all equal."""
    moments = moments[moments[:, COUNT] >= _RUNS_FOR_A_SKEWNESS]
    if not len(moments):
        return False
    if (moments[:, M2] == 0).mean() > tuning.MOST_SHARE_CONSTANT:
        return True
    # Few runs show little of a skewness, so each is scaled down to about what three would show.
    divisors = np.minimum(moments[:, COUNT] / _RUNS_FOR_A_SKEWNESS, tuning.MOST_SKEWNESS_DIVISOR)
    skewness = _skewness(moments) / divisors
    by_chance = tuning.POOLED_SKEWNESS_ERRORS * skewness.std() / math.sqrt(len(moments))
    return bool(abs(skewness.mean()) > max(tuning.LEAST_POOLED_SKEWNESS, by_chance))


def reaches(moments: Floats, *, is_strict: bool, unit: float) -> Floats:
    """Return each design's reach downward and upward; shape (2, designs).

    If `is_strict`, a skewness counts as a tail only if it is beyond chance, so fewer designs have
    a tail and the reaches are shorter. `unit` is the reach where all runs of all designs are equal.
    """
    samples = _Samples.of(moments)
    tail_skewness: Floats | float = tuning.TAIL_SKEWNESS
    if is_strict:
        skewness_errors = np.sqrt(6 / np.maximum(samples.counts, 1))  # Those of normal runs.
        tail_skewness += tuning.TAIL_ERRORS * skewness_errors
    result = np.empty((2, len(moments)))
    result[0] = _upward_reaches(samples.negated(), tail_skewness, is_strict)
    result[1] = _upward_reaches(samples, tail_skewness, is_strict)

    if samples.is_constant.any():
        overlaps_varied = _highest_overlapping(samples, samples.spans > 0) >= samples.lows
        is_isolated = samples.is_constant & ~overlaps_varied
        if is_isolated.any():
            result[:, is_isolated] = _to_nearest_other_end(samples, is_isolated, unit)
    return result


def _upward_reaches(samples: _Samples, tail_skewness: Floats | float, is_strict: bool) -> Floats:
    """Return each design's reach upward, where a skewness above `tail_skewness` is a tail."""
    has_tail = samples.skewness > tail_skewness
    if is_strict and _are_rare(has_tail, samples.counts):
        highest = np.where(has_tail, samples.highs, -np.inf)  # A tail counts for its design alone.
    else:
        highest = _highest_overlapping(samples, has_tail)
    if len(samples.counts) < tuning.MANY_DESIGNS:  # This takes a table of all pairs.
        highest = np.maximum(highest, _highest_of_much_wider(samples))
    if samples.is_constant.any():
        # Runs that are all equal may have missed the tail of any design that has varied.
        highest_varied = _highest_overlapping(samples, samples.spans > 0)
        highest[samples.is_constant] = highest_varied[samples.is_constant]
    return np.where(samples.counts > 0, np.maximum(highest - samples.means, 0), 0)


def _are_rare(has_tail: Flags, counts: Floats) -> bool:
    """Return whether so few designs have a tail that it is no sign of one in the others."""
    could_show_one = (counts >= tuning.RUNS_TO_SHOW_A_TAIL).sum()
    return bool(has_tail.sum() < tuning.LEAST_SHARE_WITH_TAILS * could_show_one)


def _highest_overlapping(samples: _Samples, may_lend: Flags) -> Floats:
    """Return, for each design, the highest run of the lenders that do not lie wholly above it.

    Lenders are the designs that `may_lend` their runs. The result is −∞ if there is no such one,
    and below the design's own runs if none overlaps it. Either way it adds no reach.
    """
    if not may_lend.any():
        return np.full(len(may_lend), -np.inf)
    lows = samples.lows[may_lend]
    order = np.argsort(lows)
    highest_so_far = np.maximum.accumulate(samples.highs[may_lend][order])
    lenders_begun = lows[order].searchsorted(samples.highs, "right")
    return np.append(-np.inf, highest_so_far)[lenders_begun]


def _highest_of_much_wider(samples: _Samples) -> Floats:
    """Return, for each design, the highest run of the much wider ones at whose bottom it sits.

    It may have the same tail as they do, and have missed it. Without such a design it is −∞.
    """
    # A row for each design, and a column for each wider one.
    bottom_widths = tuning.NARROW_SHARE * samples.spans
    highs = samples.highs[:, None]
    is_narrow = samples.spans[:, None] < bottom_widths
    is_at_bottom = (highs >= samples.lows) & (highs <= samples.lows + bottom_widths)
    return np.where(is_narrow & is_at_bottom, samples.highs, -np.inf).max(axis=1)


def _to_nearest_other_end(samples: _Samples, is_wanted: Flags, unit: float) -> Floats:
    """Return how far some constant designs are from the nearest other lowest or highest run.

    The shape is (wanted designs,). If there is no other value, the distance is `unit`.
    """
    values = samples.lows[is_wanted]
    has_runs = samples.counts > 0
    ends = np.unique([samples.lows[has_runs], samples.highs[has_runs]])
    if len(ends) < 2:
        return np.full(len(values), unit)
    steps = np.diff(ends)
    to_previous = np.append(np.inf, steps)
    to_next = np.append(steps, np.inf)
    return np.minimum(to_previous, to_next)[ends.searchsorted(values)]


def _skewness(moments: Floats) -> Floats:
    """Return each design's sample skewness, as `moments.skewness` does up to rounding.

    The two round differently, so merging them could change a result.
    """
    scales = moments[:, M2] * np.sqrt(moments[:, M2] / np.maximum(moments[:, COUNT], 1))
    return np.divide(moments[:, M3], scales, out=np.zeros(len(moments)), where=scales > 0)
