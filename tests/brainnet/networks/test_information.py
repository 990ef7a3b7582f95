import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import mutual_info_score

from brainnet.networks.information import mutual_information


@given(st.integers(2, 40), st.integers(5, 800), st.integers(0, 99), st.booleans())
def test_matches_scikit_learn(bins, n_samples, seed, quantised):
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((n_samples, 3)) @ rng.standard_normal((3, 3))
    x = np.round(4 * x) if quantised else x
    matrix = mutual_information(x, bins)
    for i, j in (0, 1), (2, 0), (1, 2):
        counts = np.histogram2d(x[:, i], x[:, j], bins)[0]
        assert matrix[i, j] == pytest.approx(mutual_info_score(None, None, contingency=counts))


def test_finds_a_dependence_that_correlation_misses():
    x, noise = np.random.default_rng(0).uniform(-1, 1, (2, 20_000))
    matrix = mutual_information(np.c_[x, x**2, noise])
    assert matrix[0, 1] > 1 and matrix[0, 2] < 0.02


def test_a_flat_channel_shares_nothing_and_a_copy_everything():
    x = np.arange(160.0)
    matrix = mutual_information(np.c_[x, x, np.full(160, 5.0)], bins=16)
    assert matrix[0, 1] == pytest.approx(np.log(16))
    assert not matrix[2].any() and not matrix.diagonal().any()


def test_segments_are_pooled_and_missing_rows_skipped():
    x = np.random.default_rng(0).standard_normal((500, 3))
    holed = np.insert(x[200:], 7, [0, np.nan, 1e9], axis=0)
    assert np.array_equal(mutual_information([x[:200], holed]), mutual_information(x))
