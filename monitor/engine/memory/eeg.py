"""One person's recent EEG. Keeping it copies nothing; the work is done when someone asks."""

from collections import deque

import numpy as np

from monitor.engine.snapshots import Eeg

KEPT_S, MOST_S = 10.0, 30.0
_MOST_VALUES = 8_000_000


class RecentEeg:
    """The newest chunks of one signal. Written by one thread and read by any."""

    def __init__(self, channels: tuple[str, ...], rate: float) -> None:
        self._channels, self._rate = channels, rate
        # Each entry: the samples so far, the chunk, and the time of its end.
        self._chunks: deque[tuple[int, np.ndarray, float]] = deque()
        self._count = 0
        self._kept = self._samples_in(KEPT_S)
        self._joined: tuple[int, int, Eeg] | None = None

    def add(self, samples: np.ndarray, end_time: float) -> None:
        """Keep (samples, channels), which nobody may change afterwards."""
        self._count += len(samples)
        self._chunks.append((self._count, samples, end_time))
        self._joined = None
        while self._chunks[0][0] < self._count - self._kept:
            self._chunks.popleft()

    def clear(self) -> None:
        """Forget everything."""
        self._chunks.clear()

    def last(self, span_s: float) -> Eeg | None:
        """The newest samples. Asking for more than is kept makes it keep more from now on."""
        wanted = self._samples_in(min(span_s, MOST_S))
        self._kept = max(self._kept, wanted)
        chunks, joined = self._chunks.copy(), self._joined
        if not chunks:
            return None
        count, _, end_time = chunks[-1]
        # A window asks at every frame, which is more often than anything changes.
        if joined is None or joined[:2] != (count, wanted):
            samples = np.concatenate([chunk for end, chunk, _ in chunks if end > count - wanted])
            eeg = Eeg(self._channels, self._rate, samples[-wanted:], end_time)
            joined = self._joined = (count, wanted, eeg)
        return joined[2]

    def _samples_in(self, span_s: float) -> int:
        return max(min(round(span_s * self._rate), _MOST_VALUES // len(self._channels)), 1)
