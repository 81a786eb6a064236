"""KN's triangular continuation region for two designs, with the path that a selection took."""

from typing import Any

import numpy as np

from rsel.models.streams import Stream
from rsel.procedures.published.kn import KN
from rsel.stats.constants import kn_h_squared
from rsel.study.variants import Variant

_LONGEST_PATH = 100_000


def continuation_region(variant: Variant, samples: int) -> dict[str, Any] | None:
    """For a first macroreplication of `samples`; None unless it is KN on two built-in designs."""
    kn, model, settings = variant.procedure, variant.problem.model, variant.settings
    if not (isinstance(kn, KN) and isinstance(kn.n0, int) and model and model.size == 2):
        return None
    if not kn.n0 <= (steps := samples // 2) <= _LONGEST_PATH:
        return None
    stream = Stream(settings.seed, 0, settings.common_random_numbers)
    first, second = model.simulate(
        stream, np.arange(2), np.zeros(2, int), np.full(2, steps)
    ).reshape(2, -1)
    differences = second - first
    h_squared = kn_h_squared(kn.alpha, kn.n0 - 1, kn.c)
    return {
        "title": variant.title,
        "n0": kn.n0,
        "height": float(h_squared * differences[: kn.n0].var(ddof=1) / (2 * kn.c * kn.delta)),
        "slope": kn.delta / (2 * kn.c),
        "path": differences.cumsum().tolist(),
    }
