"""Ridge regression on class indicators: the linear classifier of the `default` recipe.

With classes of equal weight it is shrinkage discriminant analysis. It has a closed form, so the
same windows always give the same weights, and a fit takes milliseconds.
"""

import numpy as np
from scipy import linalg

_PERSONAL_PENALTY = 0.15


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
    deviations: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    n_people: int,
    ignored: np.ndarray | None = None,
) -> np.ndarray:
    """(classes, features) from centred (windows, features).

    The rows of ``ignored`` are changes of the features that should not move the scores.

    The penalty is a share of the features' total variance, and falls as people are added. Accuracy
    is flat around it, so a search by cross-validation only adds noise.
    """
    root = np.sqrt(weights)[:, None]
    rows, targets = (root * deviations).astype(np.float32), root * targets
    total = float(np.square(rows, dtype=float).sum())
    if total == 0:
        return np.zeros((targets.shape[1], rows.shape[1]))
    if ignored is not None:
        rows = np.vstack([rows, ignored], dtype=np.float32)
        targets = np.pad(targets, ((0, len(ignored)), (0, 0)))
    wide, targets = rows.shape[1] >= len(rows), targets.astype(np.float32)
    products = rows @ rows.T if wide else rows.T @ rows
    products[np.diag_indices_from(products)] += total * _PERSONAL_PENALTY / n_people**0.75
    factor = linalg.cho_factor(products, overwrite_a=True)
    if wide:
        return linalg.cho_solve(factor, targets).T @ rows
    return linalg.cho_solve(factor, rows.T @ targets).T
