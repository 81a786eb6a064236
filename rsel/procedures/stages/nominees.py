"""Fresh pessimistic bounds for the few designs of a crowd that come to lead it.

A bound on all of a design's runs must hold for every design at once, as the runs pick the leader.
One on the runs that follow its nomination need hold only for the nominees.
"""

from collections.abc import Iterator

import numpy as np

from rsel.base.arrays import Floats
from rsel.stats.mixtures import Mixture, normal_factors
from rsel.stats.moments import COUNT, M2, MEAN

LEAST_DESIGNS = 1000
_LEAST_RUNS = 200
_MIXTURE: Mixture = ((4.0, 0.05), (100.0, 0.2), (2500.0, 0.4), (40e3, 0.35))
# The j-th gets _EXPECTED / ((_EXPECTED + j − 1)(_EXPECTED + j)) of α, and these add up to 1.
_EXPECTED = 8


class Nominees:
    """The designs that have come to lead, each with the runs made since then."""

    def __init__(self, alpha: float) -> None:
        self._alpha = alpha
        self._before: dict[int, Floats] = {}

    def nominate(self, row: int, moments: Floats) -> None:
        """`moments` are the row's own. Only the first time counts, once it has enough runs."""
        if moments[COUNT] >= _LEAST_RUNS:
            self._before.setdefault(row, moments.copy())

    def fresh(self, moments: Floats) -> Iterator[tuple[int, float, float, float]]:
        """For each with new runs: its row, their mean, their variance, and their radius' factor."""
        for place, (row, before) in enumerate(self._before.items(), start=_EXPECTED):
            now = moments[row]
            if (count := now[COUNT] - before[COUNT]) < _LEAST_RUNS:
                continue
            shift = (now[MEAN] - before[MEAN]) * now[COUNT] / count
            squares = now[M2] - before[M2] - shift**2 * before[COUNT] * count / now[COUNT]
            alpha = self._alpha * _EXPECTED / (place * (place + 1))
            factor = normal_factors(np.array([int(count)]), alpha, _MIXTURE)[0]
            yield row, before[MEAN] + shift, max(squares, 0) / count, factor
