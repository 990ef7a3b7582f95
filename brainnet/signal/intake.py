"""How samples enter a filter's ring: without their offset, and with no value missing."""

from typing import NamedTuple

import numpy as np

from brainnet.compiled import step
from brainnet.signal.lanes import padded, zeros

_ABSURD = np.float32(1e12)
"""Larger values count as missing, before they can overflow a sum."""


class Intake(NamedTuple):
    """The running state of ``take``."""

    columns: np.ndarray
    """The columns of a chunk that are wanted."""
    offsets: np.ndarray
    """Each channel's first value, NaN until it has one. Taking it off prevents start-up ringing."""
    history: np.ndarray
    """(a power of two, lanes): a ring of samples."""
    missing: np.ndarray
    """A count of the values that were bridged, for each channel."""
    echo: int
    """A missing value repeats the step taken this many samples ago; with 0, the last value."""


def ring_length(rows: int) -> int:
    """A power of two, so that kernels wrap an index with a mask."""
    return 1 << (rows - 1).bit_length()


def new_intake(columns: np.ndarray, n_samples: int, echo: int = 0) -> Intake:
    """An empty ring that holds the last ``n_samples`` of these columns."""
    lanes = padded(len(columns))
    history = zeros(ring_length(max(n_samples, echo + 2)), lanes)
    offsets = np.full(lanes, np.nan, np.float32)
    return Intake(columns.astype(np.uint32), offsets, history, zeros(lanes), echo)


@step
def take(intake: Intake, chunk: np.ndarray, first: int, start: int, stop: int) -> None:
    """Take the stream's samples ``start`` to ``stop`` from a chunk that begins at ``first``."""
    columns, offsets, history, missing, echo = intake
    mask = len(history) - 1
    for index in range(start, stop):
        row, at = np.uint64(index - first), np.uint64(index & mask)
        doubtful = False
        for lane in range(len(columns)):
            value = np.float32(chunk[row, columns[lane]] - offsets[lane])
            history[at, lane] = value
            doubtful |= not abs(value) < _ABSURD
        if not doubtful:
            continue
        for lane in range(len(columns)):
            if abs(history[at, lane]) < _ABSURD:
                continue
            if np.isnan(offsets[lane]) and abs(chunk[row, columns[lane]]) < _ABSURD:
                offsets[lane] = chunk[row, columns[lane]]
                history[at, lane] = 0
                continue
            history[at, lane] = history[(index - 1) & mask, lane]
            if echo:
                then = (index - echo) & mask
                history[at, lane] += history[then, lane] - history[(then - 1) & mask, lane]
            missing[lane] += 1
