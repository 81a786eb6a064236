"""Second pessimistic bounds for the few designs, among very many, that come to lead.

A bound on all of a design's runs must hold for every design at once, as the runs pick the leader.
A bound on the runs that follow a design's nomination need hold only for the nominees, so it is
narrower. docs/adaptive.md has the proof.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rsel.base.arrays import Floats
from rsel.engine import tuning
from rsel.engine.alpha import alpha_of_nominee
from rsel.stats.mixtures import normal_factors
from rsel.stats.moments import COUNT, M2, MEAN


class LaterRuns(NamedTuple):
    """The runs that a nominee has had since its nomination."""

    row: int
    mean: float
    variance: float
    factor: float
    """The radius of their bound, in standard deviations of a run."""


class Nominees:
    """The designs that have come to lead. All their bounds together may fail with `alpha`."""

    def __init__(self, alpha: float) -> None:
        self._alpha = alpha
        self._moments_at_nomination: dict[int, Floats] = {}

    def nominate(self, row: int, moments: Floats) -> None:
        """Nominate a design with these moments, of shape (6,). Only the first time counts."""
        if moments[COUNT] >= tuning.LEAST_RUNS_OF_A_NOMINEE:
            self._moments_at_nomination.setdefault(row, moments.copy())

    def later_runs(self, moments: Floats) -> Iterator[LaterRuns]:
        """Yield each nominee's later runs, if it has enough. `moments` are all designs' own."""
        for earlier_nominees, (row, then) in enumerate(self._moments_at_nomination.items()):
            now = moments[row]
            count = now[COUNT] - then[COUNT]
            if count < tuning.LEAST_RUNS_OF_A_NOMINEE:
                continue
            # The rule for merging two samples' moments, solved for the later sample.
            shift = (now[MEAN] - then[MEAN]) * now[COUNT] / count
            squares = now[M2] - then[M2] - shift**2 * then[COUNT] * count / now[COUNT]
            alpha = alpha_of_nominee(self._alpha, earlier_nominees)
            factors = normal_factors(np.array([int(count)]), alpha, tuning.MIXTURE_FOR_NOMINEES)
            yield LaterRuns(row, then[MEAN] + shift, max(squares, 0) / count, factors[0])
