"""The tuned constants of a decision's figures.

They were set by judgement, and decide only what is shown: no choice or promise depends on them.
"""

# Which decisions get figures of their columns

MIN_DESIGNS_FOR_COLUMNS = 4
"""Fewer designs say no more of the columns than the table of means does."""

MAX_DESIGNS_FOR_COLUMNS = 200_000
"""More would make the report slow, as every design's columns are read."""

# The heat map of the means

MAX_GRID_LEVELS = 200
"""A column with more values than this would give cells too small to see."""

MIN_GRID_FILL = 0.5
"""At least this part of the cells must have a design, or the map would be mostly gaps."""

# The output along each column

MAX_PROFILES = 8
"""The most panels, one for each of the columns that matter most. More would crowd the page."""

MAX_PROFILE_CHOICES = 12
"""A column of text with more choices than this is left out, as their labels would not fit."""

MAX_PROFILE_DOTS = 60
"""The most designs in a panel, those with the most runs. More would hide the curve."""

PROFILE_CURVE_POINTS = 41
"""A fitted curve is drawn through about so many values at most, which looks smooth."""

RUNS_TO_OMIT_CURVE = 5
"""If every value of a column has a design with about so many runs, the dots need no curve."""

# The surfaces behind those figures

MIN_FITTED_DESIGNS = 12
"""No surface is fitted to fewer designs, as it would show little but their noise."""

MAX_FITTED_DESIGNS = 3000
"""The most designs in a fit, which bounds its time."""

NEAR_FRACTION = 0.85
"""The curves are fitted to this part of the designs, those nearest to the choice. The furthest
would bend the surface where it matters."""

NEAR_DESIGNS_PER_COLUMN = 80
"""But they are fitted to at least so many for each column and the constant, to keep them steady."""

MIN_NEAR_STEPS = 2
"""Nearness in a column is measured in no less than so many steps, so that the fit sees it vary."""

FEATURE_FLOOR = 0.03
"""This part of a column's deviation is kept in every direction, so that columns which go together
do not make the fit singular."""

MIN_EXPLAINED_FOR_SHARES = 0.1
"""The columns' shares are shown if the surface predicts this part of the variance. Below it they
would be shares of noise."""

MIN_DRAWS_FOR_SHARES = 1000
"""The shares are averaged over at least so many random draws. More are steadier, and slower."""
