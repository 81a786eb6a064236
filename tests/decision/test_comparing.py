import numpy as np
import pytest

import rsel


def shared_noise(cost, rng):
    return cost + rng.normal(0, 5) + cost * rng.normal(0, 0.1)


@pytest.mark.parametrize(("procedure", "margin"), [("kn", 0.3), ("race", 0.3), ("adaptive", 2.5)])
def test_intervals_are_paired_under_common_random_numbers(procedure, margin):
    asked = {"goal": "min", "delta": 0.3, "common_random_numbers": True, "procedure": procedure}
    (pair,) = (
        rsel.select(shared_noise, [1.0, 2.0], **asked).compare("control", control=1).itertuples()
    )
    assert 1 - margin < pair.low < 1 < pair.high < 1 + margin  # Unpaired, it is 4 or more.


@pytest.mark.parametrize("common", [False, True])
def test_every_design_holds_a_rank_in_its_range(common):
    def simulate(design, rng, n):
        noise = rng.normal(size=(7, n))
        return design / 2 + noise[6] + noise[design] / 2

    asked = {"goal": "max", "procedure": "equal", "budget": 900, "common_random_numbers": common}
    asked |= {"batch": 150, "verify": False}
    tables = [rsel.select(simulate, range(6), seed=seed, **asked).table for seed in range(40)]
    ranges, truth = np.array([t[["rank_best", "rank_worst"]] for t in tables]), 6 - np.arange(6)
    assert ((ranges[..., 0] <= truth) & (truth <= ranges[..., 1])).all(axis=1).mean() >= 0.95
    assert np.diff(ranges).mean() < (0.1 if common else 2.5)
