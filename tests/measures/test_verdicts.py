import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from rsel.measures.verdicts import LEVEL, judge
from rsel.study.published_figures import PublishedFigure


def verdict(measure, value, runs, values, **more):
    return judge(
        PublishedFigure(0, measure, value, "", runs, 0, "cause", **more), np.array(values, float)
    )


def hits(count, runs):
    return np.arange(runs) < count


@pytest.mark.parametrize(
    ("published", "runs", "ours", "expected"),
    [
        (0.9, 10, 88, "inconclusive"),
        (0.0, 10, 46, "inconclusive"),
        (0.0, 10, 80, "differs"),
        (0.83, 100, 88, "agrees"),
        (0.91, 100, 100, "inconclusive"),
        (0.75, 100, 97, "differs"),
        (1.0, 500, 100, "agrees"),
    ],
)
def test_shares(published, runs, ours, expected):
    assert verdict("pcs", published, runs, hits(ours, 100))["verdict"] == expected


@given(st.sampled_from([10, 100]), st.floats(0, 1), st.integers(0, 60))
def test_a_share_differs_just_when_fishers_test_says_so(runs, share, ours):
    count = round(share * runs)
    found = verdict("pcs", count / runs, runs, hits(ours, 60))
    p = stats.fisher_exact([[count, runs - count], [ours, 60 - ours]]).pvalue
    assert found["p"] == pytest.approx(p)
    assert (found["verdict"] == "differs") == (p < LEVEL)


def test_one_published_outlier_is_no_difference():
    printed, ours = (*[1e-4] * 9, 0.0142), np.random.default_rng(1).exponential(1e-4, 100)
    found = verdict("eoc", np.mean(printed), 10, ours, each_run=printed)
    assert found["verdict"] == "inconclusive"
    assert found["p"] == pytest.approx(stats.ttest_ind(printed, ours, equal_var=False).pvalue)
    assert verdict("eoc", np.mean(printed), 10, ours)["verdict"] == "differs"


def test_tight_means_agree_or_differ_and_impossible_ones_stand_apart():
    ours = np.random.default_rng(1).normal(100, 5, 400)
    assert verdict("samples", 100.2, 400, ours)["verdict"] == "agrees"
    assert verdict("samples", 103, 400, ours)["cause"] == "cause"
    apart = verdict("samples", 100, 400, ours, impossible="evidence")
    assert (apart["verdict"], apart["cause"]) == ("impossible", "evidence")
