"""An RBF support-vector machine for every number of features, one after the other.

A nested permutation test fits two million small machines. scikit-learn takes about a millisecond
for each, mostly in checks, so this is the same algorithm (SMO with the second-order choice of Fan,
Chen & Lin 2005) in Numba. Each machine starts from the distances and the solution of the last.
"""

import numpy as np

from brainnet.compiled import kernel, step

_TOLERANCE = 1e-3


def forward_decisions(train: np.ndarray, positive: np.ndarray, test: np.ndarray) -> np.ndarray:
    """(sets, features, test samples): decision values with the first 1, 2, ... features.

    ``train`` is (sets, features, samples), standardised, and ``test`` likewise. ``positive`` is
    (samples,), and holds both classes. With k features the result is that of scikit-learn's
    ``SVC(C=1, gamma=1 / k, class_weight="balanced")``, and above zero for the positive class.
    """
    n_positive = int(positive.sum())
    if not 0 < n_positive < len(positive):
        raise ValueError("Training needs samples of both classes.")
    bounds = len(positive) / 2 / np.where(positive, n_positive, n_positive - len(positive))
    points = np.ascontiguousarray(np.concatenate([train, test], axis=2), dtype=np.float32)
    return _sweep(points, np.minimum(bounds, 0), np.maximum(bounds, 0))


@kernel
def _sweep(points: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The first ``len(lower)`` points train. A weight, alpha × label, lies within its bounds."""
    n_sets, n_features, n_points = points.shape
    n = len(lower)
    decisions = np.empty((n_sets, n_features, n_points - n), np.float32)
    gram = np.empty((n, n_points), np.float32)
    outputs, residuals = np.empty(n_points, np.float32), np.empty(n)
    for one in range(n_sets):
        distances, weights = np.zeros((n, n_points), np.float32), np.zeros(n)
        for k in range(n_features):
            x = points[one, k]
            for i in range(n):
                for j in range(n_points):
                    distances[i, j] += (x[i] - x[j]) * (x[i] - x[j])
            _gaussian(distances.ravel(), np.float32(1 / (k + 1)), gram.ravel())
            _combine(gram, weights, outputs)
            for i in range(n):
                residuals[i] = (1.0 if upper[i] > 0 else -1.0) - outputs[i]
            offset = _solve(gram, lower, upper, weights, residuals)
            _combine(gram, weights, outputs)
            for j in range(n, n_points):
                decisions[one, k, j - n] = outputs[j] + offset
    return decisions


@step
def _gaussian(distances: np.ndarray, gamma: np.float32, out: np.ndarray) -> None:
    """exp(−gamma · distance) to 1e-6, by a series and three squarings, which vectorise."""
    one, cap = np.float32(1), np.float32(4)
    for i in range(len(distances)):
        x = min(distances[i] * gamma * np.float32(1 / 8), cap)
        series = one + x * np.float32(1 / 5) * (one + x * np.float32(1 / 6))
        series = one + x * np.float32(1 / 3) * (one + x * np.float32(1 / 4) * series)
        root = one / (one + x * (one + x * np.float32(1 / 2) * series))
        root *= root
        root *= root
        out[i] = root * root


@step
def _combine(gram: np.ndarray, weights: np.ndarray, outputs: np.ndarray) -> None:
    for j in range(len(outputs)):
        outputs[j] = 0
    for i in range(len(weights)):
        weight = np.float32(weights[i])
        if weight:
            for j in range(len(outputs)):
                outputs[j] += weight * gram[i, j]


@step
def _solve(
    gram: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    weights: np.ndarray,
    residuals: np.ndarray,
) -> float:
    """Move weight between pairs of samples until no pair gains by it. Return the intercept."""
    n = len(weights)
    highest = lowest = 0.0
    for _ in range(1000 * n):
        rise, highest, lowest = 0, -np.inf, np.inf
        for t in range(n):
            may_rise = residuals[t] if weights[t] < upper[t] else -np.inf
            if may_rise > highest:
                rise, highest = t, may_rise
            lowest = min(lowest, residuals[t] if weights[t] > lower[t] else np.inf)
        if highest - lowest < _TOLERANCE:
            break
        fall, best_square, best_curvature = 0, 0.0, 1.0
        for t in range(n):
            gap = max(highest - residuals[t], 0.0) * (weights[t] > lower[t])
            curvature = max(2.0 - 2.0 * gram[rise, t], 1e-9)
            if gap * gap * best_curvature > best_square * curvature:
                fall, best_square, best_curvature = t, gap * gap, curvature
        room_up, room_down = upper[rise] - weights[rise], weights[fall] - lower[fall]
        move = min((highest - residuals[fall]) / best_curvature, room_up, room_down)
        weights[rise] = upper[rise] if move == room_up else weights[rise] + move
        weights[fall] = lower[fall] if move == room_down else weights[fall] - move
        for t in range(n):
            residuals[t] -= move * (gram[rise, t] - gram[fall, t])
    return (highest + lowest) / 2
