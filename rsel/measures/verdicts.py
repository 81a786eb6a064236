"""Verdicts on published figures: does a reproduction agree with the paper?

The published figures are only compared with. They steer no procedure.
"""

import math
from bisect import bisect_left
from typing import Any, NamedTuple

import numpy as np

from rsel.base.arrays import Floats
from rsel.measures import tuning
from rsel.stats import special
from rsel.stats.numerics import upper_t
from rsel.study.published_figures import PublishedFigure

LEVEL = math.erfc(tuning.SIGMAS_TO_DIFFER / math.sqrt(2))
"""The two-sided p below which a figure differs."""
RULE = (
    "A figure differs if a two-sided test, which counts the runs on both sides, gives p below "
    f"{LEVEL:.4f}, the level of three standard errors. P(CS) takes Fisher's exact test. A mean "
    "takes Welch's, with the spread of the published runs where they are printed, and else with "
    "ours. A figure is inconclusive if it passes narrowly, with p below "
    f"{tuning.NARROW_PASS_P}, or if the test would also have passed a gap of "
    f"{tuning.LOOSE_SHARE_GAP} in P(CS) or of {tuning.LOOSE_RELATIVE_MEAN_GAP:.0%} of a mean. One "
    "that the printed algorithm cannot produce is impossible, and counted apart. An exact figure "
    "must match to its printed digits."
)
_RELATIVE_ROUND_OFF = 1e-12


class GapTest(NamedTuple):
    """The outcome of testing the gap between a published figure and its reproduction."""

    p: float | None
    """None if neither side has a spread to test with."""
    allowed: float
    """The widest gap that the test would pass, on the published figure's side."""
    is_loose: bool
    """Whether the test would pass so wide a gap that passing it shows little."""


def judge(claim: PublishedFigure, values: Floats) -> dict[str, Any]:
    """Return the verdict on a published figure, as a row of published.csv.

    `values`, of shape (macroreplications,), holds the measure's value in each reproduction.
    """
    reproduced = float(values.mean())
    gap_test = _fisher_test if claim.measure == "pcs" else _welch_test
    test = gap_test(claim, values)
    passes_narrowly = test.p is not None and test.p < tuning.NARROW_PASS_P

    cause = ""
    if claim.impossible:
        verdict = "impossible"
        cause = claim.impossible
    elif abs(reproduced - claim.value) > test.allowed + _RELATIVE_ROUND_OFF * abs(reproduced):
        verdict = "differs"
        cause = claim.cause
    elif test.is_loose or passes_narrowly:
        verdict = "inconclusive"
    else:
        verdict = "agrees"
    return {
        "source": claim.source,
        "measure": f"mean of design {claim.design}" if claim.design else claim.measure,
        "published": claim.value,
        "reproduced": reproduced,
        "allowed": test.allowed,
        "verdict": verdict,
        "cause": cause,
        "p": test.p,
    }


def _fisher_test(claim: PublishedFigure, values: Floats) -> GapTest:
    """Test a published share against `values`, which are 1 where a choice was correct."""
    from scipy import stats  # Slow to import, and most studies compare with nothing.

    our_hits = int(values.sum())
    our_share = float(values.mean())

    def p_value(published_hits: int) -> float:
        table = [
            [published_hits, claim.runs - published_hits],
            [our_hits, len(values) - our_hits],
        ]
        return float(stats.fisher_exact(table).pvalue)

    def widest_gap(hits_outwards: range) -> float:
        first_to_fail = bisect_left(hits_outwards, True, key=lambda hits: p_value(hits) < LEVEL)
        last_to_pass = hits_outwards[max(first_to_fail - 1, 0)]
        # Half a hit more, as the printed share is rounded.
        return abs(last_to_pass / claim.runs - our_share) + 0.5 / claim.runs

    matching_hits = round(our_share * claim.runs)
    gap_below = widest_gap(range(matching_hits, -1, -1))
    gap_above = widest_gap(range(matching_hits, claim.runs + 1))
    gap_on_published_side = gap_above
    if claim.value < our_share:
        gap_on_published_side = gap_below
    return GapTest(
        p=p_value(round(claim.value * claim.runs)),
        allowed=gap_on_published_side + claim.rounding,
        is_loose=max(gap_below, gap_above) > tuning.LOOSE_SHARE_GAP,
    )


def _welch_test(claim: PublishedFigure, values: Floats) -> GapTest:
    """Test a published mean against the mean of `values`."""
    exact_match = GapTest(p=None, allowed=claim.rounding, is_loose=False)
    samples = [side for side in (np.array(claim.each_run), values) if len(side) > 1]
    if not samples:
        return exact_match
    # A side with no spread of its own borrows the other's.
    published_variance = samples[0].var(ddof=1)
    our_variance = samples[-1].var(ddof=1)
    variances_of_means = np.array([published_variance / claim.runs, our_variance / len(values)])
    variance = variances_of_means.sum()
    if not variance:
        return exact_match

    freedoms = np.array([len(side) - 1 for side in samples])
    if len(samples) == 1:
        freedom = freedoms[0]
    else:  # The Welch–Satterthwaite equation.
        freedom = variance**2 / (variances_of_means**2 / freedoms).sum()
    our_mean = float(values.mean())
    error = math.sqrt(variance)
    gap = max(abs(our_mean - claim.value) - claim.rounding, 0)
    allowed = upper_t(LEVEL / 2, freedom) * error + claim.rounding
    return GapTest(
        p=2 * float(special.stdtr(freedom, -gap / error)),
        allowed=allowed,
        is_loose=allowed > tuning.LOOSE_RELATIVE_MEAN_GAP * max(abs(our_mean), abs(claim.value)),
    )
