"""Pairwise screening without a table of all pairs. Smallest is best."""

import math

import numpy as np

from rsel.base.arrays import Flags, Floats
from rsel.base.kernels import eventual_kernel


def survivors(
    means: Floats, squared_errors: Floats, t: float, delta: float, printed: bool
) -> Flags:
    """Return whether each design's mean is within an allowance of every other's.

    The arrays have the shape (designs,). With Wij = t·√(squared_errors[i] + squared_errors[j]), the
    allowance is max(0, Wij − δ). If `printed`, it is the variant max(0, δ − Wij).
    """
    # A rival matters only if none with a smaller mean also gives a smaller allowance.
    order = np.argsort(means, kind="stable")
    leniency = squared_errors[order]
    if printed:
        leniency = -leniency
    rivals = order[leniency <= np.minimum.accumulate(leniency)]
    return _is_unbeaten(
        means, squared_errors, means[rivals], squared_errors[rivals], t, delta, printed
    )


@eventual_kernel
def _is_unbeaten(
    means: Floats,
    squared_errors: Floats,
    rival_means: Floats,
    rival_squared_errors: Floats,
    t: float,
    delta: float,
    printed: bool,
) -> Flags:
    """Return whether no rival beats each design by more than the allowance; shape (designs,).

    From one rival to the next, the mean does not fall and the allowance does not rise.
    """
    is_unbeaten = np.ones(len(means), np.bool_)
    for i in range(len(means)):
        for j in range(len(rival_means)):
            gap = means[i] - rival_means[j]
            if gap <= 0:
                break
            width = t * math.sqrt(squared_errors[i] + rival_squared_errors[j])
            allowance = delta - width if printed else width - delta
            if gap > allowance:
                is_unbeaten[i] = False
                break
            if rival_squared_errors[j] == rival_squared_errors[-1]:
                break  # The later rivals give the same allowance, and lead by no more.
    return is_unbeaten
