"""Inlets for streams that are not EEG: markers, published Readings and the like."""

from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from devices.lsl.identity import StreamId
from devices.lsl.network import now
from devices.lsl.receiver import CALL_S, LinkState, Receiver
from devices.samples import Event

_MOST_UNREAD = 100_000


class Row(NamedTuple):
    """One sample of a stream."""

    time: float
    """On this machine's LSL clock."""
    values: tuple[Any, ...]
    """A number or a string for each channel."""


class RowInlet(Receiver):
    """Receives a slow or irregular stream of any format. Silence is no fault here."""

    def __init__(self, stream: StreamId, on_data: Callable[[], None] | None = None) -> None:
        super().__init__(stream, on_data)
        self._rows: deque[Row] = deque(maxlen=_MOST_UNREAD)

    def rows(self) -> list[Row]:
        """Take what has arrived. Never blocks."""
        return [self._rows.popleft() for _ in range(len(self._rows))]

    def _receive(self, inlet: Any) -> None:
        # Raw bytes, because pylsl raises on a string that is not UTF-8.
        inlet.as_numpy = True
        self._set(LinkState.FOUND)
        while not self._stopping.is_set():
            values, stamp = inlet.pull_sample(CALL_S)
            self._measure_host_offset()
            if stamp is None:
                if self._should_reconnect():
                    return
                continue
            self._arrived_at, self._newest_stamp = now(), stamp
            jumped = abs(self._arrived_at - stamp - self.clock_offset) > 60
            self.clock.observe(stamp, self._arrived_at, jumped)
            self._rows.append(Row(stamp + self.clock_offset, tuple(map(_plain, values.tolist()))))
            self._unlisted = False
            self._set(LinkState.RECEIVING)
            self.on_data()


class MarkerInlet(RowInlet):
    """Receives a marker stream."""

    def read(self) -> list[Event]:
        """Take the events that have arrived, on this machine's LSL clock. Never blocks."""
        named = ((row.time, " ".join(map(_name, row.values)).strip()) for row in self.rows())
        return [Event(time, name) for time, name in named if name]


def _plain(value: bytes | float) -> str | float:
    if not isinstance(value, bytes):
        return value
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("cp1252", errors="replace")


def _name(value: str | float) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)
