import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.meta_analysis import effectsize_smd
from statsmodels.stats.multitest import multipletests

from brainnet.networks.statistics import fdr, paired_t, welch_t

# Tables 1 and 2 of Zheng et al. 2018, doi:10.3969/j.issn.1005-202X.2018.02.022: before, after.
ZHENG = {
    "C": (".18 .28 .24 .19 .35 .26 .27 .29 .33", ".28 .41 .33 .32 .42 .35 .35 .43 .45", 12.639),
    "L": (
        "3.22 3.74 3.58 3.28 3.81 3.66 3.63 3.75 4.19",
        "2.31 2.49 2.42 2.40 2.53 2.48 2.45 2.54 2.76",
        -20.193,
    ),
}
# Table 1 of Chang et al. 2018, doi:10.3969/j.issn.1001-0548.2018.05.022: unknown, known probe.
CHANG = {
    "seen C": (
        ".19 .19 .27 .26 .23 .25 .26 .23 .24 .24 .22 .22 .23 .26 .25 .26",
        ".24 .24 .22 .29 .28 .29 .20 .30 .25 .31 .28 .29 .25 .26 .30 .30",
        3.167,
    ),
    "seen L": (
        "5.65 5.29 3.71 3.77 4.31 3.94 3.98 4.35 4.44 4.12 4.56 4.85 4.52 4.14 4.03 3.82",
        "4.00 4.15 4.70 3.44 3.50 3.45 4.99 3.33 4.14 3.09 3.71 3.40 4.41 4.09 3.33 3.30",
        -2.830,
    ),
    "seen and heard C": (
        ".25 .21 .23 .26 .22 .27 .25 .19 .28 .23 .24 .23 .24 .23 .26 .26 .25",
        ".29 .26 .27 .27 .26 .28 .23 .28 .27 .25 .26 .27 .26 .25 .28 .27 .26",
        3.975,
    ),
    "seen and heard L": (
        "4.52 4.35 4.35 3.64 4.42 3.91 3.81 5.20 3.46 4.28 4.11 4.16 4.45 4.14 3.44 3.67 3.89",
        "3.53 3.96 3.54 3.57 3.90 3.88 4.08 3.55 3.57 3.82 3.65 3.55 3.67 3.91 3.38 3.61 3.64",
        -3.612,
    ),
}


@pytest.mark.parametrize("table", [*ZHENG, *CHANG])
def test_the_papers_tables_give_their_t_values(table):
    *rows, t = (ZHENG | CHANG)[table]
    first, second = (np.array(row.split(), dtype=float) for row in rows)
    assert paired_t(first, second).t == pytest.approx(t, abs=5e-4)


@given(st.integers(2, 30), st.integers(2, 30), st.integers(0, 99))
def test_tests_and_effect_sizes_match_scipy_and_statsmodels(n, m, seed):
    rng = np.random.default_rng(seed)
    a, b, c = rng.normal(size=(n, 3)), rng.normal(1, 2, (n, 3)), rng.normal(1, 2, (m, 3))
    paired, unpaired = paired_t(a, b), welch_t(a, c)
    oracles = stats.ttest_rel(b, a), stats.ttest_ind(c, a, equal_var=False)
    for ours, theirs in zip((paired, unpaired), oracles, strict=True):
        expected = theirs.statistic, theirs.pvalue, theirs.df, *theirs.confidence_interval()
        assert np.allclose([ours.t, ours.p, ours.df, ours.low, ours.high], expected)
    assert paired.effect == pytest.approx(paired.t / np.sqrt(n))
    g, _ = effectsize_smd(c.mean(0), c.std(0, ddof=1), m, a.mean(0), a.std(0, ddof=1), n)
    assert unpaired.effect == pytest.approx(g)


@pytest.mark.parametrize("test", [paired_t, welch_t])
def test_missing_people_and_constant_values_are_defined(test):
    a, b = np.random.default_rng(0).normal(size=(2, 6))
    assert test(np.r_[a, np.nan], np.r_[b, np.inf]) == pytest.approx(test(a, b))
    assert np.isnan(test(a[:1], b[:1])).all()
    unchanged = test(np.full(5, 0.3), np.full(5, 0.1 + 0.2))
    assert (unchanged.t, unchanged.p, unchanged.effect) == (0, 1, 0)


@given(st.lists(st.floats(0, 1), min_size=1, max_size=40))
def test_fdr_matches_statsmodels_and_skips_nan(p):
    adjusted = fdr(np.r_[np.nan, p])
    assert np.isnan(adjusted[0])
    assert adjusted[1:] == pytest.approx(multipletests(p, method="fdr_bh")[1])
