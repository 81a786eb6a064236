"""Rare jumps in a design's outputs, such as a penalty, and how much of them a sample can miss."""

import math
from typing import NamedTuple

import numpy as np

from rsel.base.arrays import Floats
from rsel.stats import special

_LEAST_BULK = 5


class Jump(NamedTuple):
    """A few runs that lie far above the rest."""

    size: float
    """How far the runs beyond the gap lie above the rest, on average."""
    runs: int
    edge: float
    """How far above the median a run must lie to be one of them."""


def upward_jump(ordered: Floats, level: float) -> Jump | None:
    """The highest runs, if they stand further off than even an exponential tail would put them.

    By Rényi's (1953) representation, the gap below the top r of n exponential values exceeds
    c times the range of the rest with probability ∏ j/(j + cr), over j = r + 1, …, n − 1.
    """
    n = len(ordered)
    tops = np.arange(1, min(n // 3, n - _LEAST_BULK) + 1)
    if not len(tops):
        return None
    gaps, ranges = ordered[n - tops] - ordered[n - tops - 1], ordered[n - tops - 1] - ordered[0]
    round_off = 1e-12 * max(abs(ordered[0]), abs(ordered[-1]))
    candidates = gaps > np.maximum(ranges / 2, round_off)
    if not candidates.any():
        return None
    tops, gaps, ranges = tops[candidates], gaps[candidates], ranges[candidates]
    scaled = np.minimum(tops * gaps / np.maximum(ranges, 1e-300 + 1e-9 * gaps), 1e9)
    chances = special.gammaln(n) - special.gammaln(tops + 1)
    chances -= special.gammaln(n + scaled) - special.gammaln(tops + 1 + scaled)
    if chances.min() > math.log(level / math.log2(n)):
        return None
    count = int(tops[chances.argmin()])
    middle = ordered[(n - count) // 2]
    edge = (ordered[-count] + ordered[-count - 1]) / 2 - middle
    return Jump(float(ordered[-count:].mean() - middle), count, float(edge))


def unseen_share(seen: int, runs: int, alpha: float) -> float:
    """How much likelier a jump may be than normal theory allows, after `seen` in so many `runs`.

    It is the exact Poisson bound less the normal one: the rule of three if none was seen.
    """
    exact = special.gammainccinv(seen + 1, alpha)
    return float(exact - seen + special.ndtri(alpha) * math.sqrt(seen)) / runs
