"""The tuned constants that `adaptive`, `envelope` and `race` share.

They steer which designs are run, which plays no part in the proofs. They were tuned on normal
designs, in slippage, tied, evenly spaced and with unequal variances, and on the flow lines.
"""

from typing import NamedTuple


class Pace(NamedTuple):
    """How quickly a design's runs grow from round to round."""

    step: float
    """A round adds this part of the runs that the design looks to lack."""
    least_growth: float
    """It adds at least this share of the runs that the design has."""
    most_growth: float
    """It adds at most this share, as a forecast from few runs is often too high."""


SMALLEST_ROUND = 0.015
"""A round below this share of all runs so far is enlarged, to spare dozens of tiny rounds."""
MOST_ENLARGED_GROWTH = 3
"""An enlarged round adds at most this many times the runs that a design has."""
CAUTION_PER_ROUND = 0.1
"""Each round adds this to the standard errors that are held against a would-be leader."""
RUNS_TO_SHOW_A_SIGN = 100_000
"""If δ is a share, a mean that so many runs cannot tell from 0 is refused."""
FIRST_STAGES_BEFORE_A_FORECAST = 3
"""Where designs are tried in order, a forecast waits for a leader with so many times n0 runs."""
