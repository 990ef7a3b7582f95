"""Prediction by the LeNet-like network in plain NumPy, so that live scoring needs no JAX."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

CONVOLUTIONS = ("conv1", "conv2", "conv3")
"""The weights hold ``NAME_kernel`` and ``NAME_bias`` for these and for ``dense`` and ``output``,
and the ``mean`` and ``scale`` of each edge."""

_ROWS_AT_ONCE = 64


def edge_vectors(X: np.ndarray) -> np.ndarray:
    """(n, edges) in ``np.triu_indices`` order, from that or from (n, channels, channels)."""
    if X.ndim != 3:
        return X
    if X.shape[1] != X.shape[2]:
        raise ValueError(f"Connectivity matrices must be square, not {X.shape[1:]}.")
    rows, columns = np.triu_indices(X.shape[1], k=1)
    return X[:, rows, columns]


def image_index(n_edges: int) -> np.ndarray:
    """(side, side): the edge that each pixel of the symmetric matrix shows.

    The side is padded to a multiple of 8, so that three poolings suit any montage. The diagonal
    and the padding hold ``n_edges``, the place of the zero that `standardise` appends.
    """
    channels = math.ceil((1 + math.sqrt(1 + 8 * n_edges)) / 2)
    side = 8 * math.ceil(channels / 8)
    rows, columns = (part[:n_edges] for part in np.triu_indices(channels, k=1))
    index = np.full((side, side), n_edges)
    index[rows, columns] = index[columns, rows] = np.arange(n_edges)
    return index


def standardise(weights: Mapping[str, np.ndarray], edges: np.ndarray) -> np.ndarray:
    """(n, edges + 1) float32: the scaled edges, then a zero."""
    scaled = np.zeros((len(edges), edges.shape[1] + 1), dtype=np.float32)
    scaled[:, :-1] = (edges - weights["mean"]) / weights["scale"]
    return scaled


def class_probabilities(weights: Mapping[str, np.ndarray], X: np.ndarray) -> np.ndarray:
    """(n, classes) for (n, edges) or (n, channels, channels), from ``LeNetClassifier.weights_``.

    A row's result is the same to the last bit whatever other rows come with it.
    """
    edges = edge_vectors(np.asarray(X, dtype=np.float32))
    n_edges = len(weights["mean"])
    if edges.ndim != 2 or edges.shape[1] != n_edges:
        raise ValueError(f"The network takes {n_edges} edges, not an array of shape {np.shape(X)}.")
    index = image_index(n_edges)
    logits = np.empty((len(edges), len(weights["output_bias"])))
    for start in range(0, len(edges), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        maps = standardise(weights, edges[rows])[:, index, None]
        for name in CONVOLUTIONS:
            maps = _convolve_and_pool(maps, weights[f"{name}_kernel"], weights[f"{name}_bias"])
        hidden = _dense(maps.reshape(len(maps), -1), weights["dense_kernel"], weights["dense_bias"])
        logits[rows] = _dense(
            np.maximum(hidden, 0), weights["output_kernel"], weights["output_bias"]
        )
    odds = np.exp(logits - logits.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True)


def _convolve_and_pool(maps: np.ndarray, kernel: np.ndarray, bias: np.ndarray) -> np.ndarray:
    n, side, _, depth = maps.shape
    padded = np.zeros((n, side + 2, side + 2, depth), dtype=np.float32)
    padded[:, 1:-1, 1:-1] = maps
    patches = sliding_window_view(padded, (3, 3), axis=(1, 2)).transpose(0, 1, 2, 4, 5, 3)
    # A stack of products, one for each row: a single large one would round by its size.
    out = patches.reshape(n, side * side, -1) @ kernel.reshape(-1, len(bias))
    out = out.reshape(n, side, side, -1)
    out = np.maximum(out[:, ::2], out[:, 1::2])
    return np.maximum(np.maximum(out[:, :, ::2], out[:, :, 1::2]) + bias, 0)


def _dense(inputs: np.ndarray, kernel: np.ndarray, bias: np.ndarray) -> np.ndarray:
    # Not a matrix product, whose order of additions depends on the number of rows.
    return np.multiply(inputs[:, None, :], kernel.T, order="C").sum(axis=2) + bias
