"""The choice against other designs, as plain data: its gain, who was passed over, comparisons."""

from dataclasses import replace
from typing import Any

import numpy as np

from rsel.decision import tuning
from rsel.decision.decision import Decision
from rsel.decision.labels import json_value
from rsel.questions.catalog import rule_of

Record = dict[str, Any]


def gain_of(decision: Decision) -> Record | None:
    """Return what the one choice gains over the baseline, the control or else the runner-up."""
    outcome = decision.outcome
    if not len(outcome.chosen) or outcome.question.top > 1 or outcome.question.is_pareto:
        return None
    reference = _reference(decision)
    if reference is None:
        return None
    row, role = reference
    choice = outcome.chosen[0]
    gain, low, high = decision.standings.gains_over(row)[:, choice]

    two_sided = outcome.two_sided_intervals()
    if two_sided is not outcome.intervals:
        standings = replace(decision.standings, bounds=two_sided)
        _, wider_low, wider_high = standings.gains_over(row)[:, choice]
        # The low end must agree with the other figures, which are one-sided: a positive one is
        # widened down to 0 at most, and a negative one stays as it is.
        low = max(wider_low, min(low, 0))
        high = max(wider_high, gain)
    figures = {"gain": json_value(gain), "low": json_value(low), "high": json_value(high)}
    return {"over": decision.named_row(row), "role": role} | figures


def passed_over(decision: Decision, gain: Record | None) -> Record | None:
    """Return a design that looks better than a chosen one, and why it is not chosen."""
    standings = decision.standings
    rows = standings.passed_over.tolist()
    is_answer_a_subset = len(decision.subset or ()) > 1
    if not rows or is_answer_a_subset:
        return None
    row = rows[0]
    if gain:  # If the gain is over one of them, that is the one that needs explaining.
        is_reference = decision.state.designs[rows] + 1 == gain["over"]["number"]
        row = rows[is_reference.argmax()]  # If it is not, that gives the first.
    means = standings.estimates[0]
    return decision.named_row(row) | {
        "samples": int(decision.state.counts[row]),
        "has_better_mean": bool(means[row] < means[decision.outcome.chosen].max()),
        "reason": _why_passed_over(decision, row),
    }


def listed_comparisons(decision: Decision, gain: Record | None) -> list[Record]:
    """Return the first comparisons with a control or of all pairs, if the study asks for such."""
    if not decision.comparisons or decision.comparisons.kind == "best":
        return []
    numbers_in_the_gain = set()
    if gain:
        numbers_in_the_gain = {decision.chosen[0] + 1, gain["over"]["number"]}
    table = decision.compare(decision.comparisons)[: tuning.MAX_COMPARISONS_LISTED]
    return [
        {
            "name": decision.named(pair.number - 1)["name"],
            "versus": decision.named(pair.versus - 1)["name"],
            "difference": [json_value(value) for value in (pair.difference, pair.low, pair.high)],
            "is_the_gain": {pair.number, pair.versus} == numbers_in_the_gain,
        }
        for pair in table.itertuples()
    ]


def _reference(decision: Decision) -> tuple[int, str] | None:
    """Return the row to measure the gain from, and what to call it."""
    chosen = decision.outcome.chosen.tolist()
    named_by_the_rule = rule_of(decision.question).reference(chosen)
    if named_by_the_rule:
        return named_by_the_rule
    if decision.comparisons:
        is_control = decision.state.designs + 1 == decision.comparisons.control
        control_rows = np.flatnonzero(is_control).tolist()
        if control_rows and control_rows != chosen:
            return control_rows[0], "control"
    row = decision.standings.runner_up
    if row is None:
        return None
    if decision.outcome.intervals.is_estimated[row]:
        return row, "runner-up"
    return row, "next in line"


def _why_passed_over(decision: Decision, row: int) -> str:
    outcome = decision.outcome
    keeps_the_baseline = outcome.question.baseline in outcome.chosen
    if not outcome.intervals.is_feasible[row]:
        return "it is not shown to meet the limits"
    if decision.standings.loses_run_by_run(row):
        return "it did worse in the runs that both had, with the same random numbers"
    if outcome.finalists and not keeps_the_baseline:
        return (
            "these runs do not show it to be better, and the search's own runs favoured the choice"
        )
    went_by_bounds = outcome.certified_delta is not None
    if went_by_bounds or keeps_the_baseline:
        return rule_of(outcome.question).why_not(row, outcome.chosen.tolist())
    return "the procedure goes by more than the last means, and had set it aside"
