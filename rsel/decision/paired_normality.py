"""Whether designs that share their random numbers look jointly normal, as pairing them assumes."""

import warnings

import numpy as np

from rsel.base.arrays import Floats
from rsel.decision.assumptions import Outputs
from rsel.simulators.checks.findings import Flaw

_FALSE_ALARM = 0.01
_MOST_COMPARED = 40
_CLEAR_LEAD = 3.5
_SKEW = 0.8


def flaw_in_pairs(outputs: Outputs, delta: float) -> Flaw | None:
    """Find two designs whose difference is constant but for rare runs, and so seems too certain."""
    state, chosen = outputs.state, outputs.state.selected
    rows = [r for r in np.argsort(state.means, kind="stable").tolist() if state.counts[r] > 1]
    rivals = [row for row in rows if row != chosen][:_MOST_COMPARED]
    values = {row: outputs.of(row) for row in (chosen, *rivals)}
    doubted = [row for row in rivals if not _is_clear(values[row], values[chosen], delta)]
    # A rival in doubt may have fallen to any other design, not only to the choice.
    pairs = [(row, chosen) for row in rivals]
    pairs += [(row, other) for row in doubted for other in rivals[: rivals.index(row)]]
    tested = sum(row in doubted for row, _ in pairs)
    for row, other in pairs:
        one, two = _paired(values[row], values[other])
        if len(one) < 3 or not (np.ptp(one) or np.ptp(two)):
            continue
        differences, round_off = one - two, 1e-12 * np.abs([one, two]).max()
        if (np.abs(differences - np.median(differences)) <= round_off).mean() > 0.75:
            found = "differ by a constant in all or most of their runs"
        elif row in doubted and _is_skewed(differences, _FALSE_ALARM / tested):
            found = "have a heavily skewed difference"
        else:
            continue
        first, second = sorted(state.designs[[row, other]] + 1)
        return Flaw(
            "Not jointly normal",
            f"under common random numbers, designs {first} and {second} {found}, so a rare run "
            "in which they differ otherwise may have been missed",
            "Use adaptive, or turn common_random_numbers off",
        )
    return None


def _paired(one: Floats, two: Floats) -> tuple[Floats, Floats]:
    one, two = one[: len(two)], two[: len(one)]
    both = np.isfinite(one) & np.isfinite(two)
    return one[both], two[both]


def _is_clear(rival: Floats, chosen: Floats, delta: float) -> bool:
    """Whether the rival is out even if a difference varies by 5/n of what the two do apart."""
    rival, chosen = _paired(rival, chosen)
    if (n := len(rival)) < 3:
        return False
    floor = min(1, 5 / n) * (rival.var(ddof=1) + chosen.var(ddof=1))
    return bool(rival.mean() - chosen.mean() + delta > _CLEAR_LEAD * np.sqrt(floor / n))


def _is_skewed(differences: Floats, level: float) -> bool:
    from scipy import stats

    with warnings.catch_warnings(action="ignore"):  # Of lost precision, in near constants.
        return abs(stats.skew(differences)) > _SKEW and stats.shapiro(differences).pvalue < level
