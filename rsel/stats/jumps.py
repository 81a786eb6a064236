"""Rare jumps in a design's outputs, such as a penalty, and how much of them a sample can miss."""

import math
from typing import NamedTuple

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.stats import special, tuning


class Jump(NamedTuple):
    """A few runs that lie far above the rest, beyond a gap."""

    size: float
    """How far those runs lie above the median of the rest, on average."""
    runs: int
    """How many they are."""
    edge: float
    """How far above the median a run must lie to be one of them: the middle of the gap."""


def upward_jump(ordered: Floats, level: float) -> Jump | None:
    """Return the highest runs, if they stand further off than even an exponential tail puts them.

    `ordered` holds one design's runs, the smallest first. `level` is the level of the test.
    """
    n = len(ordered)
    most_runs = min(n // tuning.RUNS_PER_JUMP, n - tuning.LEAST_ORDINARY_RUNS)
    if most_runs < 1:
        return None
    # For each number of runs that may have jumped: the gap below them, and the range of the rest.
    counts = np.arange(1, most_runs + 1)
    highest_of_rest = ordered[n - counts - 1]
    gaps = ordered[n - counts] - highest_of_rest
    ranges = highest_of_rest - ordered[0]
    round_off = 1e-12 * max(abs(ordered[0]), abs(ordered[-1]))
    is_wide = gaps > np.maximum(ranges / 2, round_off)
    if not is_wide.any():
        return None

    counts = counts[is_wide]
    log_chances = _log_chances_of_gaps(n, counts, gaps[is_wide], ranges[is_wide])
    # The level is divided, as the least likely of several gaps is tested.
    if log_chances.min() > math.log(level / math.log2(n)):
        return None
    count = int(counts[log_chances.argmin()])
    median_of_rest = ordered[(n - count) // 2]
    size = ordered[-count:].mean() - median_of_rest
    edge = (ordered[-count] + ordered[-count - 1]) / 2 - median_of_rest
    return Jump(float(size), count, float(edge))


def _log_chances_of_gaps(n: int, counts: Ints, gaps: Floats, ranges: Floats) -> Floats:
    """Return the log of the chance of each gap among n exponential runs. All have one shape.

    By Rényi's (1953) representation, the gap below the top r of them exceeds c times the range of
    the rest with probability ∏ j/(j + cr), over j = r + 1, …, n − 1.
    """
    ranges = np.maximum(ranges, 1e-300 + 1e-9 * gaps)  # The rest may all be equal.
    cr = np.minimum(counts * gaps / ranges, 1e9)
    log_numerators = special.gammaln(n) - special.gammaln(counts + 1)
    log_denominators = special.gammaln(n + cr) - special.gammaln(counts + 1 + cr)
    return log_numerators - log_denominators


def unseen_share(seen: int, runs: int, alpha: float) -> float:
    """Return how much likelier a jump may be than normal theory allows, after `seen` in `runs`.

    It is the exact Poisson bound less the normal one: the rule of three if none was seen.
    """
    poisson_bound = special.gammainccinv(seen + 1, alpha)
    normal_radius = -special.ndtri(alpha) * math.sqrt(seen)
    return float(poisson_bound - seen - normal_radius) / runs
