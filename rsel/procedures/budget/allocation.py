"""Dividing the runs of one round among the designs."""

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.procedures.budget import tuning
from rsel.stats.rounding import apportion


def allocate_runs(runs: int, margins: Floats, counts: Ints) -> Ints:
    """Return each design's part of `runs`. Most go to those with small margins and few runs.

    A design's margin is the number of standard errors by which its mean would have to move to
    change the answer. `counts` are its runs so far. All arrays have the shape (designs,).
    """
    capped_margins = np.minimum(margins, tuning.MAX_MARGIN)
    chance_to_matter = np.exp(-(capped_margins**2) / tuning.MARGIN_DECAY)
    # Half a run is added, so that a design with none has a finite weight.
    weights = chance_to_matter / np.sqrt(counts + 0.5)
    return apportion(weights, runs)
