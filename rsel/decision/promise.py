"""What a finished run may claim."""

import math
from dataclasses import dataclass, field

import numpy as np

from rsel.base.arrays import Floats
from rsel.decision.assumptions import Outputs
from rsel.decision.evidence import Evidence
from rsel.decision.pairs import flaw_in_pairs
from rsel.procedures.base import Procedure
from rsel.sampling.state import State
from rsel.simulators.checks.findings import Flaw
from rsel.stats.rounding import rounded_up

_RUNS_TO_SHOW_A_SHAPE = 10
STOPS = {
    "max_samples": "max_samples was reached first",
    "budget": "the budget was spent first",
    "max_time": "max_time was reached first",
    "interrupted": "the run was interrupted",
    "more_runs": "more runs are needed",
}


def voided_by(procedure: Procedure, designs: int, common: bool, autocorrelated: bool) -> str | None:
    """Why the setting takes away what the procedure would promise, if it does."""
    if procedure.promise(designs) is None:
        return None
    if common and not procedure.allows_common_numbers:
        return "common random numbers void the promise; use race, kn or kt, or turn them off"
    if autocorrelated and not procedure.allows_long_runs:
        return "a long, autocorrelated run voids the promise; use kn_plus or kn_plus_plus"
    return procedure.unfit_setting(designs)


def statement(procedure: Procedure, designs: int, voided: str | None) -> str:
    """The promise of a run that goes to its end."""
    if voided:
        return f"No guarantee: {voided}."
    return procedure.promise(designs) or "No guarantee: none is proved for this procedure."


@dataclass
class Claim:
    text: str
    is_whole: bool = False
    """Whether the procedure has a promise, reached it, and no check contradicts it."""
    flaw: Flaw | None = None
    warnings: list[str] = field(default_factory=list)
    checked: list[str] = field(default_factory=list)


def claim_of(
    procedure: Procedure,
    state: State,
    sign: float,
    designs: int,
    *,
    common: bool,
    autocorrelated: bool,
    evidence: Evidence | None,
) -> Claim:
    is_asked = getattr(procedure, "delta", None)
    procedure = procedure.as_run(state)
    voided = voided_by(procedure, designs, common, autocorrelated)
    delta = getattr(procedure, "delta", None) or 0.0
    alpha = 1 - (procedure.confidence or 0.95)
    chosen = np.array([state.selected] if state.selected >= 0 else [], np.int64)
    outputs = Outputs(state, sign, _slack(state, delta), chosen, alpha, evidence)
    if not procedure.updates_variances and isinstance(
        n0 := state.n0 or getattr(procedure, "n0", None), int
    ):
        outputs.planning_runs = n0
    promises = not voided and procedure.promise(designs) is not None
    claim = Claim(statement(procedure, designs, voided), promises and not state.stopped)
    claim.warnings = [f"{voided[0].upper()}{voided[1:]}."] if voided else []
    claim.flaw = evidence.flaw if evidence else None
    is_bounded = bool(getattr(procedure, "bounds", None))
    needs_normality = not (is_bounded or procedure.allows_long_runs) and state.selected >= 0
    if not claim.flaw and promises and needs_normality:
        claim.flaw = outputs.flaw()
        if not claim.flaw and common and evidence and procedure.pairs_runs:
            claim.flaw = flaw_in_pairs(outputs, delta)

    if claim.flaw:
        claim.warnings.append(str(claim.flaw))
        claim.text = f"No guarantee: {claim.flaw.reason}." if promises else claim.text
        claim.is_whole = False
    elif needs_normality and (warning := outputs.skew_warning()):
        claim.warnings.append(warning)
    elif evidence and state.selected >= 0:
        claim.checked.append(no_sign(state, of_shape=promises and needs_normality))
    if claim.is_whole and not is_bounded and len(outputs.constant_rows):
        claim.text += " Designs whose outputs never varied are taken to be deterministic."
    if state.stopped:
        claim.text = _cut_short(procedure, state, designs, is_sound=not (voided or claim.flaw))
    claim.warnings += _delta_warnings(state, delta) if is_asked else []
    return claim


def no_sign(state: State, *, of_shape: bool) -> str:
    """What the checks on outputs can claim: only what so many runs could have shown."""
    if (most := state.counts.max(initial=0)) < 2:
        return "There are too few runs to check the seeds or the outputs."
    if not of_shape:
        return "No sign of fixed seeds or copied runs."
    if most < _RUNS_TO_SHOW_A_SHAPE:
        return "No sign of fixed seeds or copied runs; too few runs to check for jumps or skew."
    return "No sign of fixed seeds, copied runs, rare jumps or heavy skew."


def _slack(state: State, delta: float) -> Floats:
    behind = np.where(state.counts > 0, state.means - state.means[state.selected], np.inf)
    behind[state.selected] = np.delete(behind, state.selected).min(initial=np.inf)
    return delta + np.maximum(behind, 0)


def _cut_short(procedure: Procedure, state: State, designs: int, *, is_sound: bool) -> str:
    text = f"The guarantee was not reached: {STOPS[state.stopped]}. This is the best design so far."
    certified = state.measures.get("certified_delta", math.inf)
    if certified < math.inf and is_sound:
        weaker = procedure.model_copy(update={"delta": rounded_up(certified, 4)})
        text += f" What can be certified: {weaker.promise(designs)}"
    return text


def _delta_warnings(state: State, delta: float) -> list[str]:
    means = state.means[state.counts > 0]
    if not (delta and len(means) > 1 and delta > 2 * (spread := np.ptp(means))):
        return []
    return [
        f"delta = {delta:g} is far above the spread of the means ({spread:.3g}), so any design "
        "would do. Lower it if smaller differences matter."
    ]
