"""The tuned constants of `envelope` and `race`. No proof depends on them.

They were tuned on normal designs, in slippage, tied, evenly spaced and with unequal variances, and
on the flow lines' means (docs/envelope.md).
"""

from rsel.procedures.tuning import Pace

PACE_FOR_THE_BEST = Pace(step=0.5, least_growth=0.05, most_growth=0.5)
"""For the one best mean. Large steps keep the rounds to a few dozen."""
PACE_FOR_QUESTIONS = Pace(step=0.2, least_growth=0.04, most_growth=0.2)
"""For the other questions, whose forecasts of need are rougher."""
PACE_OF_A_RACE = Pace(step=0.3, least_growth=0.05, most_growth=0.3)
"""For `race`'s pairs."""
GROWTH_BASE = 1.05
GROWTHS_TRIED = 24
"""The leader's bound is tried at base^(j²) times its present runs, for j below this number."""
MOST_CHALLENGES = 5
"""How often `race`'s lead may change hands in one round. Pairs can beat each other in a circle."""
MARGIN_FOR_A_TABLE = 1.2
"""Each round is a trip to the user's own tool, so ask for a little more than looks needed."""
MOST_GROWTH_OF_A_TABLE = 4
"""But ask for at most this many times the runs that a design has."""
