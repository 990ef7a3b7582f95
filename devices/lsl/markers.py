"""Streams that are not scored: markers, other sensors and published Readings."""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from devices.lsl.identity import StreamId
from devices.lsl.network import now
from devices.lsl.puller import Puller
from devices.lsl.receiver import CALL_S, MOST_UNREAD_BATCHES, Batch, LinkState, Receiver

_MOST_TEXTS = 256
_GATHER_S = 0.05


class RowInlet(Receiver):
    """Receives a stream of any format and any rate as it is. Silence is no fault here.

    A stream with no rate has its stamps put on this machine's LSL clock at once, since its own
    clock may jump between any two samples.
    """

    def __init__(self, stream: StreamId, on_data: Callable[[], None] | None = None) -> None:
        super().__init__(stream, on_data)
        self._batches: deque[Batch] = deque(maxlen=MOST_UNREAD_BATCHES)

    def read(self) -> list[Batch]:
        """Take what has arrived. Never blocks."""
        return [self._batches.popleft() for _ in range(len(self._batches))]

    def _receive(self, inlet: Any) -> None:
        is_text, rate = self.stream.channel_format == "string", self.stream.rate
        puller = None if is_text else Puller(inlet, round(min(max(rate, 64), 4096)))
        self._set(LinkState.FOUND)
        while not self._stopping.is_set():
            if puller is None:
                # Raw bytes, because pylsl raises on a string that is not UTF-8.
                texts, times = inlet.pull_chunk(CALL_S, _MOST_TEXTS, min_samples=1, as_numpy=True)
                values = np.frompyfunc(_decoded, 1, 1)(texts)
            else:
                n = puller.pull(round(rate * _GATHER_S), CALL_S)
                values, times = puller.rows[:n].copy(), puller.times[:n].copy()
            self._measure_host_offset()
            if len(times):
                self._take(values, times)
            elif self._should_reconnect():
                return

    def _take(self, values: np.ndarray, times: np.ndarray) -> None:
        self._arrived_at, self._newest_stamp = now(), times.item(-1)
        self.clock.follow(self._newest_stamp, self._arrived_at)
        if self.stream.rate:
            self._batches.append(Batch(self.info_xml, values, times, self.clock_offset))
        else:
            self._batches.append(Batch(self.info_xml, values, times + self.clock_offset))
        self._unlisted = False
        self._set(LinkState.RECEIVING)
        self.on_data()


def _decoded(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", errors="replace")
