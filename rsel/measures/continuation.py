"""KN's triangular continuation region for two designs, with the path that a selection took."""

from typing import Any

import numpy as np

from rsel.measures import tuning
from rsel.models.streams import Stream
from rsel.procedures.published.kn import KN
from rsel.stats.constants import kn_h_squared
from rsel.study.variants import Variant


def continuation_region(variant: Variant, samples: int) -> dict[str, Any] | None:
    """Return what the report needs to draw the region, or None unless KN ran on two designs.

    KN goes on while the sum of the designs' differences after r steps lies within
    ±(height − slope · r). The path is simulated again, so the model must be a built-in one.
    `samples` is the number of runs that the first macroreplication made.
    """
    kn = variant.procedure
    model = variant.problem.model
    if not isinstance(kn, KN) or not isinstance(kn.n0, int):
        return None
    if model is None or model.size != 2:
        return None
    steps = samples // 2
    if not kn.n0 <= steps <= tuning.LONGEST_KN_PATH:
        return None

    stream = Stream(variant.settings.seed, 0, variant.settings.common_random_numbers)
    runs = model.simulate(stream, np.arange(2), np.zeros(2, int), np.full(2, steps))
    first, second = runs.reshape(2, -1)
    differences = second - first
    first_stage_variance = differences[: kn.n0].var(ddof=1)
    h_squared = kn_h_squared(kn.alpha, kn.n0 - 1, kn.c)
    return {
        "title": variant.title,
        "n0": kn.n0,
        "height": float(h_squared * first_stage_variance / (2 * kn.c * kn.delta)),
        "slope": kn.delta / (2 * kn.c),
        "path": differences.cumsum().tolist(),
    }
