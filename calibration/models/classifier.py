"""From features to probabilities that are no more confident than the evidence allows."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from brainnet.compiled import kernel
from brainnet.learning.cnn_forward import class_probabilities

BASELINE_SHARE = 0.75
"""How much of a person's resting mean is subtracted. It is a noisy estimate, so not all of it."""
_MOST_LOG_ODDS = 7.0


@dataclass(frozen=True, eq=False)
class Classifier:
    """A linear classifier or the CNN, with what it knows of its training data.

    A NaN feature takes its neutral value, the centre. The scores then shrink towards chance, as
    they do for a window that lies further from the centre than training windows did.
    """

    centre: np.ndarray
    """(features,) float32."""
    spread: np.ndarray
    """(features,) float32: the standard deviation in training."""
    weights: Mapping[str, np.ndarray]
    """``linear``, (classes, features), or the arrays of the CNN."""
    reach: float
    """The mean squared standard score up to which a window is like those seen in training."""
    sharpness: float = 1.0
    """Scores to log-odds; fitted on held-out windows."""
    slots: tuple[int, ...] = ()
    """For the CNN, each feature's place among all edges."""

    def probabilities(self, features: np.ndarray, resting: np.ndarray | None = None) -> np.ndarray:
        """(n, classes) from (n, features), and the person's resting mean if training used one."""
        return soften(self.scores(features, resting), self.sharpness)

    def scores(self, features: np.ndarray, resting: np.ndarray | None = None) -> np.ndarray:
        """(n, classes): the evidence for each class. A row does not depend on the others."""
        if resting is None:
            resting = self._no_resting
        if not features.shape[1:] == resting.shape == self.centre.shape:
            raise ValueError("These features were not made for this classifier.")
        deviations, scores, trust = weigh(
            features, resting, self.centre, self._precision, self._linear, self.reach
        )
        if self.slots:
            edges = np.zeros((len(features), len(self.weights["mean"])), np.float32)
            edges[:, self.slots] = deviations
            scores = trust[:, None] * np.log(class_probabilities(self.weights, edges) + 1e-9)
        return scores

    @cached_property
    def _no_resting(self) -> np.ndarray:
        return np.zeros_like(self.centre)

    @cached_property
    def _precision(self) -> np.ndarray:
        return 1 / self.spread

    @cached_property
    def _linear(self) -> np.ndarray:
        return self.weights.get("linear", np.zeros((0, len(self.centre)), np.float32))


@kernel
def weigh(
    features: np.ndarray,
    resting: np.ndarray,
    centre: np.ndarray,
    precision: np.ndarray,
    linear: np.ndarray,
    reach: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's deviations from the centre, its linear scores, and the trust (0 to 1) in them."""
    n_rows, n_features = features.shape
    deviations = np.empty((n_rows, n_features), np.float32)
    scores, trust = np.empty((n_rows, len(linear))), np.empty(n_rows)
    deviation, standard = np.empty(n_features, np.float32), np.empty(n_features, np.float32)
    share = np.float32(BASELINE_SHARE)
    for row in range(n_rows):
        n_known = 0
        for at in range(n_features):
            value = features[row, at] - share * resting[at] - centre[at]
            known = value == value
            n_known += known
            value = value if known else np.float32(0)
            deviation[at], deviations[row, at] = value, value
            standard[at] = value * precision[at]
        novelty = np.dot(standard, standard) / max(n_known, 1)
        trust[row] = (reach / max(novelty, reach)) ** 2 * math.sqrt(n_known / n_features)
        for label in range(len(linear)):
            scores[row, label] = trust[row] * np.dot(linear[label], deviation)
    return deviations, scores, trust


@kernel
def soften(scores: np.ndarray, sharpness: float) -> np.ndarray:
    """The softmax of each row of ``sharpness × scores``. No class is ever ruled out."""
    n_rows, n_classes = scores.shape
    probabilities = np.empty((n_rows, n_classes))
    for row in range(n_rows):
        best, total = scores[row, 0], 0.0
        for label in range(n_classes):
            best = max(best, scores[row, label])
        for label in range(n_classes):
            log_odds = max(sharpness * (scores[row, label] - best), -_MOST_LOG_ODDS)
            probabilities[row, label] = math.exp(log_odds)
            total += probabilities[row, label]
        for label in range(n_classes):
            probabilities[row, label] /= total
    return probabilities
