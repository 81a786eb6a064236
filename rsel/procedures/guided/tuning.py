"""The constants of `guided` that were chosen by judgement, each with what it trades off."""

# Whether a surface is fitted.

AMPLE_RUNS_PER_ROUND = 2
"""With so many runs of each design in every round, plain halving does as well as a surface."""
LEAST_RUNS_PER_ROUND = 40
"""A fit needs so many new runs, or it would mostly follow noise."""
LEAST_BUDGET = 3 * LEAST_RUNS_PER_ROUND
"""A smaller budget leaves too little for both a fit and the halving after it."""

# The rounds.

DESIGNS_FOR_PLAIN_HALVING = 16
"""The last few designs differ least, so their own means must tell them apart."""
LEAST_DESIGNS = 2 * DESIGNS_FOR_PLAIN_HALVING
"""A surface is fitted only among more designs, where it has at least one halving to do."""
SHARE_FOR_PLAIN_HALVING = 0.4
"""The share of the budget that is kept for those last few."""
ROUNDS_PER_HALVING = 0.7
"""Fewer rounds than halvings give each fit more runs."""
SHARE_OF_RUNS_ON_DISTINCT_DESIGNS = 0.75
"""The rest of a round repeats some of those designs, which shows how noisy a run is."""
SCATTERED_FIRST_RUNS = 256
"""Under common random numbers, a design starts at a random one of so many runs.

Otherwise the surface would be that of the first few seeds.
"""
FIELD_STEP_DIVISOR = 20
"""The largest affordable field is sought in steps of one part in so many, to save time."""

# The fit.

LEAST_FITTED_DESIGNS = 24
"""With fewer designs run in the region of interest, the nearest others are fitted too."""
USUAL_QUANTILES = (0.1, 0.75)
"""The range of the usual means. It ends early on the poor side, where penalties lie."""
CAP_IN_USUAL_RANGES = 3
"""Means are capped so many such ranges above it, lest one huge penalty flatten all the rest."""

# When the surface is given up, as the columns say next to nothing.

EXPLAINED_BY_CHANCE = 8
"""A fit to n means may explain up to this many n-ths of its squared error by chance."""
NEGLIGIBLE_SHARE_EXPLAINED = 0.05
"""Beyond chance, a surface must explain more than this share of the variance that it misses."""
CLEARLY_MISSED_ERRORS = 2
"""It is given up only if what it misses exceeds so many standard errors: designs do differ."""

# Confirming the finalists

FIRST_RUNS_OF_A_FINALIST = 10
"""The first stage of `envelope`, at its own default."""

RUNS_IF_TIED = 20
"""About what `envelope` takes of each of a few tied designs, in units of (σ/δ)²."""

LEAST_RUNS_OF_A_FINALIST = 30
"""However quiet the outputs look, the budget must allow so many runs for each finalist."""
