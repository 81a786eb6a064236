"""The constants of `sampling` that were chosen by judgement, each with what it trades off."""

import math

# Pieces of a request. They change its speed and memory, and never a result.

MOST_RUNS_PER_PIECE = 2**20
"""Bounds a piece's memory: 8 MB for each output."""
SECONDS_PER_PIECE = 0.05
"""A built-in model's piece is short, so that Ctrl-C is heard and its threads end together."""
LEAST_SECONDS_FOR_THREADS = 5e-3
"""A shorter request does not repay starting a pool of threads."""
PIECES_AHEAD_PER_THREAD = 2
"""So many pieces wait for each thread. More would keep it no busier, and take memory."""
FEW_ENTRIES = 200
"""Python adds up a shorter list of counts sooner than NumPy does."""

# Runs that a built-in model makes before they are known to be needed.

LOOK_AHEAD_SECONDS = 2e-4
"""The model's time that may be wasted on such runs, to save further requests."""
MOST_LOOK_AHEAD = 4096
"""Caps the number of such runs for the cheapest models."""

# `max_time`

SHARE_OF_TIME_TO_JUDGE_PACE = 0.2
"""The pace of the runs is trusted once this share of the time is spent, as starts are slow."""
SHARE_OF_TIME_PER_SLICE = 0.5
"""A slice of a round aims at this share of the time left, so the last ends near the deadline."""
MOST_SLICE_GROWTH = 4
"""A slice is at most this many times the last one, whose pace may have been luck."""

# What a waiting user is told.

LEADERS_SHOWN = 3
"""So many leading designs are named in the line of progress, which must stay short."""
LONGEST_NAME_SHOWN = 50
"""A design's name is cut to so many characters there."""
LEAST_RANGE_SHOWN = 1.2
"""A forecast gives its range if the ends differ by more than this factor."""

# The designs' columns as features of a fitted surface.

MOST_FEATURES = 200
"""Further columns are left out, to bound the time of a fit."""
MOST_CATEGORIES = 40
"""Only so many of a text column's values get a feature: the commonest ones."""
LEAST_DESIGNS_PER_CATEGORY = 2
"""A text column whose values are rarer on average holds names, from which nothing carries over."""
GEOMETRIC_RATIO = math.e**2
"""Logs are taken of a positive column whose largest level is over so many times the median."""
LARGEST_FEATURE = 1e30
"""A number this large counts as a text, like infinity and NaN, as it would swamp the fit."""

# The curve of a search's progress.

GROWTH_BETWEEN_PROGRESS_POINTS = 1.03
"""A point is added once the runs have grown by this factor, so that the curve stays short."""
