"""Forecasts the runs that part leaders from their rivals by the designs' own bounds.

They are parted once some *threshold* lies above every leader's pessimistic bound, and below every
rival's optimistic bound plus δ. A low threshold costs the leaders many runs, and a high one the
rivals. Smallest is best.
"""

import math

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.questions import tuning
from rsel.questions.intervals import Intervals, runs_for_radius

# From 1 down toward 0: the share of its radius that the worst leader keeps at each threshold.
_STEPS = np.arange(tuning.THRESHOLDS_TRIED, dtype=float)
_RADIUS_SHARES = tuning.THRESHOLD_STEP ** (-(_STEPS**2) / 2)[:, None]


def runs_to_part_by_threshold(
    intervals: Intervals, leaders: Ints, rivals: Ints, allowances: Floats, least_leader_runs: Floats
) -> tuple[Floats, Floats]:
    """Return the runs that the leaders need, and those that the rivals need, at the least cost.

    `allowances`, of shape (rivals,), say by how much each rival may beat a leader.
    `least_leader_runs`, of shape (leaders,), are what the leaders need for the constraints.
    """
    rival_runs = np.zeros(len(rivals))
    leader_means = intervals.estimates[0, leaders]
    leader_radii = intervals.upper_radii[0, leaders]
    is_unbounded = np.isinf(leader_radii)
    if is_unbounded.any():
        # No threshold can be placed until every leader has a bound.
        return np.where(is_unbounded, math.inf, least_leader_runs), rival_runs

    worst_mean = leader_means.max()
    worst_bound = intervals.upper_bounds[0, leaders].max()
    thresholds = worst_mean + (worst_bound - worst_mean) * _RADIUS_SHARES  # (thresholds, 1)
    leader_counts = intervals.counts[leaders]
    leader_runs = runs_for_radius(leader_counts, leader_radii, thresholds - leader_means)
    leader_runs = np.maximum(leader_runs, least_leader_runs)  # (thresholds, leaders)

    # A rival that clears the highest threshold clears them all.
    rival_bounds = intervals.lower_bounds[0, rivals] + allowances
    is_near = rival_bounds < thresholds[0]
    near = rivals[is_near]
    allowances = allowances[is_near]
    runs_to_close = intervals.runs_to_close(near)

    costs = np.maximum(leader_runs, leader_counts).sum(axis=1)
    costs += _costs_of_rivals(intervals, near, allowances, runs_to_close, thresholds, worst_mean)
    cheapest = costs.argmin()
    threshold = thresholds[cheapest]

    target_radii = intervals.estimates[0, near] + allowances - threshold
    radii = intervals.lower_radii[0, near]
    runs_to_clear = runs_for_radius(intervals.counts[near], radii, target_radii)
    is_in_the_way = rival_bounds[is_near] < threshold
    rival_runs[is_near] = np.where(is_in_the_way, np.minimum(runs_to_clear, runs_to_close), 0)
    return leader_runs[cheapest], rival_runs


def _costs_of_rivals(
    intervals: Intervals,
    rivals: Ints,
    allowances: Floats,
    runs_to_close: Floats,
    thresholds: Floats,
    worst_leader_mean: float,
) -> Floats:
    """Return the runs that all rivals together need to clear each threshold or be closed.

    `allowances` and `runs_to_close` have the shape (rivals,), and `thresholds` (thresholds, 1),
    the highest first. The result has the shape (thresholds,).
    """
    stride = len(rivals) // tuning.MOST_RIVALS_FORECAST + 1
    sample = rivals[::stride]
    # A feasible rival that looks as good as the leaders is expected to fall behind them.
    just_behind = worst_leader_mean + intervals.errors[0, sample] / 2
    least_means = np.where(intervals.looks_feasible[sample], just_behind, -np.inf)
    expected_means = np.maximum(intervals.estimates[0, sample], least_means)

    counts = intervals.counts[sample]
    target_radii = expected_means + allowances[::stride] - thresholds
    runs = runs_for_radius(counts, intervals.lower_radii[0, sample], target_radii)
    runs = np.minimum(runs, runs_to_close[::stride])  # (thresholds, sample)
    # A rival that cannot clear even the lowest threshold would make every cost infinite.
    has_forecast = np.isfinite(runs[-1])
    return stride * np.maximum(runs, counts)[:, has_forecast].sum(axis=1)
