"""Published figures beside reproduced ones. They are compared with, and steer nothing."""

import math
from typing import Any

import numpy as np

from rsel.base.arrays import Floats
from rsel.study.claims import Claim

STANDARD_ERRORS = 3
RULE = (
    f"A figure agrees if the two values are within {STANDARD_ERRORS} standard errors of their "
    "difference, which counts the runs on both sides. For P(CS) the error comes from the pooled "
    "proportion; for a mean, from the spread of the reproduced runs. An exact figure must match to "
    "its printed digits."
)


def judge(claim: Claim, values: Floats) -> dict[str, Any]:
    """The verdict on `claim`, from the measure's value in each reproduced run."""
    ours, runs = float(values.mean()), len(values)
    if claim.measure == "pcs":
        pooled = (values.sum() + claim.value * claim.runs) / (runs + claim.runs)
        variance = pooled * (1 - pooled)
    else:
        variance = float(np.var(values, ddof=1)) if runs > 1 else 0.0
    error = math.sqrt(variance * (1 / runs + 1 / claim.runs))
    allowed = STANDARD_ERRORS * error + claim.rounding
    agrees = abs(ours - claim.value) <= allowed + 1e-12 * abs(ours)
    return {
        "source": claim.source,
        "measure": f"mean of design {claim.design}" if claim.design else claim.measure,
        "published": claim.value,
        "reproduced": ours,
        "allowed": allowed,
        "verdict": "agrees" if agrees else "differs",
        "cause": "" if agrees else claim.cause,
    }
