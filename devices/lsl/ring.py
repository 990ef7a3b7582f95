"""The buffer between an acquisition thread and whoever reads it."""

import mmap
import threading

import numpy as np
from numpy.typing import DTypeLike

_MOST_KEPT_BYTES = 2**18


class RingBuffer:
    """Preallocated rows and their timestamps. When it is full, the oldest rows give way.

    Reading empties it and starts again at the first row. A reader that keeps up therefore
    touches only a few pages, and the operating system never has to supply the rest. Rows are
    copied as bytes, because NumPy lets go of the GIL for all but the smallest copies.
    """

    def __init__(self, capacity: int, n_channels: int, dtype: DTypeLike = np.float32) -> None:
        self.capacity = capacity
        self.overruns = 0
        """How many rows were overwritten before they were read."""
        self._n_channels, self._dtype = n_channels, np.dtype(dtype)
        self._row_bytes = n_channels * self._dtype.itemsize
        self._oldest = 0
        self._count = 0
        self._lock = threading.Lock()
        self._allocate()

    def __len__(self) -> int:
        return self._count

    def write(self, rows: np.ndarray, times: np.ndarray) -> None:
        """Append (n, channels) rows with their (n,) timestamps."""
        rows, times = np.asarray(rows, self._dtype), np.asarray(times, float)
        with self._lock:
            start = self._oldest + self._count
            stop = start + len(times)
            if stop <= self.capacity:
                self._row_memory[start * self._row_bytes : stop * self._row_bytes] = rows.tobytes()
                self._time_memory[start * 8 : stop * 8] = times.tobytes()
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
                memory = bytearray(self._row_memory[: count * self._row_bytes])
                rows = np.ndarray((count, self._n_channels), self._dtype, memory)
                times = self._times[:count].copy()
            else:
                places = np.arange(oldest, oldest + count) % self.capacity
                rows, times = self._rows[places], self._times[places]
            if count * self._row_bytes > _MOST_KEPT_BYTES:
                # The pages that a late reader has used go back to the operating system.
                self._allocate()
            return rows, times

    def _allocate(self) -> None:
        """This memory comes page by page; NumPy would ask Linux for 2 MB pages."""
        self._row_memory = memoryview(mmap.mmap(-1, max(1, self.capacity * self._row_bytes)))
        self._time_memory = memoryview(mmap.mmap(-1, max(1, self.capacity * 8)))
        self._rows = np.ndarray((self.capacity, self._n_channels), self._dtype, self._row_memory)
        self._times = np.ndarray(self.capacity, float, self._time_memory)
