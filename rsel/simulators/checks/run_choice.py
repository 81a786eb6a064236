"""Choosing the runs to make again: those in which a fault is likeliest to show."""

import heapq
import math
import random
from collections.abc import Sequence

import numpy as np

from rsel.base.arrays import Floats
from rsel.simulators.running.batches import WATCHED_DESIGNS
from rsel.store.loaded_runs import LoadedRuns

FEW = 12
_DECIDING = 3
_MOST_OF_A_COARSE_DESIGN = 20


def designs_in_order(loaded: LoadedRuns, keys: Sequence[str], sign: float) -> list[int]:
    """The designs with stored runs: those that decide the answer, then the rest at random."""
    values = {
        design: loaded.of(key) for design, key in enumerate(keys) if (key, 0) in loaded.values
    }
    counts = {design: int(np.isfinite(runs).sum()) for design, runs in values.items()}
    designs = [design for design in values if counts[design]]
    by_mean = sorted(designs, key=lambda design: sign * np.nanmean(values[design]))
    by_effort = sorted(by_mean, key=lambda design: -counts[design])
    deciding = [d for pair in zip(by_effort, by_mean, strict=True) for d in pair][: 2 * _DECIDING]
    random.Random().shuffle(designs)  # So that, use after use, all come up.
    return list(dict.fromkeys([*deciding, *designs]))


def telling_runs(values: Floats, *, is_leader: bool, is_quick: bool) -> list[int]:
    """The numbers of the runs that a change is likeliest to show in.

    An extreme run has met the rare branches. Where many runs give one value, a change leaves
    most of them as they were, so more are taken.
    """
    stored = np.flatnonzero(np.isfinite(values))
    order = stored[np.argsort(values[stored], kind="stable")]
    lowest, middle, highest = values[order[[0, len(order) // 2, -1]]]
    ends = np.column_stack(
        [order[::-1], order] if highest - middle > middle - lowest else [order, order[::-1]]
    )
    count = 2 if is_leader else 1
    if is_quick and lowest < highest and len(np.unique(values[stored])) <= len(stored) / 3:
        count = min(max(2, len(stored) // 10), _MOST_OF_A_COARSE_DESIGN)
    return list(dict.fromkeys(ends.ravel()[:count].tolist()))


def most_sampled(loaded: LoadedRuns, designs: dict[str, int]) -> list[int]:
    """Of `designs`, by key, those with the most runs, and at most as many as are watched."""
    counts = {
        designs[key]: len(values)
        for (key, macroreplication), values in loaded.values.items()
        if key in designs and not macroreplication and not all(map(math.isnan, values))
    }
    return heapq.nlargest(WATCHED_DESIGNS, counts, counts.__getitem__)


def oddest_run(loaded: LoadedRuns, keys: Sequence[str], designs: list[int]) -> tuple[int, int]:
    """The design, and the place among its runs, of the run that lies furthest from its fellows.

    A run that took another design's input is mostly that one.
    """
    oddest = (0.0, designs[0], 0)
    for design in designs:
        values = loaded.finite(keys[design])[0]
        distances = np.abs(values - np.median(values))
        if scale := np.median(distances) or distances.mean():
            oddest = max(oddest, (distances.max() / scale, design, int(distances.argmax())))
    return oddest[1:]
