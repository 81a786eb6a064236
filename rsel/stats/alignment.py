"""Ordinal optimisation (Ho, Sreenivas and Vakili 1992): does a random sample hold good designs?"""

import math
from bisect import bisect_left

from rsel.base.errors import RselError

# Among so many designs for each one drawn, drawing with replacement gives the same chance.
_NEARLY_ENDLESS = 10**7
_MOST_FACTORS = 10_000  # A longer product is left to SciPy.
_LARGEST_SAMPLE = 2**50


def top_count(designs: int, top_percent: float) -> int:
    """Return how many designs the top percent is: rounded down, but at least one."""
    round_off = 1e-9
    return max(1, math.floor(designs * top_percent / 100 + round_off))


def alignment_probability(
    sample_size: int, top_percent: float, *, designs: int | None = None, at_least: int = 1
) -> float:
    """Return the chance that a random sample holds `at_least` designs of the top percent.

    It is hypergeometric when the number of `designs` is given, else binomial.

    >>> round(alignment_probability(200, 1), 3)
    0.866
    """
    if not (0 < top_percent <= 100 and at_least >= 1 and 0 <= sample_size <= (designs or math.inf)):
        raise RselError("needs 0 < top_percent ≤ 100, at_least ≥ 1 and sample_size ≤ designs")
    if at_least == 1:  # What every report needs, without the slow import below.
        if designs is None:
            return 1 - (1 - top_percent / 100) ** sample_size
        others = designs - top_count(designs, top_percent)
        if sample_size > others:
            return 1.0
        if sample_size <= _MOST_FACTORS:
            return 1 - math.prod((others - i) / (designs - i) for i in range(sample_size))
    from scipy import stats

    if designs is None or designs > _NEARLY_ENDLESS * sample_size:
        return float(stats.binom.sf(at_least - 1, sample_size, top_percent / 100))
    good = top_count(designs, top_percent)
    return float(stats.hypergeom.sf(at_least - 1, designs, good, sample_size))


def alignment_sample_size(
    top_percent: float, alpha: float, *, designs: int | None = None, at_least: int = 1
) -> int:
    """Return the smallest sample whose `alignment_probability` is at least 1 − α.

    >>> alignment_sample_size(1, 0.05)
    299
    """
    if not 0 < alpha < 1:
        raise RselError(f"alpha should lie between 0 and 1 (got {alpha})")
    if designs and at_least > top_count(designs, top_percent):
        raise RselError(f"the top {top_percent}% of {designs} designs are fewer than {at_least}")

    def suffices(size: int) -> bool:
        chance = alignment_probability(size, top_percent, designs=designs, at_least=at_least)
        round_off = 1e-14
        return chance >= 1 - alpha - round_off

    # The chance is slow to work out for a huge sample, so the bisection gets a near upper end.
    largest = designs or _LARGEST_SAMPLE
    upper_end = 1
    while upper_end < largest and not suffices(upper_end):
        upper_end = min(2 * upper_end, largest)
    return bisect_left(range(upper_end + 1), True, key=suffices)
