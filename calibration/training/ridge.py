"""Ridge regression on class indicators: the linear classifier of the `default` recipe.

With classes of equal weight it is shrinkage discriminant analysis. Unlike logistic regression it
gives the result of leaving out each person in closed form, so its penalty is cheap to choose.
"""

import numpy as np

# Penalties are relative to the features' total variance.
_PENALTIES = (0.002, 0.004, 0.008, 0.016, 0.032, 0.064)
_PERSONAL_PENALTY = 0.15
_LEAST_PEOPLE_TO_CHOOSE = 4


def balancing_weights(codes: np.ndarray, people: np.ndarray) -> np.ndarray:
    """(windows,), summing to 1, such that classes count equally, and people within a class."""
    weights = np.zeros(len(codes))
    for code in np.unique(codes):
        _, person, counts = np.unique(
            people[codes == code], return_inverse=True, return_counts=True
        )
        weights[codes == code] = 1 / counts[person] / len(counts)
    return weights / weights.sum()


def indicators(codes: np.ndarray, n_classes: int) -> np.ndarray:
    """(windows, classes): the targets, whose balanced mean is zero."""
    return np.eye(n_classes)[codes] - 1 / n_classes


def fit_ridge(
    deviations: np.ndarray, targets: np.ndarray, weights: np.ndarray, people: np.ndarray
) -> np.ndarray:
    """(classes, features) from centred (windows, features).

    With several people, the penalty is the one under which left-out people are told apart best.
    """
    root = np.sqrt(weights)[:, None]
    rows, targets = (root * deviations).astype(np.float32), root * targets
    total = float(np.square(rows, dtype=float).sum())
    if total == 0:
        return np.zeros((targets.shape[1], rows.shape[1]))
    directions, variances = _principal_directions(rows / np.float32(np.sqrt(total)))
    projected = directions.T @ targets
    groups = [np.flatnonzero(people == person) for person in np.unique(people)]

    def agreement(penalty: float) -> float:
        kept = variances / (variances + penalty)
        residuals = targets - directions @ (kept[:, None] * projected)
        held_out = np.empty_like(targets)
        for group in groups:
            leverage = (directions[group] * kept) @ directions[group].T
            errors = np.linalg.solve(np.eye(len(group)) - leverage, residuals[group])
            held_out[group] = targets[group] - errors
        # Squashed, so that it follows the accuracy and not the few most extreme windows.
        size = np.sqrt(np.square(held_out).sum()) + 1e-12
        return float((root * targets * np.tanh(held_out / root / size)).sum())

    penalty = _PERSONAL_PENALTY if len(groups) == 1 else _PENALTIES[-2]
    if len(groups) >= _LEAST_PEOPLE_TO_CHOOSE:
        penalty = max(_PENALTIES, key=agreement)
    duals = directions @ (projected / (variances + penalty)[:, None])
    return duals.T.astype(np.float32) @ rows / total


def _principal_directions(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The left singular vectors of ``rows`` and their squared values, from the smaller product."""
    wide = rows.shape[1] >= len(rows)
    variances, vectors = np.linalg.eigh(rows @ rows.T if wide else rows.T @ rows)
    real = variances > 1e-7
    variances, vectors = variances[real], vectors[:, real]
    vectors = vectors if wide else rows @ vectors / np.sqrt(variances)
    return vectors.astype(float), variances.astype(float)
