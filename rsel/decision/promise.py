"""What a finished run may claim, and where its data strain the assumptions."""

import math

import numpy as np

from rsel.procedures.base import Procedure
from rsel.sampling.state import State
from rsel.stats.moments import M2, skewness
from rsel.stats.rounding import rounded_up

_HEAVY_SKEW = 1.5
_STOPS = {
    "max_samples": "max_samples was reached first",
    "interrupted": "the run was interrupted",
    "more_runs": "more runs are needed",
}


def voided_by(procedure: Procedure, designs: int, common: bool, autocorrelated: bool) -> str | None:
    """Why the setting takes away what the procedure would promise, if it does."""
    if procedure.promise(designs) is None:
        return None
    if common and not procedure.allows_common_numbers:
        return "common random numbers void the promise; use kn, kt or envelope, or turn them off"
    if autocorrelated and not procedure.allows_long_runs:
        return "a long, autocorrelated run voids the promise; use kn_plus or kn_plus_plus"
    return None


def statement(procedure: Procedure, designs: int, voided: str | None) -> str:
    """The promise of a run that goes to its end."""
    if voided:
        return f"No guarantee: {voided}."
    return procedure.promise(designs) or "No guarantee: none is proved for this procedure."


def guarantee(
    procedure: Procedure, state: State, designs: int, voided: str | None
) -> tuple[str, bool]:
    """What this run may claim, and whether that is the procedure's whole promise."""
    if not state.stopped:
        text, holds = (
            statement(procedure, designs, voided),
            not voided and procedure.promise(designs),
        )
        if holds and _constant_designs(procedure, state):
            text += " Designs whose outputs never varied are taken to be deterministic."
        return text, bool(holds)
    text = (
        f"The guarantee was not reached: {_STOPS[state.stopped]}. This is the best design so far."
    )
    certified = state.measures.get("certified_delta", math.inf)
    if certified < math.inf and not voided:
        weaker = procedure.model_copy(update={"delta": rounded_up(certified, 4)})
        text += f" What can be certified: {weaker.promise(designs)}"
    return text, False


def strains(procedure: Procedure, state: State) -> list[str]:
    """Warnings about the data."""
    warnings = []
    if constant := _constant_designs(procedure, state):
        warnings.append(
            f"Zero variance: {constant:,} of {len(state.designs):,} designs gave the same output "
            "in every run. If they can vary (a rare event, a yes/no outcome), the choice may be "
            "wrong: use envelope with `bounds`."
        )
    needs_normality = not (getattr(procedure, "bounds", None) or procedure.allows_long_runs)
    if needs_normality and (skew := _skew(state)) > _HEAVY_SKEW:
        warnings.append(
            f"Heavy skew: the outputs' skewness is about ±{skew:.1f}, and the promise assumes "
            "normal ones. Raise n0, average more in each run, or use envelope with `bounds`."
        )
    means, delta = state.means[state.counts > 0], getattr(procedure, "delta", None)
    if delta and len(means) > 1 and delta > 2 * (spread := np.ptp(means)):
        warnings.append(
            f"delta = {delta:g} is far above the spread of the means ({spread:.3g}), so any design "
            "would do. Lower it if smaller differences matter."
        )
    return warnings


def _constant_designs(procedure: Procedure, state: State) -> int:
    if getattr(procedure, "bounds", None):
        return 0
    return int(((state.moments[:, M2] == 0) & (state.counts > 1)).sum())


def _skew(state: State) -> float:
    """The size of the typical or the chosen design's skewness, where it is beyond chance."""
    skews, counts = skewness(state.moments), state.counts
    if counts.sum() == 0:
        return 0.0
    chosen = state.selected
    estimates = [(np.average(skews, weights=counts), counts.sum()), (skews[chosen], counts[chosen])]
    clear = [skew for skew, n in estimates if n > 2 and abs(skew) > 3 * math.sqrt(6 / n)]
    return float(max(map(abs, clear), default=0.0))
