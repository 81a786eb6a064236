"""What a finished selection may claim, once every output in use has been checked."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from rsel.decision.assumptions import (
    Outputs,
    flaw_if_nothing_varies,
    follows_from_the_design,
    outputs_of,
)
from rsel.decision.evidence import Evidence
from rsel.decision.final_bounds import Comparer
from rsel.decision.paired_normality import flaw_in_pairs
from rsel.procedures.base import Procedure
from rsel.procedures.stages.finished_selection import FinishedSelection
from rsel.procedures.stages.output_ends import are_both_known
from rsel.questions.phrases import Answer, Units
from rsel.questions.question import Question
from rsel.simulators.checks.findings import Flaw
from rsel.stats.moments import M2
from rsel.stats.rounding import rounded_up

_RUNS_TO_SHOW_A_SHAPE = 10
_STOPS = {
    "max_samples": "max_samples was reached first",
    "budget": "the budget was spent first",
    "max_time": "max_time was reached first",
    "interrupted": "the run was interrupted",
    "more_runs": "more runs are needed",
}


def voided_by(procedure: Procedure, designs: int, common: bool, autocorrelated: bool) -> str | None:
    """Why the setting takes away what the procedure would promise, if it does."""
    if procedure.promise(designs) is None and not procedure.has_finalists:
        return None
    if common and not procedure.takes_common_numbers:
        return "common random numbers void the promise; use adaptive, kn or kt, or turn them off"
    if autocorrelated and not procedure.allows_long_runs:
        return "a long, autocorrelated run voids the promise; use kn_plus or kn_plus_plus"
    return procedure.unfit_setting(designs)


def statement(procedure: Procedure, question: Question, voided: str | None) -> str:
    """The promise that a selection makes if no limit stops it."""
    if voided:
        return f"No guarantee: {voided}."
    return procedure.promise_in_advance(question) or _no_promise(procedure, question)


def _no_promise(procedure: Procedure, question: Question) -> str:
    if not procedure.has_safeguards:
        return "No guarantee: none is proved for this procedure."
    lacks_delta = any(
        not (each.slack or each.name in question.columns) for each in question.objectives
    )
    key = "delta" if lacks_delta else "a tolerance to each limit"
    return f"No guarantee: a budget alone promises nothing. For a promise, add {key}."


@dataclass
class Claim:
    """The text of the promise, or why there is none, with the checks and warnings behind it."""

    text: str = ""
    is_whole: bool = False
    """Whether the procedure has a promise, reached it, and no check contradicts it."""
    flaw: Flaw | None = None
    warnings: list[str] = field(default_factory=list)
    checked: list[str] = field(default_factory=list)


def claim_of(comparer: Comparer, evidence: Evidence | None, units: Units) -> Claim:
    """Check the outputs, and state the promise that the selection has earned."""
    procedure, run, state = comparer.procedure, comparer.run, comparer.run.state
    voided = voided_by(procedure, comparer.designs, run.common, comparer.autocorrelated)
    whole = replace(run.question, designs=comparer.designs)
    promises = not voided and procedure.promise_in_advance(whole) is not None
    claim = _checked(comparer, evidence, promises=promises)
    claim.warnings[:0] = [f"{voided[0].upper()}{voided[1:]}."] if voided else []
    if getattr(procedure, "delta", None) and state.measures.finalists is None:
        claim.warnings += _delta_warnings(run)

    promise = _promise(comparer, units) if promises and not claim.flaw else None
    if state.stopped:
        claim.text = f"The guarantee was not reached: {_STOPS[state.stopped]}."
        claim.text += " This is the best design so far." * (len(run.chosen) == 1)
        claim.text += f" What can be certified: {promise}" if promise else ""
    elif reason := voided or (promises and claim.flaw and claim.flaw.reason):
        claim.text = f"No guarantee: {reason}."
    else:
        claim.text, claim.is_whole = promise or _no_promise(procedure, run.question), bool(promise)
    return claim


def _promise(comparer: Comparer, units: Units) -> str | None:
    """As asked; or, if there was no δ or the selection stopped early, to what it has certified."""
    procedure, run, state = comparer.procedure, comparer.run, comparer.run.state
    gap, certified = None, state.measures.certified_delta
    if state.stopped and certified in (None, math.inf):
        return None
    if (state.stopped or run.question.delta is None) and certified not in (None, math.inf):
        gap = certified and rounded_up(certified, 4)
    question = replace(run.question, designs=comparer.designs)
    answer = Answer(question, run.chosen.tolist(), units, gap, comparer.ranges)
    promise = procedure.promise_for(answer, state)
    if (
        promise
        and _has_constants(comparer)
        and (run.trusts_constants or not procedure.has_safeguards)
    ):
        promise += " Outputs that never varied are taken to be deterministic."
    return promise


def _has_constants(comparer: Comparer) -> bool:
    state = comparer.run.state
    places = (place for place, ends in enumerate(comparer.ends) if not are_both_known(ends))
    return any((state.moments_of(place)[state.counts > 1, M2] == 0).any() for place in places)


def _checked(comparer: Comparer, evidence: Evidence | None, *, promises: bool) -> Claim:
    """A claim with all but its text."""
    procedure, run = comparer.procedure, comparer.run
    claim, shapes = Claim(flaw=evidence.flaw if evidence else None), _shapes(comparer, evidence)
    if promises and not claim.flaw:
        claim.flaw = next(filter(None, (outputs.flaw() for outputs in shapes)), None)
        if procedure.has_safeguards and evidence and not evidence.are_seeds_seen:
            claim.flaw = flaw_if_nothing_varies(run, comparer.ends)
        if shapes and not claim.flaw and run.common and evidence and procedure.pairs_runs:
            claim.flaw = flaw_in_pairs(shapes[0], run.question.delta or 0.0)
    if claim.flaw:
        claim.warnings.append(str(claim.flaw))
    elif warning := next(filter(None, (outputs.skew_warning() for outputs in shapes)), None):
        claim.warnings.append(warning)
    elif evidence and run.state.samples:
        most = int(run.state.counts.max(initial=0))
        claim.checked.append(_no_sign(most, of_shape=promises and bool(shapes)))
        claim.checked += _safeguards(comparer) if procedure.has_safeguards else []
    return claim


def _shapes(comparer: Comparer, evidence: Evidence | None) -> list[Outputs]:
    """The outputs that the procedure takes to be normal."""
    procedure, run, question = comparer.procedure, comparer.run, comparer.run.question
    if procedure.has_safeguards or procedure.allows_long_runs or not run.state.samples:
        return []
    shapes = [
        outputs_of(run, comparer.ranges, line, evidence)
        for line, each in enumerate(question.criteria)
        if each.name in question.outputs
        and not are_both_known(comparer.ends[question.outputs.index(each.name)])
        and not follows_from_the_design(run, each.name)
    ]
    n0 = run.state.n0 or getattr(procedure, "n0", None)
    for outputs in shapes if isinstance(n0, int) and not procedure.updates_variances else ():
        outputs.planning_runs = n0
    return shapes


def _no_sign(most_runs: int, *, of_shape: bool) -> str:
    """What the checks on outputs can claim: only what so many runs could have shown."""
    if most_runs < 2:
        return "There are too few runs to check the seeds or the outputs."
    if not of_shape:
        return "No sign of fixed seeds or copied runs."
    if most_runs < _RUNS_TO_SHOW_A_SHAPE:
        return "No sign of fixed seeds or copied runs; too few runs to check for jumps or skew."
    return "No sign of fixed seeds, copied runs, rare jumps or heavy skew."


def _safeguards(comparer: Comparer) -> list[str]:
    if not comparer.ranges.is_widened:
        return []
    if not comparer.ranges.errors.any():
        return ["No output varied. If none is random, `allow: [deterministic]` saves runs."]
    return ["Some outputs look skewed or lumpy, so their bounds allow for a rare run."]


def _delta_warnings(run: FinishedSelection) -> list[str]:
    delta, means = run.question.delta, run.state.means[run.state.counts > 0]
    if not (run.question.is_plain and delta and len(means) > 1):
        return []
    if delta <= 2 * (spread := np.ptp(means)):
        return []
    return [
        f"delta = {delta:g} is far above the spread of the means ({spread:.3g}), so any design "
        "would do. Lower it if smaller differences matter."
    ]
