"""Comparisons that are to hold together share α between all of their ends."""

import numpy as np
import pytest
from scipy import stats

import rsel
from rsel.stats.sequences import normal_radius

ALPHA = 0.05  # The default.


def noisy(design, rng):
    return design + rng.normal() + rng.normal(size=4)[design]


def outcome_of(procedure, designs, **keys):
    result = rsel.select(
        noisy,
        range(designs),
        goal="min",
        procedure=procedure,
        seed=1,
        verify=False,
        log=False,
        **keys,
    )
    return result._decision.outcome


@pytest.mark.parametrize(("kind", "ends"), [("control", 6), ("pairs", 12)])
def test_each_end_of_a_paired_comparison_gets_its_share_of_alpha(kind, ends):
    outcome = outcome_of("equal", 4, budget=240, common_random_numbers=True)
    first, second = np.array([0]), np.array([1])
    difference, low, high = outcome.compare(first, second, kind, ALPHA, equal_variances=False)

    histories = outcome.runs.histories[0]
    runs = [histories.values[start : start + 60] for start in histories.starts]
    radius = normal_radius(60, (runs[0] - runs[1]).var(), ALPHA / ends, 2)
    assert high - difference == pytest.approx(radius)
    assert difference - low == pytest.approx(radius)


def test_a_procedures_own_bounds_cover_all_pairs_with_alpha_over_the_designs():
    outcome = outcome_of("adaptive", 4, delta=0.5, common_random_numbers=True)
    assert outcome.compares_by_its_method
    first, second = np.array([0]), np.array([1])
    _, _, high = outcome.compare(first, second, "pairs", ALPHA, equal_variances=False)
    assert high == outcome.intervals_at(ALPHA / 4).all_leads().between(first, second)
    assert high > outcome.intervals.all_leads().between(first, second)


def test_each_of_two_means_has_a_two_sided_t_interval():
    intervals = outcome_of("equal", 2, budget=40).intervals
    expected = stats.t.isf(ALPHA / 2, 19) * intervals.errors[0]
    assert intervals.lower_radii[0] == pytest.approx(expected)
    assert intervals.upper_radii[0] == pytest.approx(expected)


def test_each_end_of_the_only_pairs_two_sided_interval_has_half_of_alpha():
    outcome = outcome_of("equal", 2, budget=40)
    leads = outcome.two_sided_intervals().all_leads()
    first, second = np.array([0]), np.array([1])
    width = leads.between(first, second) + leads.between(second, first)
    error_of_difference = np.hypot(*outcome.intervals.errors[0])
    assert width == pytest.approx(2 * stats.t.isf(ALPHA / 2, 19) * error_of_difference)
