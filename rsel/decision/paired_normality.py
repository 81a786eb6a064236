"""Whether designs that share their random numbers look jointly normal, as pairing them assumes.

Two designs often differ by a constant except in rare runs. A procedure that has missed those runs
takes their difference to be far more certain than it is.
"""

import warnings

import numpy as np

from rsel.base.arrays import Floats
from rsel.decision import tuning
from rsel.decision.assumptions import NormalityCheck
from rsel.simulators.checks.findings import Flaw
from rsel.stats.moments import MEAN
from rsel.stats.tuning import FLOOR_RUNS

_LEAST_PAIRED_RUNS = 3


def flaw_in_pairs(output: NormalityCheck, delta: float) -> Flaw | None:
    """Find two of the leading designs whose difference is mostly constant, or heavily skewed."""
    (chosen,) = output.chosen.tolist()
    best_first = np.argsort(output.moments[:, MEAN], kind="stable").tolist()
    rivals = [row for row in best_first if row != chosen and output.counts[row] > 1]
    rivals = rivals[: tuning.MAX_RIVALS_CHECKED_IN_PAIRS]
    values = {row: output.values_of(row) for row in (chosen, *rivals)}
    doubted = [row for row in rivals if not _is_clearly_out(values[row], values[chosen], delta)]

    pairs = [(row, chosen) for row in rivals]
    for row in doubted:  # It may have fallen to any better design, not only to the choice.
        pairs += [(row, better) for better in rivals[: rivals.index(row)]]
    tests_of_skew = sum(row in doubted for row, _ in pairs)

    for row, other in pairs:
        first, second = _in_shared_runs(values[row], values[other])
        if len(first) < _LEAST_PAIRED_RUNS or not (np.ptp(first) or np.ptp(second)):
            continue
        if _differ_by_a_constant(first, second):
            finding = "differ by a constant in all or most of their runs"
        elif row in doubted and _is_skewed(first - second, tests_of_skew):
            finding = "have a heavily skewed difference"
        else:
            continue
        lower_number, higher_number = sorted(output.designs[[row, other]] + 1)
        return Flaw(
            "Not jointly normal",
            f"under common random numbers, designs {lower_number} and {higher_number} {finding}, "
            "so a rare run in which they differ otherwise may have been missed",
            "Use adaptive, or turn common_random_numbers off",
        )
    return None


def _in_shared_runs(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Return two designs' values in the runs that both have."""
    runs = min(len(first), len(second))
    is_shared = np.isfinite(first[:runs]) & np.isfinite(second[:runs])
    return first[:runs][is_shared], second[:runs][is_shared]


def _is_clearly_out(rival: Floats, chosen: Floats, delta: float) -> bool:
    """Return whether the rival is out even if the difference varies as much as `race` allows."""
    rival, chosen = _in_shared_runs(rival, chosen)
    runs = len(rival)
    if runs < _LEAST_PAIRED_RUNS:
        return False
    variance_floor = min(1, FLOOR_RUNS / runs) * (rival.var(ddof=1) + chosen.var(ddof=1))
    room = rival.mean() - chosen.mean() + delta
    return bool(room > tuning.CLEAR_LEAD_IN_ERRORS * np.sqrt(variance_floor / runs))


def _differ_by_a_constant(first: Floats, second: Floats) -> bool:
    differences = first - second
    round_off = 1e-12 * np.abs([first, second]).max()
    is_usual = np.abs(differences - np.median(differences)) <= round_off
    return bool(is_usual.mean() > tuning.MOSTLY_CONSTANT)


def _is_skewed(differences: Floats, tests: int) -> bool:
    """Return whether they are skewed, and not normal beyond the chance of so many `tests`."""
    from scipy import stats

    with warnings.catch_warnings(action="ignore"):  # Of lost precision, in near constants.
        if not abs(stats.skew(differences)) > tuning.SKEW_OF_A_DIFFERENCE:
            return False
        return stats.shapiro(differences).pvalue < tuning.PAIR_FALSE_ALARM / tests
