"""A causal low-pass filter that resamples by any ratio, and how samples enter its ring."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from brainnet.compiled import step
from brainnet.signal.lanes import load, padded, spread, zeros

_ABSURD = np.float32(1e12)
"""Larger values count as missing, before they can overflow a sum."""

_STOPBAND_DB = 70.0
_TIMING_HZ = 16384
"""Outputs are placed in time at least as finely as samples at this rate."""
_ROUNDING = 1e-5
"""In samples: keeps 0.1 s × 250 Hz from coming out as a hair over 25."""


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


def half_length_s(pass_hz: float, stop_hz: float) -> float:
    """The least delay of a Kaiser low-pass filter with these band edges."""
    return (_STOPBAND_DB - 7.95) / (2.285 * 2 * math.pi * (stop_hz - pass_hz)) / 2


@lru_cache(maxsize=32)
def lowpass_taps(rate: float, pass_hz: float, stop_hz: float, delay_s: float) -> np.ndarray:
    """Polyphase taps, (phases, taps), newest sample first.

    Row ``p`` gives the signal ``delay_s`` before a moment that lies ``p / (phases - 1)`` of a
    sample before the newest one. ``delay_s`` is at least ``half_length_s``.
    """
    half = half_length_s(pass_hz, stop_hz) * rate
    n_taps = 4 * math.ceil((delay_s * rate + half + 2) / 4)
    lateness = np.linspace(0, 1, math.ceil(_TIMING_HZ / rate) + 1)
    offset = delay_s * rate + lateness[:, None] - np.arange(n_taps)
    inside = np.clip(1 - (offset / half) ** 2, 0, None)
    window = np.i0(0.1102 * (_STOPBAND_DB - 8.7) * np.sqrt(inside)) * (inside > 0)
    taps = np.sinc((pass_hz + stop_hz) / rate * offset) * window
    return (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)


@step
def samples_due(position: float) -> int:
    """How many samples must have arrived for the output at ``position``, counted in samples."""
    return math.ceil(position - _ROUNDING)


@step
def lowpass_at(history: np.ndarray, taps: np.ndarray, position: float, lane: int) -> Any:
    """One output for a vector of channels, from a ring that holds ``samples_due(position)``."""
    due = samples_due(position)
    phase = int((due - position) * (taps.shape[0] - 1) + 0.5)
    mask = history.shape[0] - 1
    # Four sums keep the processor's multipliers busy.
    a = b = c = d = spread(0)
    for quad in range(taps.shape[1] // 4):
        tap = 4 * quad
        a += taps[phase, tap] * load(history, ((due - 1 - tap) & mask, lane))
        b += taps[phase, tap + 1] * load(history, ((due - 2 - tap) & mask, lane))
        c += taps[phase, tap + 2] * load(history, ((due - 3 - tap) & mask, lane))
        d += taps[phase, tap + 3] * load(history, ((due - 4 - tap) & mask, lane))
    return (a + b) + (c + d)
