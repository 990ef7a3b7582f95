"""The hand-made algebra of the `default` recipe, against the textbook's."""

import numpy as np
import pytest
from sklearn.linear_model import Ridge

from calibration.training.classifiers import balancing_weights, fit_ridge, indicators
from calibration.training.selection import blurred


@pytest.mark.parametrize("n_features", [10, 200])
def test_ridge_agrees_with_scikit_learn(n_features):
    rng = np.random.default_rng(0)
    rows, codes = rng.normal(size=(60, n_features)), rng.integers(3, size=60)
    weights, targets = balancing_weights(codes, np.zeros(60)), indicators(codes, 3)
    penalty = 0.03 * (weights @ rows**2).sum()
    expected = Ridge(penalty, fit_intercept=False).fit(rows, targets, weights).coef_
    np.testing.assert_allclose(fit_ridge(rows, targets, weights, 1), expected, atol=1e-5)


def test_weights_blurred_backwards_score_as_blurred_features_do(personal):
    rows, weights = np.random.default_rng(0).normal(size=(2, 5, personal.features.size))
    forwards = blurred(personal.features, rows) @ weights.T
    backwards = rows @ blurred(personal.features, weights, backwards=True).T
    np.testing.assert_allclose(forwards, backwards, atol=1e-4)
    assert not np.allclose(forwards, rows @ weights.T, atol=1)


def test_the_log_covariance_is_close_to_the_matrix_logarithm(personal):
    features, rng = personal.features, np.random.default_rng(0)
    directions = np.linalg.qr(rng.normal(size=(8, 8)))[0]
    powers = np.array([0.3, 0.2, 0.15, 0.1, 0.08, 0.07, 0.05, 0.05])
    colouring = np.linalg.inv(features.whiteners.astype(float))
    covariance = colouring @ (directions * powers) @ directions.T @ colouring
    n_edges = len(features.pairs)
    planes = covariance.reshape(1, -1, 8)
    row = features.of_arrays(np.zeros((1, n_edges)), planes, np.ones((1, 8), bool))[0]
    first, second = np.triu_indices(8)
    logarithm = ((directions * np.log(powers)) @ directions.T)[first, second]
    found, apart = row[n_edges + 3 * 36 :][:36], first != second
    np.testing.assert_allclose(found[apart], np.sqrt(2) * logarithm[apart], atol=0.06)
    powers = row[features.power_columns].reshape(-1, 8)
    np.testing.assert_allclose(powers[3], np.log(covariance[3].diagonal()), atol=1e-4)
