"""Whole numbers from shares."""

import math

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.base.kernels import kernel


@kernel
def apportion(claims: Floats, total: int) -> Ints:
    """Split `total` in proportion to `claims`, each part within one of its due."""
    parts = np.zeros(len(claims), np.int64)
    whole = claims.sum()
    claimed, given = 0.0, 0
    for i in range(len(claims)):
        claimed += claims[i]
        parts[i] = min(total, math.floor(claimed / whole * total + 0.5)) - given
        given += parts[i]
    return parts
