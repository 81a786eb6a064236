"""Optimal computing budget allocation (Chen, Lin, Yücesan and Chick 2000)."""

import math

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.base.kernels import eventual_kernel
from rsel.stats.moments import COUNT, M2, MEAN
from rsel.stats.rounding import apportion
from rsel.stats.same_bits import square, sum_of


@eventual_kernel
def ocba_shares(moments: Floats) -> Floats:
    """Each design's share of the budget: Ti ∝ (si/di)² and Tb = sb·√Σ(Ti/si)².

    Ties take the formula's limit, in which only the tied designs get a share.
    If no design that matters has any variance, the leader gets everything.
    """
    k = len(moments)
    best = 0
    for i in range(k):
        if moments[i, MEAN] < moments[best, MEAN]:
            best = i
    nearest = math.inf
    for i in range(k):
        if i != best and (moments[i, M2] > 0 or moments[best, M2] > 0):
            nearest = min(nearest, moments[i, MEAN] - moments[best, MEAN])
    shares = np.zeros(k)
    pull = 0.0
    for i in range(k):
        if i != best and moments[i, M2] > 0:
            gap = moments[i, MEAN] - moments[best, MEAN]
            closeness = 1.0 if gap == nearest else square(nearest / gap)
            shares[i] = moments[i, M2] / (moments[i, COUNT] - 1) * closeness
            pull += shares[i] * closeness
    shares[best] = math.sqrt(moments[best, M2] / (moments[best, COUNT] - 1)) * math.sqrt(pull)
    if sum_of(shares) == 0:
        shares[best] = 1.0
    whole = sum_of(shares)
    for i in range(k):
        shares[i] /= whole
    return shares


@eventual_kernel
def ocba_round(moments: Floats, increment: int) -> Ints:
    """Spend exactly `increment`, in proportion to how far each design is below its share."""
    lacking, goal = ocba_shares(moments), sum_of(moments[:, COUNT]) + increment
    for i in range(len(lacking)):
        lacking[i] = max(lacking[i] * goal - moments[i, COUNT], 0.0)
    return apportion(lacking, increment)
