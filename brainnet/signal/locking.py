"""The sliding sums behind the phase-locking value.

Unit phasors are scaled and rounded to whole numbers, small enough that float32 holds every sum
of their products exactly. What is added when a phasor enters the window is therefore exactly what
is taken off when it leaves: the sums cannot drift, however long they run.

Edges are grouped in tiles: one channel against a vector of channels. All edges and a sparse list
run the same code; a sparse list just has fewer tiles.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from brainnet.compiled import step
from brainnet.signal.lanes import WIDTH, load, padded, rint, smaller, spread, sqrt, store, zeros

MAX_PHASORS = 1 << 16
"""In a window. Past this, exact sums would need too coarse a rounding."""


class Locking(NamedTuple):
    """The running state of one band."""

    phasors: np.ndarray
    """(window + 1, freqs, 2, lanes): a ring."""
    sums: np.ndarray
    """(freqs + 1, tiles, 2 × WIDTH): real, then imaginary. The last plane collects the PLVs."""
    tiles: np.ndarray
    """(tiles, 2): the channel, and the first lane of its partners."""
    places: np.ndarray
    """(edges,): where each edge's PLV lies in ``sums.flat``."""
    radius: float


def edge_list(n_channels: int, edges: Any) -> np.ndarray:
    """(edges, 2) channel indices; None means every pair, in ``np.triu_indices`` order."""
    if edges is None:
        return np.column_stack(np.triu_indices(n_channels, 1))
    pairs = np.asarray(edges)
    if pairs.size == 0:
        return np.empty((0, 2), np.int64)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or pairs.dtype.kind not in "iu":
        raise ValueError("edges must be pairs of channel indices, such as [(0, 1), (2, 5)].")
    if pairs.min() < 0 or pairs.max() >= n_channels:
        raise ValueError(f"edges must name channels from 0 to {n_channels - 1}.")
    return pairs.astype(np.int64)


def new_locking(n_channels: int, edges: np.ndarray, n_freqs: int, per_window: int) -> Locking:
    """Empty sums for ``edges``, over a window of ``per_window`` phasors."""
    lanes = padded(n_channels)
    low, high = np.sort(edges, axis=1).T
    keys, tile = np.unique(low * lanes + high // WIDTH * WIDTH, return_inverse=True)
    return Locking(
        phasors=zeros(per_window + 1, n_freqs, 2, lanes),
        sums=zeros(n_freqs + 1, len(keys), 2 * WIDTH),
        tiles=np.column_stack(np.divmod(keys, max(lanes, 1))).astype(np.uint32),
        places=((n_freqs * len(keys) + tile) * 2 * WIDTH + high % WIDTH).astype(np.uint32),
        radius=float(math.isqrt(2**24 // (per_window + 2)) - 1),
    )


@step
def keep_phasor(
    state: Locking, slot: int, freq: int, lane: int, real: Any, imag: Any, floor: Any
) -> None:
    """Put a coefficient's phase in the ring. One far below ``floor`` has none, and counts as 0."""
    scale = state.radius / sqrt(real * real + imag * imag + floor * floor + 1e-36)
    store(state.phasors, (slot, freq, 0, lane), rint(real * scale))
    store(state.phasors, (slot, freq, 1, lane), rint(imag * scale))


@step
def slide(state: Locking, slot: int) -> None:
    """Add the phasors just kept in ``slot`` to the sums, and take off the oldest."""
    phasors, sums, tiles = state.phasors, state.sums, state.tiles
    new, old = np.uint64(slot), np.uint64(slot + 1 if slot + 1 < len(phasors) else 0)
    for freq in range(phasors.shape[1]):
        for tile in range(len(tiles)):
            channel, lane = tiles[tile, 0], tiles[tile, 1]
            x, y = phasors[old, freq, 0, channel], phasors[old, freq, 1, channel]
            u, v = load(phasors, (old, freq, 0, lane)), load(phasors, (old, freq, 1, lane))
            real = load(sums, (freq, tile, 0)) - x * u - y * v
            imag = load(sums, (freq, tile, WIDTH)) - y * u + x * v
            x, y = phasors[new, freq, 0, channel], phasors[new, freq, 1, channel]
            u, v = load(phasors, (new, freq, 0, lane)), load(phasors, (new, freq, 1, lane))
            store(sums, (freq, tile, 0), real + x * u + y * v)
            store(sums, (freq, tile, WIDTH), imag + y * u - x * v)


@step
def read_plv(state: Locking, counted: int, plv: np.ndarray, row: int, first: int) -> None:
    """Write ``plv[row, first:]`` for a window that holds ``counted`` phasors."""
    sums, places = state.sums, state.places
    n_freqs = len(sums) - 1
    scale = 1 / (n_freqs * counted * state.radius**2)
    for tile in range(sums.shape[1]):
        total = spread(0)
        for freq in range(n_freqs):
            real, imag = load(sums, (freq, tile, 0)), load(sums, (freq, tile, WIDTH))
            total += sqrt(real * real + imag * imag)
        store(sums, (n_freqs, tile, 0), smaller(total * scale, 1))
    for edge in range(len(places)):
        plv[np.uint64(row), np.uint64(first + edge)] = sums.flat[places[edge]]
