"""Each call that a request lacks is made once, however the request is shared among jobs."""

import math
from array import array

from hypothesis import given, settings
from hypothesis import strategies as st

from rsel.simulators.running.missing_runs import Gap, calls_in_share, gaps_among, opening_calls


@settings(max_examples=200)
@given(
    design=st.integers(0, 5),
    first=st.integers(0, 12),
    count=st.integers(1, 20),
    runs_per_call=st.integers(1, 3),
    shares=st.integers(1, 4),
    is_stored=st.lists(st.booleans(), max_size=12),
    started=st.sets(st.integers(0, 15), max_size=4),
)
def test_the_shares_make_each_missing_call_once(
    design, first, count, runs_per_call, shares, is_stored, started
):
    stored = array("d")
    taken = set()
    for index, has_values in enumerate(is_stored):
        stored.extend([1.0 if has_values else math.nan] * runs_per_call)
        if has_values:
            taken.add(index * runs_per_call)
    under_way = {index * runs_per_call for index in started}

    made = []
    for share in range(shares):
        calls = calls_in_share(design, first, count, runs_per_call, (share, shares))
        for gap in gaps_among(design, calls, runs_per_call, stored, under_way):
            made += gap.calls

    needed = {run - run % runs_per_call for run in range(first, first + count)}
    assert sorted(made) == sorted(needed - taken - under_way)


def test_a_trial_opens_with_two_calls_for_each_worker_and_at_least_two_designs():
    gaps = [Gap(4, [1]), Gap(4, range(3, 9)), Gap(5, range(9)), Gap(6, range(9))]
    assert opening_calls(gaps, worker_count=1) == {4: [1, 3], 5: [0, 1]}
    assert opening_calls(gaps, worker_count=5) == {4: [1, 3, 4], 5: [0, 1, 2], 6: [0, 1, 2]}
