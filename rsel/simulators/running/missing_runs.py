"""Working out which calls of a request are still to be made.

A call is named by the number of the first run that it gives. With `batch: 100`, a design's calls
are 0, 100, 200 and so on.
"""

import math
from array import array
from collections.abc import Collection, Sequence
from itertools import islice
from typing import NamedTuple


class Gap(NamedTuple):
    """Some calls of one design that are neither stored nor under way."""

    design: int
    calls: Sequence[int]


def calls_in_share(
    design: int, first: int, count: int, runs_per_call: int, share: tuple[int, int]
) -> range:
    """Return one share of the calls that give `count` runs of `design`, from number `first` on.

    `share` is (index, number of shares). A design's calls go to the shares in turn, and each design
    begins with another share, so that the shares are even also if each design gets one call.
    """
    share_index, shares = share
    first_call = first // runs_per_call
    calls_of_other_shares = (share_index - design - first_call) % shares
    start = (first_call + calls_of_other_shares) * runs_per_call
    return range(start, first + count, runs_per_call * shares)


def gaps_among(
    design: int,
    calls: range,
    runs_per_call: int,
    stored: "array[float]",
    under_way: Collection[int],
) -> list[Gap]:
    """Return those of a design's `calls` that are neither stored nor `under_way`.

    `stored` has the design's values by run number, with NaN for a run that has not been made.
    """
    # No call from here on is stored or under way. Those stay a range, as they may be millions.
    first_untouched = max(len(stored), max(under_way, default=-1) + 1)
    touched_count = len(range(calls.start, min(calls.stop, first_untouched), calls.step))

    holes = []
    for call in calls[:touched_count]:
        values = stored[call : call + runs_per_call]
        is_stored = len(values) > 0 and not math.isnan(sum(values))
        if not is_stored and call not in under_way:
            holes.append(call)
    untouched = calls[touched_count:]

    gaps = []
    if holes:
        gaps.append(Gap(design, holes))
    if untouched:
        gaps.append(Gap(design, untouched))
    return gaps


def count_calls(gaps: list[Gap]) -> int:
    """Return the number of calls in all of `gaps`."""
    return sum(len(gap.calls) for gap in gaps)


def opening_calls(gaps: list[Gap], worker_count: int) -> dict[int, list[int]]:
    """Return, by design, the first calls of the first designs: those that a trial starts with.

    Those are two calls of each of two designs, or more, so that each worker gets two.
    """
    most_designs = max(2, worker_count)
    gaps_by_design: dict[int, list[Gap]] = {}
    for gap in gaps:
        if gap.design not in gaps_by_design and len(gaps_by_design) >= most_designs:
            break
        gaps_by_design.setdefault(gap.design, []).append(gap)

    calls_per_design = max(2, 2 * worker_count // len(gaps_by_design))
    opening = {}
    for design, its_gaps in gaps_by_design.items():
        calls: list[int] = []
        for gap in its_gaps:
            calls += islice(gap.calls, calls_per_design - len(calls))
        opening[design] = calls
    return opening
