"""The quantum-gate network of Chang et al. 2018, doi:10.3969/j.issn.1001-0548.2018.05.022.

It is ordinary arithmetic on angles, and needs no quantum computer.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

_MOMENTUM, _MEMORY = 0.9, 0.999
# The slope of arcsin is infinite at ±1.
_LARGEST_AMPLITUDE = 1 - 1e-9


class QuantumGateClassifier(ClassifierMixin, BaseEstimator):
    """Rotation gates and controlled-NOT gates in two layers, for a few features.

    Each feature becomes an angle, ``ρ_i = span · (x_i − min) / (max − min)``. Then
    ``h_j = Π_i sin(ρ_i + θ_ij)`` and ``y_l = Π_j sin(arcsin(h_j) + φ_jl)``, one output for each
    class. Adam descends the squared error, in which classes count equally whatever their sizes.

    Parameters
    ----------
    span
        The paper's is 2π, which sends the smallest and the largest value to the same state.
        Values beyond the training range are held at its ends.
    n_starts
        The error has local minima, so this many networks are trained and the best is kept.

    Attributes
    ----------
    theta_, phi_
        The rotations, (features, hidden) and (hidden, classes).
    """

    def __init__(
        self,
        n_hidden: int = 4,
        span: float = math.pi,
        n_steps: int = 300,
        learning_rate: float = 0.05,
        n_starts: int = 6,
        random_state: int | None = 0,
    ) -> None:
        self.n_hidden = n_hidden
        self.span = span
        self.n_steps = n_steps
        self.learning_rate = learning_rate
        self.n_starts = n_starts
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Train on ``X``, (samples, features), and labels ``y``."""
        if not min(self.n_hidden, self.span, self.n_steps, self.learning_rate, self.n_starts) > 0:
            raise ValueError("Every parameter but random_state must be above zero.")
        features, y = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(y)
        self.classes_, codes, counts = np.unique(y, return_inverse=True, return_counts=True)
        if len(counts) < 2:
            raise ValueError("Training needs two classes or more, but there is only one class.")
        self.low_, self.range_ = features.min(axis=0), np.ptp(features, axis=0)
        rho, wanted = self._angles(features), np.eye(len(counts))[codes]
        weights = 1 / counts[codes] / len(counts)

        # A product of many small sines has no slope, so gates start near where their sine is 1.
        rng, n_features = check_random_state(self.random_state), features.shape[1]
        theta = rng.normal(0, 2 / n_features**0.5, (self.n_starts, n_features, self.n_hidden))
        theta += math.pi / 2 - rho.mean(axis=0)[:, None]
        phi = rng.normal(math.pi / 2, 0.5, (self.n_starts, self.n_hidden, len(counts)))
        moments = [np.zeros((2, *angles.shape)) for angles in (theta, phi)]
        for step in range(1, self.n_steps + 1):
            _, *slopes = squared_error(rho, theta, phi, wanted, weights)
            rate = self.learning_rate * math.sqrt(1 - _MEMORY**step) / (1 - _MOMENTUM**step)
            for angles, slope, (mean, square) in zip((theta, phi), slopes, moments, strict=True):
                mean += (1 - _MOMENTUM) * (slope - mean)
                square += (1 - _MEMORY) * (slope**2 - square)
                angles -= rate * mean / (np.sqrt(square) + 1e-8)
        best = squared_error(rho, theta, phi, wanted, weights)[0].argmin()
        self.theta_, self.phi_ = theta[best], phi[best]
        return self

    def decision_function(self, X: ArrayLike) -> np.ndarray:
        """(samples, classes) outputs or, with two classes, the second minus the first."""
        outputs = self._outputs(X)
        return outputs[:, 1] - outputs[:, 0] if len(self.classes_) == 2 else outputs

    def predict(self, X: ArrayLike) -> np.ndarray:
        """(samples,): the class with the largest output."""
        best = self._outputs(X).argmax(axis=1)
        return self.classes_[best]

    def _outputs(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        rho = self._angles(validate_data(self, X, dtype=np.float64, reset=False))
        return _layer(np.arcsin(_layer(rho, self.theta_).amplitudes), self.phi_).amplitudes

    def _angles(self, features: np.ndarray) -> np.ndarray:
        shares = (features - self.low_) / np.where(self.range_ > 0, self.range_, np.inf)
        return self.span * np.clip(shares, 0, 1)


def squared_error(
    rho: np.ndarray, theta: np.ndarray, phi: np.ndarray, wanted: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Half the weighted squared error of each of several networks, and its slopes in θ and φ."""
    hidden = _layer(rho, theta)
    output = _layer(np.arcsin(hidden.amplitudes), phi)
    misses = output.amplitudes - wanted
    pulls = misses * weights[:, None]
    by_phi = pulls[..., None, :] * output.slopes
    by_hidden = by_phi.sum(axis=-1) / np.sqrt(1 - hidden.amplitudes**2)
    by_theta = by_hidden[..., None, :] * hidden.slopes
    return (pulls * misses).sum(axis=(-2, -1)) / 2, by_theta.sum(axis=-3), by_phi.sum(axis=-3)


class _Layer(NamedTuple):
    amplitudes: np.ndarray
    """(..., samples, outputs)"""
    slopes: np.ndarray
    """(..., samples, inputs, outputs): of each amplitude, in each angle."""


def _layer(angles: np.ndarray, rotations: np.ndarray) -> _Layer:
    turned = angles[..., None] + rotations[..., None, :, :]
    sines = np.sin(turned)
    sines[sines == 0] = 1e-30
    product = sines.prod(axis=-2)
    slopes = product[..., None, :] / sines * np.cos(turned)
    return _Layer(np.clip(product, -_LARGEST_AMPLITUDE, _LARGEST_AMPLITUDE), slopes)
