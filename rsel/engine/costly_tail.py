"""The one design whose tail, lent to the others by the safeguard, costs most of the runs.

A design's *reach* is how far from its mean the safeguard allows for a run; see `engine.safeguard`.
"""

from typing import NamedTuple

import numpy as np

from rsel.engine import tuning
from rsel.engine.output_ranges import OutputRange
from rsel.engine.runs import CriterionRuns, Runs
from rsel.engine.safeguard import DOWNWARD, UPWARD, TailProfile
from rsel.questions.question import Question
from rsel.stats.moments import HIGH, LOW


class CostlyTail(NamedTuple):
    """A design's furthest run, for which the bounds of other designs allow."""

    row: int
    output: str | None
    value: float
    """With the output's own sign."""

    def in_words(self, design: str) -> str:
        """Return what it costs and what the user can do. `design` names it."""
        in_output = f" in {self.output}" if self.output else ""
        return (
            f"A run of {design} gave {self.value:,.4g}{in_output}, so the bounds of the other "
            "designs allow for such a run too, and that takes many more runs. If only this "
            "design can have one, compare the others without it."
        )


def costly_tail(
    question: Question, runs: Runs, output_ranges: list[OutputRange]
) -> CostlyTail | None:
    """Return the tail that alone widens the bound of the design with the most runs, if any does."""
    counts = runs.state.counts
    if counts.max(initial=0) < tuning.RUNS_TO_BLAME_A_TAIL:
        return None
    most_run = int(counts.argmax())
    for index in question.simulated_criteria:
        sample = CriterionRuns(runs, question, index, output_ranges)
        if sample.range.is_bounded or not sample.criterion.is_mean:
            continue
        tails = TailProfile(sample)
        for side in (UPWARD, DOWNWARD):
            tail = _tail_lent_to(most_run, side, sample, tails)
            if tail:
                return tail
    return None


def _tail_lent_to(
    row: int, side: int, sample: CriterionRuns, tails: TailProfile
) -> CostlyTail | None:
    """Return the tail of another design without which the row's bound would be much narrower."""
    reach = tails.reaches[side, row]
    if reach == 0:
        return None
    furthest_runs = tails.moments[:, HIGH if side == UPWARD else LOW]
    end_of_reach = tails.means[row] + (reach if side == UPWARD else -reach)
    distances = np.where(tails.counts > 0, np.abs(furthest_runs - end_of_reach), np.inf)
    lender = int(distances.argmin())
    if lender == row:
        return None

    radius = _typical_radius(tails, row, side)
    radius_without = _typical_radius(TailProfile(sample, without=lender), row, side)
    if radius <= tuning.WIDENING_OF_A_COSTLY_TAIL * radius_without:
        return None
    criterion = sample.criterion
    return CostlyTail(lender, criterion.name, float(criterion.sign * furthest_runs[lender]))


def _typical_radius(tails: TailProfile, row: int, side: int) -> float:
    """Return about the row's radius: a bound for all sample sizes is three standard errors away."""
    factors = 3 / np.sqrt(np.maximum(tails.counts, 1))
    return float(tails.radii(factors, side)[row])
