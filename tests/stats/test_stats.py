"""The statistics against published values, SciPy and their own formulas."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import rsel
from rsel.stats import comparisons, moments, posterior
from rsel.stats.allocation import ocba_round, ocba_shares
from rsel.stats.constants import gsp_eta, kn_h_squared
from rsel.stats.monte_carlo_error import wilson
from rsel.stats.rounding import rounded_up
from rsel.stats.screening import survivors
from tests.stats.samples import moments_of

seeds = st.integers(0, 2**32)


@pytest.mark.parametrize(
    ("k", "confidence", "n0", "h", "tolerance"),
    [
        (2, 0.90, 5, 2.291, 5e-4),  # Banks, Carson, Nelson and Nicol, Table A.12.
        (2, 0.95, 10, 2.614, 5e-4),
        (10, 0.95, 20, 3.875, 5e-4),
        (10, 0.95, 10, 4.28955, 1e-5),  # A separate implementation.
        (3, 0.95, 2, 23.38702, 1e-5),
        (200, 0.9975, 20, 7.07600, 1e-5),
        (10**6, 0.95, 50, 8.19550, 1e-5),
    ],
)
def test_rinott_constant_matches_references(k, confidence, n0, h, tolerance):
    assert rsel.rinott_constant(k, confidence, n0) == pytest.approx(h, abs=tolerance)


def test_rinott_constant_has_no_cap():
    # For n0 = 2 and two designs, Z·√(1/x + 1/y) is Cauchy of scale 2.
    exact = 2 / math.tan(math.pi * 2.0**-20)
    assert rsel.rinott_constant(2, 1 - 2.0**-20, 2) == pytest.approx(exact, abs=1e-4)
    assert rsel.rinott_constant(10**6, 0.95, 2) > 1e6


@pytest.mark.parametrize("arguments", [(1, 0.95, 10), (5, 1, 10), (5, 0.95, 1), (2.5, 0.9, 5)])
def test_rinott_constant_refuses_nonsense(arguments):
    with pytest.raises(ValueError, match="should be"):
        rsel.rinott_constant(*arguments)


@pytest.mark.parametrize("df", [9, math.inf])
def test_kn_constant_solves_its_equation_for_c_2(df):
    phi = kn_h_squared(0.01, df, 2) / 4
    term = (lambda x: math.exp(-x / 2)) if df == math.inf else lambda x: (1 + x / df) ** (-df / 2)
    assert term(3 * phi) - term(4 * phi) / 2 == pytest.approx(0.01)


def test_gsp_eta_solves_its_equation():
    eta, chi = gsp_eta(1000, 0.025, 20), stats.chi2(19)
    mean = integrate.quad(lambda r: 4 * stats.norm.sf(eta * r**0.5) * chi.pdf(r) * chi.sf(r), 0, 60)
    assert mean[0] == pytest.approx(1 - 0.975 ** (1 / 999), rel=1e-4)


@pytest.mark.parametrize(
    ("p", "rho", "df"), [(1, 0.5, 7), (4, 0.5, math.inf), (5, 0.1, 3), (3, 0.7, 20)]
)
@pytest.mark.parametrize("two_sided", [False, True])
def test_equicoordinate_quantiles_cover(p, rho, df, two_sided):
    c = rsel.equicoordinate_quantile(p, 0.1, rho=rho, df=df, two_sided=two_sided)
    law = stats.multivariate_t(shape=rho + (1 - rho) * np.eye(p), df=df)
    draws = law.rvs(400_000, random_state=1).reshape(-1, p)
    assert ((abs(draws) if two_sided else draws).max(axis=1) < c).mean() == pytest.approx(
        0.9, abs=0.002
    )


@given(st.integers(20, 400), st.integers(1, 3), st.floats(0.01, 0.5), st.booleans())
def test_alignment_sample_size_is_the_least_that_suffices(designs, r, alpha, is_finite):
    options = {"designs": designs if is_finite else None, "at_least": r}
    size = rsel.alignment_sample_size(20, alpha, **options)
    law = (
        (lambda g: stats.hypergeom(designs, designs // 5, g))
        if is_finite
        else lambda g: stats.binom(g, 0.2)
    )
    assert rsel.alignment_probability(size, 20, **options) == pytest.approx(law(size).sf(r - 1))
    assert law(size).sf(r - 1) >= 1 - alpha - 1e-12 > law(size - 1).sf(r - 1) - 1e-12


@given(seeds, st.sampled_from([0, -1e3, 1e9]))
def test_moments_stay_right_at_any_mean(seed, offset):
    noise = np.random.default_rng(seed).exponential(size=(2, 500))
    found = moments_of(noise + offset)
    assert found[:, moments.MEAN] - offset == pytest.approx(noise.mean(axis=1), abs=1e-5)
    assert moments.variances(found) == pytest.approx(noise.var(axis=1, ddof=1), rel=1e-5)
    assert moments.skewness(found) == pytest.approx(stats.skew(noise, axis=1), rel=1e-4)


@given(st.integers(1, 500), st.floats(0, 1))
def test_wilson_matches_scipy(trials, share):
    successes = round(share * trials)
    expected = stats.binomtest(successes, trials).proportion_ci(method="wilson")
    assert wilson(successes, trials) == pytest.approx(tuple(expected))


@given(seeds, st.booleans(), st.sampled_from([0, 0.3, 2]))
def test_screen_equals_the_check_of_all_pairs(seed, printed, delta):
    rng = np.random.default_rng(seed)
    means, errors = rng.integers(0, 12, 40) / 4, rng.integers(0, 6, 40) / 10
    excess = 2.1 * np.sqrt(errors[:, None] + errors) - delta
    expected = (means[:, None] <= means + np.maximum(0, -excess if printed else excess)).all(axis=1)
    assert (survivors(means, errors, 2.1, delta, printed) == expected).all()


def test_ocba_shares_follow_the_theorem():
    values = np.random.default_rng(1).normal([[0], [1], [2], [4]], [[1], [2], [1], [3]], (4, 200))
    shares, s = ocba_shares(moments_of(values)), values.std(axis=1, ddof=1)
    ratios = (s[1:] / (values.mean(axis=1)[1:] - values[0].mean())) ** 2
    assert shares[1:] / shares[1] == pytest.approx(ratios / ratios[0])
    assert shares[0] == pytest.approx(s[0] * np.sqrt(((shares[1:] / s[1:]) ** 2).sum()))


@given(
    st.lists(st.tuples(st.integers(0, 2), st.integers(0, 2)), min_size=1, max_size=6),
    st.integers(1, 50),
)
def test_an_ocba_round_spends_its_increment_on_ties_and_zero_variances(values, increment):
    extra = ocba_round(moments_of(values), increment)
    assert extra.sum() == increment
    assert (extra >= 0).all()


@given(st.floats(1e-100, 1e100))
def test_a_bound_rounded_up_still_holds_as_printed(bound):
    assert bound <= float(f"{rounded_up(bound, 3):.3g}") <= 1.0101 * bound


def test_posterior_bounds_match_their_integrals():
    values = np.random.default_rng(2).normal([[0], [0.4]], [[1], [2]], (2, 12))
    welch = stats.ttest_ind(*values, equal_var=False)
    gap = abs(np.diff(values.mean(axis=1))[0])
    difference = stats.t(welch.df, gap, gap / abs(welch.statistic))
    assert posterior.good_selection(moments_of(values), 0.2) == pytest.approx(difference.sf(-0.2))
    assert posterior.opportunity_cost(moments_of(values)) == pytest.approx(
        difference.expect(lambda x: -x, ub=0)
    )


@pytest.mark.parametrize("pooled", [False, True])
@pytest.mark.parametrize("means", [[0, 0, 0, 0], [0, 0.5, 0.6, 3]])
def test_comparisons_with_the_best_cover(pooled, means):
    rng, means, covered = np.random.default_rng(5), np.array(means, float), 0
    deviations = np.ones(4) if pooled else np.array([3, 1, 0.3, 2])
    margins_of = (
        comparisons.equal_variance_margins if pooled else comparisons.unequal_variance_margins
    )
    truth = means - comparisons.least_of_others(means)
    for _ in range(1500):
        found = moments_of(rng.normal(means[:, None], deviations[:, None], (4, 8)))
        seen, rows = found[:, moments.MEAN], np.arange(4)
        table = seen[:, None] - seen + margins_of(found, 0.1, "best").between(rows[:, None], rows)
        low, high, _ = comparisons.Leads(seen - np.inf, seen + np.inf, rows, table).with_the_best()
        covered += ((low <= truth) & (truth <= high)).all()
    assert covered / 1500 > 0.88


def test_pooled_margins_match_dunnett_and_tukey():
    values = np.random.default_rng(6).normal(size=(4, 9))
    for kind, result in (
        ("control", stats.dunnett(*values[1:], control=values[0], rng=1)),
        ("pairs", stats.tukey_hsd(*values)),
    ):
        interval = result.confidence_interval()
        margin = comparisons.equal_variance_margins(moments_of(values), 0.05, kind).between(0, 1)
        assert margin == pytest.approx((interval.high - interval.low).max() / 2, rel=5e-3)
