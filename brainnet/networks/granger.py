"""Pairwise Granger causality (Zheng et al. 2018).

Every regression that a pair needs is a small corner of one matrix: the products of all channels at
all lags. The samples are read to fill that matrix, and the pairs never touch them.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from brainnet.networks.segments import Segments, each_segment, runs
from brainnet.networks.statistics import fdr

MAX_ORDER = 20
"""The highest order that BIC tries, unless told otherwise."""
_SAMPLES_PER_COEFFICIENT = 10
_EXPLAINED = 1e-12
"""A regressor with less than this share of its variance left is a copy of the ones before it."""


@dataclass(frozen=True)
class Granger:
    """Each matrix is (channels, channels); row i, column j is the influence of i on j."""

    values: np.ndarray
    """``ln(RSS_own / RSS_both)``. Zero on the diagonal, and from or to a flat channel."""
    f: np.ndarray
    p_values: np.ndarray
    """Of the F-test. 1 where there was nothing to test."""
    order: int
    n_samples: int
    """How many samples were predicted."""

    @property
    def q_values(self) -> np.ndarray:
        """The p-values adjusted for the false-discovery rate over all directed pairs."""
        diagonal = np.eye(len(self.values), dtype=bool)
        return np.nan_to_num(fdr(np.where(diagonal, np.nan, self.p_values)), nan=1.0)


def granger(samples: Segments, order: int | None = None) -> Granger:
    """Test, for each ordered pair, whether the past of one channel helps to predict the other.

    Both models have ``order`` lags (default: the minimum of :func:`bic`) and a constant for each
    segment. No prediction reaches across a missing sample, or from one segment into the next.
    """
    if order is None:
        order = int(np.argmin(bic(samples))) + 1
    if order < 1:
        raise ValueError(f"The order must be 1 or more, not {order}.")
    products, n_samples, n_constants = _lagged_products(samples, order)
    if n_samples - n_constants <= 2 * order:
        raise ValueError(f"There are too few unbroken samples for a model of order {order}.")
    n_channels = products.shape[1]
    lags = np.r_[1 : order + 1, 1 : order + 1, 0]
    is_source = np.repeat([False, True, False], [order, order, 1])
    values, f, p_values = np.zeros((3, n_channels, n_channels))
    for target in range(n_channels):
        channels = np.where(is_source, np.arange(n_channels)[:, None], target)
        residual, rank = _regress(products, lags, channels, n_regressors=2 * order)
        own, both = (np.maximum(residual[:, k - 1, 0, 0], _EXPLAINED) for k in (order, 2 * order))
        added = np.maximum(rank[:, -1] - rank[:, order - 1], 1)
        df = n_samples - n_constants - rank[:, -1]
        values[:, target] = np.log(own / both)
        f[:, target] = (own - both) / added / (both / df)
        p_values[:, target] = special.fdtrc(added, df, f[:, target])
    return Granger(values, f, p_values, order, n_samples)


def bic(samples: Segments, max_order: int = MAX_ORDER) -> np.ndarray:
    """The mean BIC of all pairs' two-channel models, for orders 1, 2, … on the same samples.

    One order then serves every pair, which keeps their values comparable. A short or broken
    signal is tried only at the orders that leave ten samples for each coefficient.
    """
    lengths = np.concatenate([np.diff(runs(rows))[:, 0] for _, rows in each_segment(samples)])
    feasible = [
        order
        for order in range(1, max_order + 1)
        if np.maximum(lengths - order, 0).sum() >= _SAMPLES_PER_COEFFICIENT * (2 * order + 1)
    ]
    if not feasible:
        raise ValueError("There are too few unbroken samples to choose a model order.")
    orders = np.array(feasible)
    products, n_samples, _ = _lagged_products(samples, feasible[-1])
    n_channels = products.shape[1]
    # With the two channels' lags in turn, one elimination passes through every order.
    lags = np.repeat(np.r_[orders, 0], 2)
    is_second = np.arange(len(lags)) % 2 == 1
    log_determinants = []
    for first in range(n_channels - 1):
        channels = np.where(is_second, np.arange(first + 1, n_channels)[:, None], first)
        residual = _regress(products, lags, channels, n_regressors=len(lags) - 2)[0][:, 1::2]
        a, b = (np.maximum(residual[..., k, k], _EXPLAINED) for k in (0, 1))
        # Copies of one channel share all their noise, which says nothing about the order.
        unshared = np.maximum(1 - residual[..., 0, 1] ** 2 / (a * b), 1e-6)
        log_determinants.append(np.log(a * b * unshared))
    penalty = np.log(n_samples) / n_samples * (4 * orders + 2)
    return np.concatenate(log_determinants).mean(axis=0) + penalty


def _lagged_products(samples: Segments, order: int) -> tuple[np.ndarray, int, int]:
    """Correlations of ``x_i[t − a]`` with ``x_j[t − b]`` as [a, i, b, j], for lags 0 to ``order``.

    Also returns the number of samples t, and of the segments whose means were taken out.
    """
    # Only lag 0 is multiplied out. One more lag on both sides is the same sum moved by a sample:
    # a term enters at the head of each unbroken run, and one leaves at its tail.
    products, ends, means, n_samples = None, np.zeros(()), [], 0
    for segment, complete in each_segment(samples):
        n_channels = segment.shape[1]
        if products is None:
            products = np.zeros((order + 1, n_channels, order + 1, n_channels))
        # In float64 and near zero, so that a large offset cannot swallow the signal.
        centred = np.subtract(segment, segment[complete.argmax()], dtype=np.float64)
        pieces = [centred[start:stop] for start, stop in runs(complete) if stop - start > order]
        if not pieces:
            continue
        sums, count = np.zeros((order + 1, n_channels)), 0
        for x in pieces:
            for lag in range(order + 1):
                products[0, :, lag] += x[order:].T @ x[order - lag : len(x) - lag]
            sums += x[order:].sum(axis=0)
            sums[1:] += np.cumsum(x[:order][::-1] - x[-order:][::-1], axis=0)
            count += len(x) - order
        heads = np.array([x[:order][::-1].ravel() for x in pieces])
        tails = np.array([x[-order:][::-1].ravel() for x in pieces])
        ends = ends + np.vstack([heads, tails]).T @ np.vstack([heads, -tails])
        means.append(sums.ravel() / np.sqrt(count))
        n_samples += count
    if products is None or not means:
        raise ValueError(f"There are too few unbroken samples for a model of order {order}.")
    products[1:, :, 0] = products[0, :, 1:].transpose(1, 2, 0)
    for lag, change in enumerate(ends.reshape(order, n_channels, order, n_channels)):
        products[lag + 1, :, 1:] = products[lag, :, :-1] + change
    flat = products.reshape((order + 1) * n_channels, -1)
    flat -= np.transpose(means) @ np.array(means)
    variance = np.diag(flat).reshape(order + 1, n_channels).max(axis=0)
    scale = np.divide(1, np.sqrt(np.abs(variance)), out=np.zeros(n_channels), where=variance > 0)
    products *= scale[:, None, None] * scale
    return products, n_samples, len(means)


def _regress(
    products: np.ndarray, lags: np.ndarray, channels: np.ndarray, n_regressors: int
) -> tuple[np.ndarray, np.ndarray]:
    """Fit many models at once by adding one regressor at a time (Gaussian elimination).

    Term k of model m is channel ``channels[m, k]`` at ``lags[k]``; the terms after the regressors
    are predicted. Returns their residual products after each regressor, (models, regressors,
    predicted, predicted), and how many regressors were independent by then, (models, regressors).
    """
    matrix = products[lags[:, None], channels[:, :, None], lags, channels[:, None, :]]
    residuals, independent = [], []
    for k in range(n_regressors):
        pivot, row = matrix[:, k, k], matrix[:, k, k + 1 :]
        independent.append(pivot > _EXPLAINED)
        weight = np.divide(1, pivot, out=np.zeros_like(pivot), where=independent[-1])
        matrix[:, k + 1 :, k + 1 :] -= (row * weight[:, None])[:, :, None] * row[:, None, :]
        residuals.append(matrix[:, n_regressors:, n_regressors:].copy())
    return np.stack(residuals, axis=1), np.cumsum(independent, axis=0).T
