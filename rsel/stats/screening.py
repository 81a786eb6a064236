"""Pairwise screening without a k-by-k table."""

import math

import numpy as np

from rsel.base.arrays import Flags, Floats
from rsel.base.kernels import eventual_kernel


def survivors(means: Floats, errors: Floats, t: float, delta: float, printed: bool) -> Flags:
    """Keep i if ȳi ≤ ȳj + slack for all j, where Wij = t·√(errors[i] + errors[j]).

    The slack is max(0, Wij − δ), or max(0, δ − Wij) if `printed`.
    """
    # A rival matters only if none with a smaller mean also leaves less slack.
    order = np.argsort(means, kind="stable")
    leniency = -errors[order] if printed else errors[order]
    rivals = order[leniency <= np.minimum.accumulate(leniency)]
    return _unbeaten(means, errors, means[rivals], errors[rivals], t, delta, printed)


@eventual_kernel
def _unbeaten(
    means: Floats,
    errors: Floats,
    rival_means: Floats,
    rival_errors: Floats,
    t: float,
    delta: float,
    printed: bool,
) -> Flags:
    kept = np.ones(len(means), np.bool_)
    for i in range(len(means)):
        for j in range(len(rival_means)):
            gap = means[i] - rival_means[j]
            if gap <= 0:
                break
            width = t * math.sqrt(errors[i] + rival_errors[j])
            if gap > (delta - width if printed else width - delta):
                kept[i] = False
                break
            if rival_errors[j] == rival_errors[-1]:
                break
    return kept
