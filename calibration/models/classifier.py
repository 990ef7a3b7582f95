"""From features to probabilities that are no more confident than the evidence allows."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from brainnet.compiled import kernel
from brainnet.learning.cnn_forward import class_probabilities

BASELINE_SHARE = 0.75
"""How much of a person's resting mean is subtracted. It is a noisy estimate, so not all of it."""
MOST_LOG_ODDS = 7.0
# A person's own baseline brings their windows nearer to the centre. One that takes them this many
# times further from it is someone else's, or from before the headset was moved.
_MISFIT = 1.3
# Below these there is no score at all. The first is low because drowsiness is new to most models.
_LEAST_NEAR, LEAST_SHARED = 0.1, 0.55


class Weighing(NamedTuple):
    """A classifier with a resting mean worked in, as `weigh` takes it."""

    resting: np.ndarray
    centre: np.ndarray
    precision: np.ndarray
    linear: np.ndarray
    reach: float
    least_sharing: float
    sharpness: float
    size: float
    """The typical variance of a feature."""


_EMPTY = np.zeros(0, np.float32)
NO_WEIGHING = Weighing(_EMPTY, _EMPTY, _EMPTY, np.zeros((0, 0), np.float32), 1.0, 0.0, 0.0, 1.0)


@dataclass(frozen=True, eq=False)
class Classifier:
    """A linear classifier or the CNN, with what it knows of its training data.

    A NaN feature takes its neutral value, the centre. The scores then shrink towards chance, as
    they do for a window that lies further from the centre than training windows did, and for one
    whose electrodes have less in common, as in noise. Far enough out, they are NaN.
    """

    centre: np.ndarray
    """(features,) float32."""
    spread: np.ndarray
    """(features,) float32: the standard deviation in training."""
    weights: Mapping[str, np.ndarray]
    """``linear``, (classes, features), or the arrays of the CNN."""
    reach: float
    """The mean squared standard score up to which a window is like those seen in training."""
    least_sharing: float = 0.0
    """The same for the last feature, from below; zero if that is an edge."""
    sharpness: float = 1.0
    """Scores to log-odds; fitted on held-out windows."""
    slots: tuple[int, ...] = ()
    """For the CNN, each feature's place among all edges."""

    def scores(self, features: np.ndarray) -> np.ndarray:
        """(n, classes) log-odds from (n, features). A row does not depend on the others."""
        return self._judge(features, self.weighing())[0]

    def adapted_scores(
        self, features: np.ndarray, resting: np.ndarray, plain: "Classifier"
    ) -> np.ndarray:
        """The same with a person's resting mean. Where that does not fit, ``plain`` takes over."""
        usual = plain._judge(features, plain.weighing())
        adapted = self._judge(features, self.weighing(resting))
        return blend(*adapted, *usual, self._size / plain._size)

    def weighing(self, resting: np.ndarray | None = None) -> Weighing:
        """For `weigh`. Features past the classifier's own are passed over."""
        n_features = len(self.centre)
        if resting is not None and len(resting) < n_features:
            raise ValueError("This resting mean was not made for this classifier.")
        return Weighing(
            np.zeros_like(self.centre) if resting is None else resting[:n_features],
            self.centre,
            1 / self.spread,
            self.weights.get("linear", np.zeros((0, n_features), np.float32)),
            float(self.reach),
            float(self.least_sharing),
            float(self.sharpness),
            self._size,
        )

    def _judge(self, features: np.ndarray, weighing: Weighing) -> tuple[np.ndarray, np.ndarray]:
        if features.ndim != 2 or features.shape[1] < len(self.centre):
            raise ValueError("These features were not made for this classifier.")
        deviations, scores, gain, novelty = weigh(weighing, features)
        if self.slots:
            edges = np.zeros((len(features), len(self.weights["mean"])), np.float32)
            edges[:, self.slots] = deviations
            scores = gain[:, None] * np.log(class_probabilities(self.weights, edges) + 1e-9)
        return scores, novelty

    @cached_property
    def _size(self) -> float:
        return float(np.exp(2 * np.log(self.spread).mean()))


@kernel
def weigh(
    weighing: Weighing, features: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each row's deviations from the centre, linear scores, gain and novelty.

    The gain is ``sharpness``, less what is taken off for doubt.
    """
    resting, centre, precision, linear, reach, least_sharing, sharpness, _ = weighing
    n_rows, n_features = len(features), len(centre)
    deviations = np.empty((n_rows, n_features), np.float32)
    scores, gain, novelty = np.empty((n_rows, len(linear))), np.empty(n_rows), np.empty(n_rows)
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
        novelty[row] = np.dot(standard, standard) / max(n_known, 1)
        near, shared = reach / max(novelty[row], reach), 1.0
        if least_sharing > 0:
            shared = min(features[row, n_features - 1] / least_sharing, 1.0)
        gain[row] = sharpness * near**2 * shared**3 * math.sqrt(n_known / n_features)
        if min(near / _LEAST_NEAR, shared / LEAST_SHARED) < 1:
            gain[row] = np.nan
        for label in range(len(linear)):
            scores[row, label] = gain[row] * np.dot(linear[label], deviation)
    return deviations, scores, gain, novelty


@kernel
def blend(
    adapted: np.ndarray, novelty: np.ndarray, plain: np.ndarray, usual: np.ndarray, scale: float
) -> np.ndarray:
    """Move ``adapted`` scores towards ``plain`` ones where the baseline raises the novelty."""
    for row in range(len(adapted)):
        misfit = scale * novelty[row] / (usual[row] + 1e-12)
        doubt = (misfit - 1) / (_MISFIT - 1)
        # Assigning whole rows would take Numba seconds longer to compile.
        for label in range(adapted.shape[1]):
            if doubt >= 1:
                adapted[row, label] = plain[row, label]
            elif doubt > 0:
                adapted[row, label] += doubt * (plain[row, label] - adapted[row, label])
    return adapted


@kernel
def to_probabilities(scores: np.ndarray) -> np.ndarray:
    """The softmax of each row of ``scores``. No class is ever ruled out."""
    n_rows, n_classes = scores.shape
    probabilities = np.full((n_rows, n_classes), np.nan)
    for row in range(n_rows):
        if np.isnan(scores[row, 0]):
            continue
        best, total = scores[row, 0], 0.0
        for label in range(n_classes):
            best = max(best, scores[row, label])
        for label in range(n_classes):
            log_odds = max(scores[row, label] - best, -MOST_LOG_ODDS)
            probabilities[row, label] = math.exp(log_odds)
            total += probabilities[row, label]
        for label in range(n_classes):
            probabilities[row, label] /= total
    return probabilities
