import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import entropy
from sklearn.utils.estimator_checks import parametrize_with_checks

from brainnet.learning.information_gain import InformationGainSelector, information_gain


def brute_force(column, labels):
    def bits(part):
        return entropy(np.unique(part, return_counts=True)[1], base=2) if len(part) else 0.0

    return max(
        bits(labels) - sum(side.mean() * bits(labels[side]) for side in (above, ~above))
        for above in (column >= threshold for threshold in np.unique(column))
    )


@given(
    seed=st.integers(0, 10_000),
    n_windows=st.integers(1, 30),
    n_classes=st.integers(1, 4),
    decimals=st.sampled_from([0, 1, 6]),
    dtype=st.sampled_from([np.float32, np.float64]),
)
def test_agrees_with_a_brute_force_search_ties_included(
    seed, n_windows, n_classes, decimals, dtype
):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(n_windows, 3)).round(decimals).astype(dtype)
    labels = rng.integers(n_classes, size=n_windows)
    expected = [brute_force(column, labels) for column in values.T]
    np.testing.assert_allclose(information_gain(values, labels), expected, atol=1e-10)


def test_no_threshold_parts_zero_from_minus_zero():
    assert information_gain(np.float32([[-0.0], [-0.0], [0.0], [0.0]]), [0, 0, 1, 1]) == [0]


def test_a_wide_matrix_gives_the_gains_of_its_columns():
    rng = np.random.default_rng(0)
    values, labels = rng.random((400, 500), dtype=np.float32), rng.integers(3, size=400)
    alone = [information_gain(values[:, [i]], labels)[0] for i in range(500)]
    np.testing.assert_array_equal(information_gain(values, labels), alone)


def test_the_selector_keeps_the_best_and_prefers_the_earlier_of_equals():
    labels = np.repeat(["focused", "unfocused"], 20)
    values = np.random.default_rng(0).random((40, 6))
    values[:, 4] = np.arange(40)
    values[:, 2] = -np.arange(40)
    selector = InformationGainSelector(k=1).fit(values, labels)
    assert list(selector.order_[:2]) == [2, 4]
    assert selector.scores_[2] == selector.scores_[4] == 1
    np.testing.assert_array_equal(selector.transform(values), values[:, [2]])


def test_bad_input_is_refused():
    with pytest.raises(ValueError, match="NaN"):
        information_gain([[0.0], [np.nan]], [0, 1])
    with pytest.raises(ValueError, match="at least 1"):
        InformationGainSelector(k=0).fit([[0.0], [1.0]], [0, 1])


@parametrize_with_checks([InformationGainSelector(k=2)])
def test_scikit_learn_conventions(estimator, check):
    check(estimator)
