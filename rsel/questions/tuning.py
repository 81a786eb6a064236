"""The constants of the questions' rules that were chosen by judgement.

No promise rests on them. They decide which designs are run next, which of several right answers
is given, and how long a round takes.
"""

# Constraints

FEASIBLE_SHARE_OF_TOLERANCE = 0.55
"""A design looks feasible if its mean is this share of the tolerance inside each limit.

That is over half, as the pessimistic bound that must show it is the wider one.
"""

# Bounds on pairs of designs

MOST_ROWS_OF_PAIRS = 200
"""The most designs that are each paired with all others. More narrow the bounds, but take time."""
MOST_LEADS = 4_000_000
"""The most entries in a table of bounds on pairs. It limits memory among very many designs."""

# The best design, the top few and a baseline

ERRORS_TO_UNSEAT = 2.5
"""An incumbent is favoured until another leads by so many standard errors, and by half of δ.

With fewer, luck would replace it more often; with more, a better design would be passed over.
"""
ERRORS_TO_BEAT_BASELINE = 4.0
"""About how many standard errors of lead it takes for the bounds to show that lead."""
TRIED_ONE_BY_ONE = 32
"""Designs in a known order are tried singly, until this many have been tried."""
TRIED_PER_NEW_DESIGN = 32
"""After that, a round adds one new design for every so many that have been tried.

That saves rounds, and runs about 3% more designs than were needed.
"""
NEXT_IN_LINE = 3
"""How many untried designs are named for spare runs, which are wasted if an earlier one passes."""
LEADERS_FOR_MARGIN = 8
"""A rival's margin is measured to this many of the worst leaders only, to save time."""
RIVALS_FOR_MARGIN = 50
"""A leader's margin is measured to this many of the nearest rivals only, to save time."""
THRESHOLDS_TRIED = 20
"""How many thresholds between the leaders and their rivals have their cost forecast."""
THRESHOLD_STEP = 1.05
"""Threshold j lies this number to the power −j²/2 of the way from the leaders' mean to their bound.

So the thresholds are dense where few further runs reach them, and sparse where many are needed.
"""
MOST_RIVALS_FORECAST = 2000
"""Among more rivals, a threshold's cost is forecast from an even sample of them, to save time."""

# Several objectives

MATCHED_WITHIN = 0.75
"""A member of the front may be pruned if another looks at most this many δ worse in everything."""
APART_BEYOND = 0.4
"""A member stays for good once it surely beats the other by this many δ in some objective.

It must be below `MATCHED_WITHIN`. Between the two either is right, so a member at the edge needs no
endless runs.
"""
MOST_ERRORS_IN_A_RADIUS = 8
"""A forecast takes a radius to be at most so many standard errors.

After few runs a radius is far wider than it soon will be, or is infinite.
"""
GROWTH_WITHOUT_FORECAST = 2.0
"""Where no forecast can be trusted, a design asks for this multiple of the runs that it has."""
PAIRS_AT_ONCE = 2**18
"""How many pairs of a member and a design are compared in one array. It limits memory."""
MOST_NAMED_IN_HEADLINE = 4
"""A larger set of trade-offs is counted in the headline and not named, to keep it short."""
