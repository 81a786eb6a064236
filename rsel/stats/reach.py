"""How far off a run may lie that has not come up yet: a safeguard for outputs of any shape.

A design's *reach* to one side is the distance from its mean to the furthest run of any design that
overlaps it and has a tail to that side. docs/adaptive.md gives the rule and its measurements.
"""

import math

import numpy as np

from rsel.base.arrays import Flags, Floats
from rsel.stats.moments import COUNT, HIGH, LOW, M2, M3, MEAN

CROWD = 200
"""From so many designs on, most get only a few runs, and their shape is judged together."""
_SKEWED, _NARROW = 1.0, 0.1
# In a crowd some designs look skewed by chance, so there it takes so many standard errors.
_ERRORS_IN_A_CROWD = 4.0
# Among thousands of designs, a few tails are no sign that the others have one.
_LEAST_WITH_TAILS, _RUNS_FOR_A_TAIL = 0.02, 20
_LEAST_POOLED_SKEW, _MOST_TIED = 0.1, 0.02


def is_lopsided(moments: Floats) -> bool:
    """Whether a crowd's runs, taken together, are skewed or often equal."""
    own = moments[moments[:, COUNT] >= 3]
    if not len(own):
        return False
    skews = _skews(own)
    if (own[:, M2] == 0).mean() > _MOST_TIED:
        return True
    # Of a skewness of 1, three runs show about 0.1 on average, and many runs nearly all.
    skews /= np.minimum(own[:, COUNT] / 3, 8)
    return bool(abs(skews.mean()) > max(_LEAST_POOLED_SKEW, 3 * skews.std() / math.sqrt(len(own))))


def reaches(moments: Floats, *, is_strict: bool, unit: float) -> Floats:
    """Each design's reach downward and upward.

    If `is_strict`, a skew must pass 1 by more than chance. `unit` is the reach where all runs of
    all designs are equal.
    """
    counts, means, lows, highs = (moments[:, each] for each in (COUNT, MEAN, LOW, HIGH))
    is_seen = counts > 0
    skews, spans = _skews(moments), np.where(is_seen, highs - lows, 0)
    least: Floats | float = _SKEWED
    if is_strict:
        least += _ERRORS_IN_A_CROWD * np.sqrt(6 / np.maximum(counts, 1))
    is_flat, found = (spans == 0) & (counts > 1), np.zeros((2, len(moments)))
    has_flat = is_flat.any()
    for side, (near, far, sign) in enumerate(((-highs, -lows, -1), (lows, highs, 1))):
        has_tail = sign * skews > least
        if is_strict and has_tail.sum() < _LEAST_WITH_TAILS * (counts >= _RUNS_FOR_A_TAIL).sum():
            furthest = np.where(has_tail, far, -np.inf)
        else:
            furthest = _furthest(near, far, has_tail)
        if len(moments) < CROWD:
            # A design that sits at the far end of another's range may have missed its tail.
            tenths = _NARROW * spans
            is_short = (spans[:, None] < tenths) & (far[:, None] <= near + tenths)
            is_short &= far[:, None] >= near
            furthest = np.maximum(furthest, np.where(is_short, far, -np.inf).max(1))
        if has_flat:
            furthest[is_flat] = _furthest(near, far, spans > 0)[is_flat]
        found[side] = np.where(is_seen, np.maximum(furthest - sign * means, 0), 0)
    if has_flat and (is_alone := is_flat & ~_overlaps(lows, highs, spans > 0)).any():
        found[:, is_alone] = _to_the_next(lows[is_alone], lows[is_seen], highs[is_seen], unit)
    return found


def _skews(moments: Floats) -> Floats:
    scale = moments[:, M2] * np.sqrt(moments[:, M2] / np.maximum(moments[:, COUNT], 1))
    return np.divide(moments[:, M3], scale, out=np.zeros(len(moments)), where=scale > 0)


def _furthest(near: Floats, far: Floats, is_source: Flags) -> Floats:
    """For each design, the furthest end of the sources that begin before its own far end."""
    if not is_source.any():
        return np.full(len(near), -np.inf)
    order = np.argsort(near[is_source])
    ends = np.append(-np.inf, np.maximum.accumulate(far[is_source][order]))
    return ends[near[is_source][order].searchsorted(far, "right")]


def _overlaps(lows: Floats, highs: Floats, is_source: Flags) -> Flags:
    return _furthest(lows, highs, is_source) >= lows


def _to_the_next(values: Floats, lows: Floats, highs: Floats, unit: float) -> Floats:
    """From each value to the nearest other end of any design's runs, or else `unit`."""
    if len(ends := np.unique([lows, highs])) < 2:
        return np.full(len(values), unit)
    steps = np.diff(ends)
    return np.minimum(np.append(np.inf, steps), np.append(steps, np.inf))[ends.searchsorted(values)]
