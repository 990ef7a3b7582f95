"""From the clock of one XDF stream to the clock of another."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from devices.files.xdf.container import XdfStream

# Clocks drift by microseconds between two measurements; a step this large is a new clock.
_RESET_S = 1.0
_SMOOTHING = 5


class StreamClock:
    """A stream's clock, from the offsets that the recorder measured against its own.

    The stream's *steady* time is its raw stamps, with only the steps taken out that a restart of
    its clock made. So intervals stay as they were live, and times never start again.
    """

    def __init__(self, stream: XdfStream) -> None:
        measured = np.array(stream.offsets or (0.0, 0.0, 0.0)).reshape(-1, 3)
        offsets = measured[:, 2]
        # One wild measurement between two that agree is a hiccup of the network.
        wild = np.zeros(len(offsets), bool)
        wild[1:-1] = (np.abs(offsets[2:] - offsets[:-2]) < _RESET_S) & (
            np.abs(offsets[1:-1] - offsets[:-2]) > _RESET_S
        )
        self._positions, self._times, offsets = measured[~wild].T
        resets = np.flatnonzero(np.abs(np.diff(offsets)) > _RESET_S) + 1
        self.n_resets = len(resets)
        offsets = np.concatenate([_running_median(part) for part in np.split(offsets, resets)])
        steps = np.zeros(len(offsets))
        steps[resets] = offsets[resets] - offsets[resets - 1]
        self._steps = np.cumsum(steps)
        self._drift = offsets - self._steps
        self._steady = np.maximum.accumulate(self._times + self._steps)

    def steady(self, stamps: np.ndarray, position: int) -> np.ndarray:
        """The steady times of stamps that were written at ``position`` in the file."""
        if not self.n_resets:
            return stamps
        # Samples and measurements are written in turns, so look a little to both sides.
        at = int(np.searchsorted(self._positions, position))
        near = slice(max(0, at - 2), at + 2)
        nearest = np.abs(stamps[:, None] - self._times[near]).argmin(axis=1)
        return stamps + self._steps[near][nearest]

    def to_recorder(self, steady: np.ndarray) -> np.ndarray:
        """Steady times on the recorder's clock."""
        return steady + np.interp(steady, self._steady, self._drift)

    def from_recorder(self, times: np.ndarray) -> np.ndarray:
        """The inverse of ``to_recorder``."""
        return times - np.interp(times, self._steady + self._drift, self._drift)


def _running_median(values: np.ndarray) -> np.ndarray:
    if len(values) < _SMOOTHING:
        return values
    padded = np.pad(values, _SMOOTHING // 2, mode="reflect")
    return np.median(sliding_window_view(padded, _SMOOTHING), axis=1)
