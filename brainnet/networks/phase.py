"""The PLV network of a stretch of signal: the mean over its windows."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from brainnet.networks.segments import Segments, each_segment, runs
from brainnet.signal.plv import SlidingPLV

WINDOW_S = 3.0
_BRIDGED_S = 0.05
"""A hole up to this long is bridged; a longer one ends a run of windows."""
_LEAST_CYCLES = 2


class MeanPLV(NamedTuple):
    """Phase locking between all channels."""

    values: np.ndarray
    """(channels, channels), symmetric, with a zero diagonal."""
    window_s: float
    n_windows: int


def mean_plv(
    samples: Segments, rate: float, freqs: Sequence[float], window_s: float = WINDOW_S
) -> MeanPLV:
    """Average :class:`SlidingPLV` over disjoint windows, from the start of each unbroken run.

    If no run is ``window_s`` long, the window shrinks to the longest. PLV is higher in shorter
    windows, so compare only values from windows of one length.
    """
    longest_s = max(map(len, _unbroken(samples, rate)), default=0) / rate
    window_s = min(window_s, longest_s)
    if window_s * min(freqs) < _LEAST_CYCLES:
        raise ValueError(
            f"PLV from {min(freqs):g} Hz needs {_LEAST_CYCLES / min(freqs):.2g} s of unbroken "
            f"signal, and the longest stretch is {longest_s:.2g} s."
        )
    total, n_windows = np.zeros(()), 0
    for run in _unbroken(samples, rate):
        # Epochs of one duration can differ by a sample or two.
        count = int((len(run) + 2) / (window_s * rate))
        if not count:
            continue
        plv = SlidingPLV(run.shape[1], rate, freqs, window=window_s, hop=window_s)
        # The run is held level at both ends, so that the wavelets' delay costs no signal.
        skipped = math.ceil(plv.delay / window_s)
        before = np.repeat(run[:1], round((skipped * window_s - plv.delay) * rate), axis=0)
        after = np.repeat(run[-1:], math.ceil(plv.delay * rate) + 4, axis=0)
        rows = np.concatenate([plv.push(part) for part in (before, run, after)])
        total = total + rows[skipped : skipped + count].sum(axis=0, dtype=np.float64)
        n_windows += count
    values = np.zeros((plv.n_channels, plv.n_channels))
    values[tuple(plv.edges.T)] = total / n_windows
    return MeanPLV(values + values.T, window_s, n_windows)


def _unbroken(samples: Segments, rate: float) -> Iterator[np.ndarray]:
    for segment, complete in each_segment(samples):
        starts, stops = runs(complete).T
        broken = starts[1:] - stops[:-1] > _BRIDGED_S * rate
        for start, stop in zip(
            starts[np.r_[True, broken]], stops[np.r_[broken, True]], strict=True
        ):
            yield segment[start:stop]
