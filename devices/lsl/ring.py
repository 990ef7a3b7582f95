"""The buffer between an acquisition thread and whoever reads it."""

import math
import mmap
import threading

import numpy as np
from numpy.typing import DTypeLike


class RingBuffer:
    """Preallocated rows and their timestamps. When it is full, the oldest rows give way.

    Reading empties it and starts again at the first row. A reader that keeps up therefore
    touches only a few pages, and the operating system never has to supply the rest.
    """

    def __init__(self, capacity: int, n_channels: int, dtype: DTypeLike = np.float32) -> None:
        self.capacity = capacity
        self.overruns = 0
        """How many rows were overwritten before they were read."""
        self._rows = _on_demand((capacity, n_channels), np.dtype(dtype))
        self._times = _on_demand((capacity,), np.dtype(np.float64))
        self._oldest = 0
        self._count = 0
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return self._count

    def write(self, rows: np.ndarray, times: np.ndarray) -> None:
        """Append (n, channels) rows with their (n,) timestamps."""
        with self._lock:
            start = self._oldest + self._count
            stop = start + len(times)
            if stop <= self.capacity:
                self._rows[start:stop] = rows
                self._times[start:stop] = times
                self._count += len(times)
                return
            places = np.arange(start, stop)[-self.capacity :] % self.capacity
            self._rows[places] = rows[-self.capacity :]
            self._times[places] = times[-self.capacity :]
            dropped = max(0, self._count + len(times) - self.capacity)
            self.overruns += dropped
            self._count += len(times) - dropped
            self._oldest = (self._oldest + dropped) % self.capacity

    def read(self) -> tuple[np.ndarray, np.ndarray]:
        """Take all unread rows and their timestamps, oldest first, as copies."""
        with self._lock:
            oldest, count = self._oldest, self._count
            self._oldest = self._count = 0
            if oldest == 0:
                return self._rows[:count].copy(), self._times[:count].copy()
            places = np.arange(oldest, oldest + count) % self.capacity
            return self._rows[places], self._times[places]


def _on_demand(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """An array that takes memory page by page; NumPy asks Linux for 2 MB pages for a large one."""
    memory = mmap.mmap(-1, max(1, math.prod(shape) * dtype.itemsize))
    return np.ndarray(shape, dtype, memory)
