import numpy as np
import pytest
from scipy.optimize import approx_fprime
from sklearn.datasets import make_circles
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.utils.estimator_checks import check_estimator

from brainnet.erp.quantum_gates import QuantumGateClassifier, squared_error


def exclusive_or():
    points = np.random.default_rng(0).uniform(-1, 1, (200, 2))
    return points, points.prod(axis=1) > 0


@pytest.mark.parametrize(
    "problem", [exclusive_or(), make_circles(200, noise=0.08, factor=0.4, random_state=0)]
)
def test_it_learns_what_no_line_separates(problem):
    assert cross_val_score(LogisticRegression(), *problem, cv=3).mean() < 0.75
    assert cross_val_score(QuantumGateClassifier(), *problem, cv=3).mean() > 0.9


def test_its_outputs_are_the_papers_formulas():
    points, labels = exclusive_or()
    network = QuantumGateClassifier(span=2 * np.pi, n_steps=5).fit(points, labels)
    rho = 2 * np.pi * (points[0] - points.min(axis=0)) / np.ptp(points, axis=0)
    hidden = np.sin(rho[:, None] + network.theta_).prod(axis=0)
    outputs = np.sin(np.arcsin(hidden)[:, None] + network.phi_).prod(axis=0)
    assert network.decision_function(points[:1]) == pytest.approx(np.diff(outputs))


def test_the_slopes_match_finite_differences():
    rng = np.random.default_rng(0)
    rho, wanted, weights = rng.random((9, 2)), np.eye(2)[np.arange(9) % 2], rng.random(9)

    def error(angles):
        return squared_error(
            rho, angles[:6].reshape(2, 3), angles[6:].reshape(3, 2), wanted, weights
        )

    angles = rng.normal(size=12)
    slopes = np.concatenate([slope.ravel() for slope in error(angles)[1:]])
    assert slopes == pytest.approx(approx_fprime(angles, lambda x: error(x)[0]), abs=1e-5)


def test_it_passes_scikit_learns_checks():
    estimator = QuantumGateClassifier(n_steps=60, n_starts=2)
    results = check_estimator(estimator, on_skip=None, on_fail=None)
    assert [result["check_name"] for result in results if result["status"] == "failed"] == []
