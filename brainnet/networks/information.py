"""Histogram mutual information between channels (Chang et al. 2018, eq. 2)."""

from collections.abc import Iterator

import numpy as np

from brainnet.compiled import kernel
from brainnet.networks.segments import Segments, each_segment

DEFAULT_BINS = 16
MAX_BINS = 256


def mutual_information(samples: Segments, bins: int = DEFAULT_BINS) -> np.ndarray:
    """The mutual information of every pair of channels in nats, (channels, channels).

    Each channel's range is cut into ``bins`` equal parts, as ``numpy.histogram2d`` cuts it, and
    the counts of all segments are pooled. The diagonal is zero, as is a flat channel's row. The
    estimate is biased upward by about ``(bins − 1)² / (2 · independent samples)``, so compare only
    values from equally long signals.
    """
    if not 2 <= bins <= MAX_BINS:
        raise ValueError(f"The number of bins must be from 2 to {MAX_BINS}, not {bins}.")
    ranges = np.array([(s.min(axis=0), s.max(axis=0)) for s in _complete(samples)], np.float64)
    low, high = ranges[:, 0].min(axis=0), ranges[:, 1].max(axis=0)
    borders = np.arange(1, bins) * ((high - low) / bins)[:, None] + low[:, None]
    rows, columns = np.triu_indices(len(low), 1)
    counts = np.zeros((len(rows), bins, bins), dtype=np.uint32)
    for segment in _complete(samples):
        codes = np.empty(segment.shape[::-1], dtype=np.uint8)
        for channel, values in enumerate(segment.T):
            codes[channel] = borders[channel].searchsorted(values, side="right")
        _count_pairs(codes, counts)
    matrix = np.zeros((len(low), len(low)))
    matrix[rows, columns] = matrix[columns, rows] = _information(counts)
    return matrix


def _complete(samples: Segments) -> Iterator[np.ndarray]:
    for segment, complete in each_segment(samples):
        yield segment if complete.all() else segment[complete]


@kernel
def _count_pairs(codes: np.ndarray, counts: np.ndarray) -> None:
    pair = 0
    for i in range(codes.shape[0]):
        for j in range(i + 1, codes.shape[0]):
            for t in range(codes.shape[1]):
                counts[pair, codes[i, t], codes[j, t]] += 1
            pair += 1


@kernel
def _information(counts: np.ndarray) -> np.ndarray:
    n_pairs, bins, _ = counts.shape
    nats = np.zeros(n_pairs)
    for pair in range(n_pairs):
        first, second, total = np.zeros(bins), np.zeros(bins), 0.0
        for a in range(bins):
            for b in range(bins):
                first[a] += counts[pair, a, b]
                second[b] += counts[pair, a, b]
            total += first[a]
        for a in range(bins):
            for b in range(bins):
                count = counts[pair, a, b]
                if count:
                    nats[pair] += count * np.log(count * total / (first[a] * second[b]))
        # Rounding must not make an edge out of exact independence.
        nats[pair] = nats[pair] / total if nats[pair] > 1e-12 * total else 0.0
    return nats
