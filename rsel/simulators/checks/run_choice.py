"""Choosing the runs to make again: those in which a fault is likeliest to show."""

import heapq
import math
import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rsel.base.arrays import Floats
from rsel.simulators import tuning
from rsel.store.loaded_runs import LoadedRuns


def designs_to_check(loaded: LoadedRuns, keys: Sequence[str], goal: str) -> list[int]:
    """Return the designs with stored runs: first those that decide, then the rest at random."""
    sign = 1 if goal == "min" else -1
    run_counts = {}
    losses = {}
    for design, key in enumerate(keys):
        if (key, 0) not in loaded.values:
            continue
        values = loaded.of(key)
        run_count = int(np.isfinite(values).sum())
        if run_count:
            run_counts[design] = run_count
            losses[design] = sign * np.nanmean(values)

    designs = list(run_counts)
    best_first = sorted(designs, key=lambda design: losses[design])
    most_sampled_first = sorted(best_first, key=lambda design: -run_counts[design])
    deciding = []
    for rank in range(min(tuning.DECIDING_DESIGNS, len(designs))):
        deciding += [most_sampled_first[rank], best_first[rank]]
    random.Random().shuffle(designs)  # Unseeded, so that all come up as the store is used again.
    return list(dict.fromkeys([*deciding, *designs]))


def runs_to_check(values: Floats, *, is_leader: bool, thoroughly: bool) -> list[int]:
    """Return the numbers of a design's runs that a change is likeliest to show in.

    Those are the extreme runs, which have met the rare branches. Where many runs give one value, a
    change leaves most of them as they were, so checking `thoroughly` takes more.

    `values` has shape (runs,), with NaN for a run that is not stored.
    """
    stored_numbers = np.flatnonzero(np.isfinite(values))
    stored_values = values[stored_numbers]
    ascending = stored_numbers[np.argsort(stored_values, kind="stable")]
    descending = ascending[::-1]
    lowest = values[ascending[0]]
    middle = values[ascending[len(ascending) // 2]]
    highest = values[ascending[-1]]

    # From the two ends in turn, beginning with the longer tail.
    if highest - middle > middle - lowest:
        extreme_first = np.column_stack([descending, ascending]).ravel()
    else:
        extreme_first = np.column_stack([ascending, descending]).ravel()

    count = 2 if is_leader else 1
    if thoroughly and lowest < highest and _is_coarse(stored_values):
        count = max(2, len(stored_values) // tuning.COARSE_RUNS_PER_CHECK)
        count = min(count, tuning.MOST_COARSE_CHECKS)
    return list(dict.fromkeys(extreme_first[:count].tolist()))


def _is_coarse(values: Floats) -> bool:
    """Return whether `values`, of shape (runs,), have few distinct ones, as yes or no has."""
    return len(np.unique(values)) <= len(values) / tuning.RUNS_PER_COARSE_VALUE


def most_sampled(loaded: LoadedRuns, design_by_key: dict[str, int]) -> list[int]:
    """Return the given designs that have runs, most runs first, up to the number watched."""
    run_counts = {}
    for (key, macroreplication), values in loaded.values.items():
        if macroreplication == 0 and key in design_by_key and not all(map(math.isnan, values)):
            run_counts[design_by_key[key]] = len(values)
    return heapq.nlargest(tuning.WATCHED_DESIGNS, run_counts, key=run_counts.__getitem__)


class Outlier(NamedTuple):
    """A run that lies far from the other runs of its design."""

    distance: float
    """From the design's median, in units of its runs' median distance."""
    design: int
    position: int
    """The run's index among those of the design that have been made."""


def farthest_outlier(loaded: LoadedRuns, keys: Sequence[str], designs: list[int]) -> Outlier:
    """Return the run of `designs` that lies furthest from its fellows.

    If a parallel run took another design's input, it is mostly that one.
    """
    farthest = Outlier(0.0, designs[0], 0)
    for design in designs:
        values = loaded.finite(keys[design])[0]
        distances = np.abs(values - np.median(values))
        scale = np.median(distances)
        if scale == 0:  # Most runs are equal.
            scale = distances.mean()
        if scale != 0:
            outlier = Outlier(distances.max() / scale, design, int(distances.argmax()))
            farthest = max(farthest, outlier)
    return farthest
