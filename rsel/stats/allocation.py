"""Optimal computing budget allocation (Chen, Lin, Yücesan and Chick 2000). Smallest is best."""

import math

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.base.kernels import eventual_kernel
from rsel.stats.moments import COUNT, M2, MEAN
from rsel.stats.rounding import apportion
from rsel.stats.same_bits import square, sum_of


@eventual_kernel
def ocba_shares(moments: Floats) -> Floats:
    """Return each design's share of the budget; shape (designs,).

    A design with the deviation si and the gap di to the leader b gets Ti ∝ (si/di)², and the leader
    gets Tb = sb·√Σ(Ti/si)². Ties take the formula's limit, in which only the tied designs get a
    share. If no design that matters has any variance, the leader gets everything.
    """
    designs = len(moments)
    leader = 0
    for i in range(designs):
        if moments[i, MEAN] < moments[leader, MEAN]:
            leader = i

    # Gaps are taken relative to the smallest uncertain one, so that a tie divides by no zero.
    smallest_gap = math.inf
    for i in range(designs):
        if i != leader and (moments[i, M2] > 0 or moments[leader, M2] > 0):
            smallest_gap = min(smallest_gap, moments[i, MEAN] - moments[leader, MEAN])

    shares = np.zeros(designs)
    sum_of_squares = 0.0  # Σ(Ti/si)²
    for i in range(designs):
        if i != leader and moments[i, M2] > 0:
            gap = moments[i, MEAN] - moments[leader, MEAN]
            closeness = 1.0
            if gap != smallest_gap:
                closeness = square(smallest_gap / gap)
            variance = moments[i, M2] / (moments[i, COUNT] - 1)
            shares[i] = variance * closeness
            sum_of_squares += shares[i] * closeness
    leader_variance = moments[leader, M2] / (moments[leader, COUNT] - 1)
    shares[leader] = math.sqrt(leader_variance) * math.sqrt(sum_of_squares)

    if sum_of(shares) == 0:
        shares[leader] = 1.0
    total = sum_of(shares)
    for i in range(designs):
        shares[i] /= total
    return shares


@eventual_kernel
def ocba_round(moments: Floats, increment: int) -> Ints:
    """Return each design's further runs, which add up to `increment`; shape (designs,).

    They are in proportion to how far each design is below its share.
    """
    shares = ocba_shares(moments)
    total_runs = sum_of(moments[:, COUNT]) + increment
    shortfalls = np.empty(len(shares))
    for i in range(len(shares)):
        shortfalls[i] = max(shares[i] * total_runs - moments[i, COUNT], 0.0)
    return apportion(shortfalls, increment)
