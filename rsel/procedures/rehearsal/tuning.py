"""The constants of the forecast.

The forecast was tuned on the kinds of study in benchmarks/audit_forecast.py, and docs/audit.md has
the result. None of these constants changes a selection.
"""

# How much is rehearsed.

MOST_DESIGNS = 100_000
"""With more designs there is no forecast, as the rehearsals would be a wait of their own."""
MOST_RUNS = 3_000_000
"""A rehearsal is cut off after so many runs, and the forecast then says "over"."""
NEARLY_ALL = 0.99
"""A rehearsal with this share of `MOST_RUNS` was cut off. Whole steps may not reach the limit."""
LEAST_REHEARSALS = 3
"""So many cover a middling gap, a tie and a wide gap, and so show whether the wait is long."""
REHEARSALS_WITH_OTHER_DELTAS = 5
"""So many are repeated with δ doubled and halved. More are steadier, and take longer."""
SHARE_OF_THE_WAIT = 0.02
"""The rehearsals may take this share of the wait that they foresee, within the next two limits."""
LEAST_SECONDS = 2.0
"""They may always take this long, so that a short wait gets a range too."""
MOST_SECONDS = 20.0
"""They stop after this long, as the user is waiting for the forecast itself."""
OVERTIME_FOR_LEAST_REHEARSALS = 2
"""To reach `LEAST_REHEARSALS`, they may take so many times as long."""

# The made-up designs.

SPREADS = tuple(step / 15 for step in (8, 0, 15, 4, 12, 2, 10, 6, 14, 1, 9, 5, 13, 3, 11, 7))
"""How far apart the close designs are in each rehearsal, from 0 for a tie to 1.

The order is such that the first few already span the range, in case time runs out.
"""
SPREAD_EXPONENT = 0.7
"""Below 1, it puts more of the rehearsals at wide gaps than at near ties."""
CLOSE_STANDARD_ERRORS = 2.2
"""A design within so many standard errors of the leader may be tied with it."""
TIED_SHARE_OF_DELTA = 0.1
"""At a spread of 0, the close designs' means deviate by this share of δ: as hard as a tie."""
WIDEST_MULTIPLE_OF_SEEN = 3.0
"""At a spread of 1, they may deviate by so many times what their sample means do."""
EXTRA_DEGREES_OF_FREEDOM = 2
"""Are added when a variance is drawn, as a few runs alone would allow any deviation."""
DESIGNS_FOR_CORRELATION = 30
"""The effect of common random numbers is measured among so many leaders, who decide the cost."""
LOOK_AHEAD = 2048
"""Made-up runs are cheap, so a procedure may ask for so many before it needs them."""
