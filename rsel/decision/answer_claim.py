"""What the answer to a question may claim, once every output in use has been checked."""

import math
from dataclasses import replace

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.decision.assumptions import Outputs
from rsel.decision.evidence import Evidence
from rsel.decision.promise import STOPS, Claim, no_sign, statement
from rsel.procedures.base import Procedure, chance
from rsel.procedures.stages.answering import Ends
from rsel.questions.baseline import Baseline
from rsel.questions.promises import Units, answered, promised
from rsel.questions.question import Question
from rsel.questions.ranges import Ranges
from rsel.sampling.state import State
from rsel.stats.moments import HIGH, LOW, negated
from rsel.stats.rounding import rounded_up


def claim_of_answer(
    ranges: Ranges,
    state: State,
    sign: float,
    alpha: float,
    ends: Ends,
    *,
    voided: str | None,
    evidence: Evidence | None,
    units: Units,
) -> Claim:
    question = ranges.question
    if voided:
        return Claim(f"No guarantee: {voided}.", warnings=[f"{voided[0].upper()}{voided[1:]}."])
    fixed = [name for name in question.outputs if _follows_from_the_design(question, state, name)]
    checked = [
        _outputs(ranges, line, state, sign, alpha, evidence)
        for line, each in enumerate(question.criteria)
        if each.name in question.outputs
        and not (each.name in fixed or ends[question.outputs.index(each.name)])
    ]
    claim = Claim("", flaw=evidence.flaw if evidence else None)
    claim.flaw = claim.flaw or next(filter(None, (outputs.flaw() for outputs in checked)), None)
    if claim.flaw:
        claim.warnings.append(str(claim.flaw))
    elif warning := next(filter(None, (outputs.skew_warning() for outputs in checked)), None):
        claim.warnings.append(warning)
    elif evidence and state.samples:
        claim.checked.append(no_sign(state, of_shape=bool(checked)))

    gap = state.measures.get("certified_delta", math.inf)
    if claim.flaw or gap == math.inf:
        promise = None
    else:
        promise = _promise(ranges, state, alpha, ends, gap, units)
        if fixed or any(len(outputs.constant_rows) for outputs in checked):
            promise += " Outputs that never varied are taken to be deterministic."
    if state.stopped:
        claim.text = f"The guarantee was not reached: {STOPS[state.stopped]}."
        claim.text += f" What can be certified: {promise}" if promise else ""
    else:
        claim.text = promise or f"No guarantee: {claim.flaw and claim.flaw.reason}."
        claim.is_whole = bool(promise)
    return claim


def statement_of(question: Question, procedure: Procedure) -> str:
    """The promise of a run that goes to its end."""
    if procedure.confidence is None:
        return statement(procedure, question.designs, None)
    assumed = _assuming(question, procedure.ends(question))
    return f"{chance(procedure.confidence)}, {promised(question)}. {assumed}"


def _assuming(question: Question, ends: Ends) -> str:
    shapes = {
        name: "in [{:g}, {:g}]".format(*own) if own else "normal"
        for name, own in zip(question.outputs, ends, strict=True)
    }
    if len(kinds := set(shapes.values())) > 1:
        shape = " and ".join(f"{name} {each}" for name, each in shapes.items())
        return f"This assumes independent runs, with {shape}."
    shape = "normal outputs" if kinds <= {"normal"} else f"outputs {kinds.pop()}"
    return f"This assumes {shape}, independent within a design."


def _promise(
    ranges: Ranges, state: State, alpha: float, ends: Ends, gap: float, units: Units
) -> str:
    question = ranges.question
    is_beaten = question.baseline is None or (
        len(state.chosen) > 0 and Baseline(question).is_beaten(ranges, state.chosen)
    )
    is_as_asked = question.delta is not None and not state.stopped
    text = answered(
        question,
        state.chosen.tolist(),
        units,
        None if is_as_asked else gap and rounded_up(gap, 4),
        is_beaten=is_beaten or question.baseline in state.chosen,
    )
    if not state.samples:
        return f"By the designs' own columns, {text}."
    return f"{chance(1 - alpha)}, {text}. {_assuming(question, ends)}"


def _follows_from_the_design(question: Question, state: State, name: str | None) -> bool:
    """As a price does: each design has one value of its own, while another output varies."""

    def spans(place: int) -> Floats:
        return state.moments_of(place)[state.counts > 0][:, [LOW, HIGH]]

    own = spans(question.outputs.index(name))
    others_vary = any(np.diff(spans(place)).any() for place in range(len(question.outputs)))
    return bool(others_vary and not np.diff(own).any() and np.ptp(own))


def _outputs(
    ranges: Ranges, line: int, state: State, sign: float, alpha: float, evidence: Evidence | None
) -> Outputs:
    question, criterion = ranges.question, ranges.question.criteria[line]
    moments = state.moments_of(place := question.outputs.index(criterion.name))
    is_objective = line < len(question.objectives)
    return Outputs(
        replace(state, moments=moments if criterion.sign == sign else negated(moments)),
        criterion.sign,
        (_slack_behind if is_objective else _slack_to_the_limit)(ranges, line, state.chosen),
        state.chosen,
        alpha,
        evidence and evidence.of_output(place),
        name=criterion.name if len(question.outputs) > 1 else None,
        is_objective=is_objective,
    )


def _slack_behind(ranges: Ranges, line: int, chosen: Ints) -> Floats:
    means, criterion = ranges.means[line], ranges.question.criteria[line]
    if not len(chosen):
        return np.full(len(means), math.inf)
    behind = np.where(ranges.is_open & ranges.is_seen, means - means[chosen].max(), math.inf)
    behind[chosen] = math.inf
    behind[chosen] = behind.min() + means[chosen].max() - means[chosen]
    delta = (criterion.slack or 0) * (np.abs(means) if criterion.is_share else 1)
    return delta + np.maximum(behind, 0)


def _slack_to_the_limit(ranges: Ranges, line: int, chosen: Ints) -> Floats:
    """It matters for the choice, and for the designs that only this limit keeps from winning."""
    question, means = ranges.question, ranges.means[line]
    criterion = question.criteria[line]
    inner = criterion.limit - (criterion.slack or 0)
    matters = ranges.best_cases[line] > inner
    if len(chosen) >= question.top and not question.is_pareto:
        matters &= ranges.means[0] < ranges.means[0, chosen].max()
    slack = np.where(matters, means - inner, math.inf)
    slack[chosen] = np.maximum(criterion.limit - means[chosen], 0)
    return slack
