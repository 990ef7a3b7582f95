"""The LeNet-like classifier of connectivity matrices.

Wang & Ding 2023, doi:10.3969/j.issn.1673-629X.2023.02.022, give the order of the layers. The
sizes and the training schedule are not in their text, and are ours.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from brainnet.learning.autodiff import import_jax
from brainnet.learning.cnn_forward import (
    CONVOLUTIONS,
    class_probabilities,
    edge_vectors,
    image_index,
    standardise,
)

_FILTERS = (4, 8, 16)
_HIDDEN_UNITS = 32
_BATCH = 32
_WEIGHT_DECAY = 0.05
# Noise on the standardised edges keeps the network from learning a few people by heart.
_INPUT_NOISE = 0.5


class LeNetClassifier(ClassifierMixin, BaseEstimator):
    """Three pairs of 3 × 3 convolution (ReLU) and 2 × 2 max pooling, a dense layer, a softmax.

    ``X`` is (n, channels, channels) and symmetric, or (n, edges) in ``np.triu_indices`` order.
    For a sparse network, zero the other edges. Classes count equally whatever their sizes.
    Only `fit` needs JAX.

    Parameters
    ----------
    n_steps
        AdamW steps, of 32 windows each. The time that `fit` takes does not grow with ``n``.
    learning_rate
        At the first step; it falls to zero along a cosine.

    Attributes
    ----------
    weights_
        Named float32 arrays: all that `cnn_forward.class_probabilities` needs.
    """

    def __init__(
        self, n_steps: int = 400, learning_rate: float = 0.005, random_state: int | None = 0
    ) -> None:
        self.n_steps = n_steps
        self.learning_rate = learning_rate
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Train on ``X`` and labels ``y``. Raises ``MissingExtraError`` without JAX."""
        if self.n_steps < 1 or not self.learning_rate > 0:
            raise ValueError("n_steps and learning_rate must be above zero.")
        edges, y = validate_data(self, _as_edges(X), y, dtype=np.float32)
        check_classification_targets(y)
        self.classes_, codes, counts = np.unique(y, return_inverse=True, return_counts=True)
        if len(self.classes_) < 2:
            raise ValueError("Training needs two classes or more, but there is only one class.")
        optimiser, step = _training_step()
        rng = np.random.default_rng(check_random_state(self.random_state).randint(2**31 - 1))

        varies = np.ptp(edges, axis=0) > 0
        scaling = {
            "mean": edges.mean(axis=0, dtype=np.float64).astype(np.float32),
            "scale": np.where(varies, edges.std(axis=0), 1).astype(np.float32),
        }
        scaled, index = standardise(scaling, edges), image_index(edges.shape[1])
        noisy = np.flatnonzero(varies)
        layers = _initial_layers(len(index), len(self.classes_), rng)
        state = optimiser.init(layers)
        batches = rng.choice(len(codes), (self.n_steps, _BATCH), p=1 / counts[codes] / len(counts))
        for done, rows in enumerate(batches):
            batch = scaled[rows]
            batch[:, noisy] += _INPUT_NOISE * rng.standard_normal((_BATCH, len(noisy)), np.float32)
            rate = np.float32(self.learning_rate * (1 + np.cos(np.pi * done / self.n_steps)) / 2)
            layers, state = step(layers, state, batch[:, index, None], codes[rows], rate)
        self.weights_ = scaling | {name: np.array(array) for name, array in layers.items()}
        return self

    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        """(n, classes), in the order of ``classes_``."""
        check_is_fitted(self)
        edges = validate_data(self, _as_edges(X), dtype=np.float32, reset=False)
        return class_probabilities(self.weights_, edges)

    def predict(self, X: ArrayLike) -> np.ndarray:
        """(n,): the most probable class."""
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]


def _as_edges(X: ArrayLike) -> ArrayLike:
    return edge_vectors(X) if isinstance(X, np.ndarray) else X


def _initial_layers(side: int, n_classes: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    shapes: dict[str, tuple[int, ...]] = {
        name: (3, 3, depth, filters)
        for name, depth, filters in zip(CONVOLUTIONS, (1, *_FILTERS), _FILTERS, strict=False)
    }
    shapes["dense"] = ((side // 8) ** 2 * _FILTERS[-1], _HIDDEN_UNITS)
    shapes["output"] = (_HIDDEN_UNITS, n_classes)
    layers = {}
    for name, shape in shapes.items():
        he_scale = np.sqrt(2 / np.prod(shape[:-1]))
        layers[f"{name}_kernel"] = rng.normal(0, he_scale, shape).astype(np.float32)
        layers[f"{name}_bias"] = np.zeros(shape[-1], dtype=np.float32)
    return layers


def training_logits(layers: dict[str, Any], maps: Any) -> Any:
    """(n, classes) from (n, side, side, 1): the network in JAX, which can differentiate it."""
    jax, _ = import_jax("the CNN")
    for name in CONVOLUTIONS:
        maps = jax.lax.conv_general_dilated(
            maps, layers[f"{name}_kernel"], (1, 1), "SAME", None, None, ("NHWC", "HWIO", "NHWC")
        )
        n, side, _, depth = maps.shape
        maps = jax.nn.relu(maps + layers[f"{name}_bias"])
        maps = maps.reshape(n, side // 2, 2, side // 2, 2, depth).max(axis=(2, 4))
    hidden = maps.reshape(len(maps), -1) @ layers["dense_kernel"] + layers["dense_bias"]
    return jax.nn.relu(hidden) @ layers["output_kernel"] + layers["output_bias"]


@cache
def _training_step() -> tuple[Any, Callable[..., Any]]:
    """The optimiser and its compiled step. Batches have one shape, so all folds share them."""
    jax, optax = import_jax("the CNN")
    optimiser = optax.adamw(1.0, weight_decay=_WEIGHT_DECAY)

    def loss(layers: Any, maps: Any, codes: Any) -> Any:
        logits = training_logits(layers, maps)
        return optax.softmax_cross_entropy_with_integer_labels(logits, codes).mean()

    def step(layers: Any, state: Any, maps: Any, codes: Any, rate: Any) -> tuple[Any, Any]:
        updates, state = optimiser.update(jax.grad(loss)(layers, maps, codes), state, layers)
        return jax.tree.map(lambda old, change: old + rate * change, layers, updates), state

    return optimiser, jax.jit(step)
