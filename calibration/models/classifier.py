"""From features to probabilities that are no more confident than the evidence allows."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from brainnet.compiled import kernel, step
from brainnet.learning.cnn_forward import class_probabilities
from brainnet.signal.lanes import dot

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
        arrays = (
            np.zeros_like(self.centre) if resting is None else resting[:n_features],
            self.centre,
            1 / self.spread,
            self.weights.get("linear", np.zeros((0, n_features))),
        )
        numbers = self.reach, self.least_sharing, self.sharpness, self._size
        singles = (np.ascontiguousarray(array, np.float32) for array in arrays)
        return Weighing._make((*singles, *map(float, numbers)))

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


@step
def weigh_row(
    weighing: Weighing,
    features: np.ndarray,
    deviation: np.ndarray,
    standard: np.ndarray,
    scores: np.ndarray,
) -> tuple[float, float]:
    """Fill in a window's deviations from the centre, its standard scores and its linear scores.

    Returns the gain, which is ``sharpness`` less what is taken off for doubt, and the novelty.
    """
    resting, centre, precision, linear, reach, least_sharing, sharpness, _ = weighing
    n_features, n_known, share = len(centre), 0, np.float32(BASELINE_SHARE)
    for at in range(n_features):
        value = features[at] - share * resting[at] - centre[at]
        known = value == value
        n_known += known
        value = value if known else np.float32(0)
        deviation[at], standard[at] = value, value * precision[at]
    novelty = dot(standard, standard) / max(n_known, 1)
    near, shared = reach / max(novelty, reach), 1.0
    if least_sharing > 0:
        shared = min(features[n_features - 1] / least_sharing, 1.0)
    gain = sharpness * (near * near) * (shared * shared * shared) * math.sqrt(n_known / n_features)
    if min(near / _LEAST_NEAR, shared / LEAST_SHARED) < 1:
        gain = np.nan
    for label in range(len(linear)):
        scores[label] = gain * dot(linear[label], deviation)
    return gain, novelty


@step
def blend_row(
    adapted: np.ndarray, novelty: float, plain: np.ndarray, usual: float, scale: float
) -> None:
    """Move ``adapted`` scores towards ``plain`` ones where the baseline raises the novelty."""
    doubt = (scale * novelty / (usual + 1e-12) - 1) / (_MISFIT - 1)
    for label in range(len(adapted)):
        if doubt >= 1:
            adapted[label] = plain[label]
        elif doubt > 0:
            adapted[label] += doubt * (plain[label] - adapted[label])


@step
def softmax_row(scores: np.ndarray) -> None:
    """Turn log-odds into probabilities, in place. No class is ever ruled out."""
    best, total = scores[0], 0.0
    is_known = best == best
    for label in range(len(scores)):
        best = max(best, scores[label])
    for label in range(len(scores)):
        scores[label] = math.exp(max(scores[label] - best, -MOST_LOG_ODDS))
        total += scores[label]
    for label in range(len(scores)):
        scores[label] = scores[label] / total if is_known else np.nan


@kernel
def weigh(
    weighing: Weighing, features: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each row's deviations, linear scores, gain and novelty, by `weigh_row`."""
    n_rows, n_features = len(features), len(weighing.centre)
    deviations, standard = (
        np.empty((n_rows, n_features), np.float32),
        np.empty(n_features, np.float32),
    )
    scores, gain, novelty = (
        np.empty((n_rows, len(weighing.linear))),
        np.empty(n_rows),
        np.empty(n_rows),
    )
    for row in range(n_rows):
        gain[row], novelty[row] = weigh_row(
            weighing, features[row], deviations[row], standard, scores[row]
        )
    return deviations, scores, gain, novelty


@kernel
def blend(
    adapted: np.ndarray, novelty: np.ndarray, plain: np.ndarray, usual: np.ndarray, scale: float
) -> np.ndarray:
    """`blend_row` for each row."""
    for row in range(len(adapted)):
        blend_row(adapted[row], novelty[row], plain[row], usual[row], scale)
    return adapted


@kernel
def to_probabilities(scores: np.ndarray) -> np.ndarray:
    """The softmax of each row of ``scores``."""
    probabilities = scores.astype(np.float64)
    for row in range(len(scores)):
        softmax_row(probabilities[row])
    return probabilities
