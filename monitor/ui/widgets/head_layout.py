"""Where a head map puts each electrode."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from devices.electrodes.positions import flat_position

_PER_ROW = 10
_ROW_STEP = 0.26


@dataclass(frozen=True)
class HeadLayout:
    """Electrodes in head radii, x to the right and y toward the nose."""

    points: np.ndarray
    """(channels, 2)."""
    has_head: bool
    """False when most positions are unknown: a head would suggest places that nobody knows."""
    unplaced: int
    spacing: float
    """The distance between close neighbours."""


def lay_out(channels: Sequence[str]) -> HeadLayout:
    """Put known sites on the head and the rest in rows below it, or all of them in a spiral."""
    known = [flat_position(name) for name in channels]
    unplaced = [index for index, place in enumerate(known) if place is None]
    has_head = 2 * len(unplaced) <= len(channels)
    if has_head:
        points = np.array([place or (0.0, 0.0) for place in known], float).reshape(-1, 2)
        below = points[:, 1].min(initial=-1.0) - 0.32
        for start in range(0, len(unplaced), _PER_ROW):
            row = unplaced[start : start + _PER_ROW]
            points[row, 0] = (np.arange(len(row)) - (len(row) - 1) / 2) * _ROW_STEP
            points[row, 1] = below - start // _PER_ROW * _ROW_STEP
    else:
        points = _abstract(len(channels))
    return HeadLayout(points, has_head, len(unplaced), _spacing(points))


def _abstract(count: int) -> np.ndarray:
    order = np.arange(count)
    if count <= 24:
        angle, radius = 2 * np.pi * order / count, np.ones(count)
    else:
        # The golden angle fills a disc evenly.
        angle, radius = np.pi * (3 - np.sqrt(5)) * order, np.sqrt((order + 0.5) / count)
    return np.column_stack([radius * np.sin(angle), radius * np.cos(angle)])


def _spacing(points: np.ndarray) -> float:
    if len(points) < 2:
        return 1.0
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    np.fill_diagonal(distances, np.inf)
    nearest = np.sort(distances.min(axis=1))
    # A few sites that nearly coincide must not shrink all the others.
    return float(nearest[len(nearest) // 8])
