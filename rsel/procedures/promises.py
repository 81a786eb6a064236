"""Whether a procedure's promise applies in a setting, and what to say if it does not."""

from rsel.procedures.base import Procedure
from rsel.questions.question import Question


def voided_by(procedure: Procedure, designs: int, common: bool, autocorrelated: bool) -> str | None:
    """Return why the setting takes away what the procedure would promise, if it does."""
    if procedure.promise(designs) is None and not procedure.has_finalists:
        return None
    if common and not procedure.takes_common_numbers:
        return "common random numbers void the promise; use adaptive, kn or kt, or turn them off"
    if autocorrelated and not procedure.allows_long_runs:
        return "a long, autocorrelated run voids the promise; use kn_plus or kn_plus_plus"
    return procedure.unfit_setting(designs)


def statement(procedure: Procedure, question: Question, voided: str | None) -> str:
    """Return the promise that a selection makes if no limit stops it, or why it makes none."""
    if voided:
        return f"No guarantee: {voided}."
    return procedure.promise_in_advance(question) or why_no_promise(procedure, question)


def why_no_promise(procedure: Procedure, question: Question) -> str:
    """Return the sentence for a procedure that promises nothing with these keys."""
    if not procedure.has_safeguards:
        return "No guarantee: none is proved for this procedure."
    has_deltas = all(
        each.tolerance or each.name in question.columns for each in question.objectives
    )
    missing = "a tolerance to each limit" if has_deltas else "delta"
    return f"No guarantee: a budget alone promises nothing. For a promise, add {missing}."
