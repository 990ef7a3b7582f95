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
from brainnet.signal.lanes import WIDTH, load, padded, rint, spread, sqrt, store, zeros

MAX_PHASORS = 1 << 16
"""In a window or a hop. Past this, exact sums would need too coarse a rounding."""


class Locking(NamedTuple):
    """The running state of one band."""

    phasors: np.ndarray
    """(freqs, window + hop, 2, lanes): a ring."""
    sums: np.ndarray
    """(freqs + 1, tiles, 2 × WIDTH): real, then imaginary. The last plane collects magnitudes."""
    tiles: np.ndarray
    """(tiles, 2): the channel, and the first lane of its partners."""
    places: np.ndarray
    """(edges,): where each edge lies in a plane of ``sums``."""
    per_hop: int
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


def new_locking(
    n_channels: int, edges: np.ndarray, n_freqs: int, per_window: int, per_hop: int
) -> Locking:
    """Empty sums for ``edges``; the window and the hop are counted in phasors."""
    lanes = padded(n_channels)
    low, high = np.sort(edges, axis=1).T
    keys, tile = np.unique(low * lanes + high // WIDTH * WIDTH, return_inverse=True)
    return Locking(
        phasors=zeros(n_freqs, per_window + per_hop, 2, lanes),
        sums=zeros(n_freqs + 1, len(keys), 2 * WIDTH),
        tiles=np.column_stack(np.divmod(keys, max(lanes, 1))).astype(np.uint32),
        places=(tile * 2 * WIDTH + high % WIDTH).astype(np.uint32),
        per_hop=per_hop,
        radius=float(math.isqrt(2**24 // max(per_window, per_hop)) - 1),
    )


@step
def keep_phasor(
    phasors: np.ndarray,
    radius: float,
    freq: int,
    slot: int,
    lane: int,
    real: Any,
    imag: Any,
    floor: Any,
) -> None:
    """Put a coefficient's phase in the ring. One far below ``floor`` has none, and counts as 0."""
    scale = radius / sqrt(real * real + imag * imag + floor * floor + 1e-36)
    store(phasors, (freq, slot, 0, lane), rint(real * scale))
    store(phasors, (freq, slot, 1, lane), rint(imag * scale))


@step
def slide(state: Locking, n_phasors: int, counted: int, plv: np.ndarray, row: int) -> None:
    """Move the window one hop, to end at ``n_phasors``, and write ``plv[row]`` if row >= 0.

    ``counted`` is how many phasors the window holds.
    """
    phasors, sums, tiles, places, per_hop, radius = state
    n_freqs, n_slots = phasors.shape[:2]
    oldest = n_phasors % n_slots
    newest_hop = (n_phasors + n_slots - per_hop) % n_slots
    for freq in range(n_freqs):
        for tile in range(len(tiles)):
            channel, lane = tiles[tile, 0], tiles[tile, 1]
            gone_real, gone_imag = _products(phasors, freq, oldest, per_hop, channel, lane)
            new_real, new_imag = _products(phasors, freq, newest_hop, per_hop, channel, lane)
            real = load(sums, (freq, tile, 0)) - gone_real + new_real
            imag = load(sums, (freq, tile, WIDTH)) - gone_imag + new_imag
            store(sums, (freq, tile, 0), real)
            store(sums, (freq, tile, WIDTH), imag)
            so_far = load(sums, (n_freqs, tile, 0)) if freq else spread(0)
            store(sums, (n_freqs, tile, 0), so_far + sqrt(real * real + imag * imag))
    if row >= 0:
        scale = np.float32(1 / (n_freqs * counted * radius * radius))
        for edge in range(len(places)):
            tile, lane = divmod(places[edge], np.uint32(2 * WIDTH))
            plv[row, edge] = min(sums[n_freqs, tile, lane] * scale, np.float32(1))


@step
def _products(
    phasors: np.ndarray, freq: int, slot: int, count: int, channel: int, lane: int
) -> tuple[Any, Any]:
    """The sum over ``count`` slots of one channel's phasor times its partners' conjugates."""
    real = imag = spread(0)
    for _ in range(count):
        at = np.uint64(slot)
        x, y = phasors[freq, at, 0, channel], phasors[freq, at, 1, channel]
        u, v = load(phasors, (freq, at, 0, lane)), load(phasors, (freq, at, 1, lane))
        real = real + x * u + y * v
        imag = imag + y * u - x * v
        slot = slot + 1 if slot + 1 < phasors.shape[1] else 0
    return real, imag
