"""Published figures beside reproduced ones. They are compared with, and steer nothing."""

import math
from bisect import bisect_left
from typing import Any, NamedTuple

import numpy as np

from rsel.base.arrays import Floats
from rsel.stats import special
from rsel.stats.numerics import upper_t
from rsel.study.published_figures import PublishedFigure

LEVEL = math.erfc(3 / math.sqrt(2))
DOUBT, LOOSE_SHARE, LOOSE_MEAN = 0.01, 0.25, 0.5
RULE = (
    "A figure differs if a two-sided test, which counts the runs on both sides, gives p below "
    f"{LEVEL:.4f}, the level of three standard errors. P(CS) takes Fisher's exact test. A mean "
    "takes Welch's, with the spread of the published runs where they are printed, and else with "
    f"ours. A figure is inconclusive if it passes narrowly, with p below {DOUBT}, or if the test "
    f"would also have passed a gap of {LOOSE_SHARE} in P(CS) or of {LOOSE_MEAN:.0%} of a mean. One "
    "that the printed algorithm cannot produce is impossible, and counted apart. An exact figure "
    "must match to its printed digits."
)


class GapTest(NamedTuple):
    """The outcome of testing the gap between a published figure and its reproduction."""

    p: float | None
    allowed: float
    """The widest gap that the test would pass, on the published figure's side."""
    is_loose: bool


def judge(claim: PublishedFigure, values: Floats) -> dict[str, Any]:
    """The verdict on `claim`, from the measure's value in each reproduced run."""
    ours = float(values.mean())
    test = _of_shares(claim, values) if claim.measure == "pcs" else _of_means(claim, values)
    if claim.impossible:
        verdict, cause = "impossible", claim.impossible
    elif abs(ours - claim.value) > test.allowed + 1e-12 * abs(ours):
        verdict, cause = "differs", claim.cause
    else:
        is_open = test.is_loose or (test.p is not None and test.p < DOUBT)
        verdict, cause = "inconclusive" if is_open else "agrees", ""
    return {
        "source": claim.source,
        "measure": f"mean of design {claim.design}" if claim.design else claim.measure,
        "published": claim.value,
        "reproduced": ours,
        "allowed": test.allowed,
        "verdict": verdict,
        "cause": cause,
        "p": test.p,
    }


def _of_shares(claim: PublishedFigure, values: Floats) -> GapTest:
    from scipy import stats  # Slow to import, and most studies compare with nothing.

    hits, ours, runs = int(values.sum()), float(values.mean()), claim.runs

    def p_of(count: int) -> float:
        table = [[count, runs - count], [hits, len(values) - hits]]
        return float(stats.fisher_exact(table).pvalue)

    def widest(counts: range) -> float:
        passed = bisect_left(counts, True, key=lambda count: p_of(count) < LEVEL)
        # Half a count more, as the printed share is rounded.
        return abs(counts[max(passed - 1, 0)] / runs - ours) + 0.5 / runs

    middle = round(ours * runs)
    below, above = widest(range(middle, -1, -1)), widest(range(middle, runs + 1))
    allowed = (below if claim.value < ours else above) + claim.rounding
    return GapTest(p_of(round(claim.value * runs)), allowed, max(below, above) > LOOSE_SHARE)


def _of_means(claim: PublishedFigure, values: Floats) -> GapTest:
    ours, printed = float(values.mean()), np.array(claim.each_run)
    # A side with no spread of its own borrows the other's.
    if not (samples := [own for own in (printed, values) if len(own) > 1]):
        return GapTest(None, claim.rounding, False)
    parts = np.array([samples[0].var(ddof=1) / claim.runs, samples[-1].var(ddof=1) / len(values)])
    if not (variance := parts.sum()):
        return GapTest(None, claim.rounding, False)
    freedoms = np.array([len(own) - 1 for own in samples])
    freedom = variance**2 / (parts**2 / freedoms).sum() if len(samples) > 1 else freedoms[0]
    error, gap = math.sqrt(variance), max(abs(ours - claim.value) - claim.rounding, 0)
    allowed = upper_t(LEVEL / 2, freedom) * error + claim.rounding
    p = 2 * float(special.stdtr(freedom, -gap / error))
    return GapTest(p, allowed, allowed > LOOSE_MEAN * max(abs(ours), abs(claim.value)))
