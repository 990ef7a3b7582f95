import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from statsmodels.tsa.api import VAR
from statsmodels.tsa.stattools import grangercausalitytests

from brainnet.networks.granger import bic, granger


def rhythms(n_samples, n_channels, seed=0):
    """Independent second-order autoregressions."""
    noise = np.random.default_rng(seed).standard_normal((n_samples, n_channels))
    return lfilter([1], [1, -0.9, 0.5], noise, axis=0)


def driven(n_samples, n_channels, links, seed=0):
    noise = np.random.default_rng(seed).standard_normal((n_samples, n_channels))
    for source, target in links:
        drive = lfilter([1], [1, -0.9, 0.5], noise[:, source])
        noise[2:, target] += 0.4 * drive[:-2]
    return lfilter([1], [1, -0.9, 0.5], noise, axis=0)


def oracle(x, source, target, order):
    tests, (own, both, _) = grangercausalitytests(x[:, [target, source]], [order])[order]
    return np.log(own.ssr / both.ssr), *tests["ssr_ftest"][:2]


@given(st.integers(1, 6), st.integers(40, 600), st.integers(0, 99))
def test_values_and_f_tests_match_statsmodels(order, n_samples, seed):
    x = driven(n_samples, 3, [(0, 1)], seed)
    result = granger(x, order)
    for i, j in (0, 1), (1, 0), (2, 1):
        ours = result.values[i, j], result.f[i, j], result.p_values[i, j]
        assert ours == pytest.approx(oracle(x, i, j, order), rel=1e-6)


def test_oversampled_real_eeg_matches_statsmodels_at_a_high_order(data):
    import mne

    raw = mne.io.read_raw_edf(data / "eegmat/Subject00_2.edf", verbose="error")
    x = 1e6 * raw.get_data(picks=[0, 5, 14], stop=10_000).T
    result = granger(x, 20)
    for i, j in (0, 1), (2, 0):
        assert (result.values[i, j], result.f[i, j]) == pytest.approx(oracle(x, i, j, 20)[:2], 1e-4)


def test_bic_matches_statsmodels_up_to_a_constant():
    x = driven(1500, 2, [(0, 1)])
    theirs = np.array(VAR(x).select_order(8).ics["bic"][1:])
    assert np.diff(bic(x, 8)) == pytest.approx(np.diff(theirs), abs=1e-9)
    assert granger(x).order == theirs.argmin() + 1 == 2


def test_a_known_network_is_recovered_with_its_directions():
    links = [(0, 1), (0, 2), (4, 3), (5, 6)]
    result = granger(driven(6000, 8, links))
    strongest = np.argsort(-result.values, axis=None)[: len(links)]
    assert {divmod(int(flat), 8) for flat in strongest} == set(links)
    for source, target in links:
        assert result.q_values[source, target] < 1e-6
        assert result.q_values[target, source] > 0.05


def test_independent_signals_give_false_edges_at_the_stated_rate():
    results = [granger(rhythms(600, 6, seed)) for seed in range(300)]
    off_diagonal = ~np.eye(6, dtype=bool)
    assert np.mean([r.p_values[off_diagonal] < 0.05 for r in results]) == pytest.approx(0.05, 0.2)
    # With no true edge, the false-discovery rate is the share of networks that have any edge.
    assert np.mean([(r.q_values <= 0.05).any() for r in results]) <= 0.075


def test_segments_and_holes_are_one_regression_that_never_reaches_across():
    x = driven(900, 2, [(0, 1)])
    first, second = x[:500].copy(), x[500:] + 1000
    first[[100, 102, 300], [0, 1, 1]] = np.nan
    rows = np.vstack(
        [
            np.c_[s[2:, 1], np.tile([k, 1 - k], (len(s) - 2, 1)), s[1:-1, ::-1], s[:-2, ::-1]][
                np.isfinite(s[2:, 0])
            ]
            for k, s in enumerate([first, second])
        ]
    )
    rows = rows[np.isfinite(rows).all(axis=1)]
    both, own = (sm.OLS(rows[:, 0], rows[:, c]).fit() for c in (slice(1, None), [1, 2, 3, 5]))
    result = granger([first, second], 2)
    assert result.n_samples == len(rows)
    assert (result.f[0, 1], result.p_values[0, 1]) == pytest.approx(both.compare_f_test(own)[:2])


def test_offsets_and_units_change_nothing():
    x = driven(2000, 3, [(0, 1)])
    shifted = x * [1e-6, 1, 1e4] + [1, -6e7, 0]
    assert granger(shifted).values == pytest.approx(granger(x).values, abs=1e-7)


def test_rank_deficient_signals_give_defined_results():
    x = driven(2000, 2, [(0, 1)])
    sine = np.sin(0.3 * np.arange(2000))
    odd = np.c_[x, x[:, 0], -3 * x[:, 0], np.full(2000, 7.1), sine, np.roll(x[:, 1], 1)]
    result = granger(odd)
    assert all(np.isfinite(m).all() for m in (result.values, result.f, result.q_values))
    assert result.values[[0, 2, 3]][:, [0, 2, 3]] == pytest.approx(0, abs=1e-9)
    assert not result.values[4].any() and not result.values[:, 4].any()
    assert (result.p_values[4] == 1).all() and (result.p_values[:, 5] > 0.99).all()
    assert result.values[2, 1] == pytest.approx(granger(x, result.order).values[0, 1])
    assert result.q_values[1, 6] == 0


@pytest.mark.parametrize(
    ("samples", "order"),
    [
        (rhythms(20, 2), None),
        (rhythms(9, 2), 3),
        (rhythms(3, 2), 3),
        (rhythms(99, 1), 1),
        (rhythms(99, 2), 0),
        (np.full((99, 2), np.nan), 1),
        (iter([rhythms(99, 2)]), 1),
    ],
)
def test_unusable_input_is_refused(samples, order):
    with pytest.raises(ValueError, match=r"few|channel|order|iterator"):
        granger(samples, order)
