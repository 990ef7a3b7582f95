"""Receiving EEG: a thread that pulls from LSL into a ring buffer."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from devices.errors import InputError
from devices.layout import Layout, resolve_layout
from devices.lsl.clocks import ArrivalRate
from devices.lsl.identity import StreamId
from devices.lsl.network import now
from devices.lsl.puller import Puller
from devices.lsl.receiver import CALL_S, PLAYBACK_BUFFER_S, Link, LinkState, Receiver
from devices.lsl.ring import RingBuffer
from devices.profiles.description import Description
from devices.samples import NO_HINTS, Chunk, Hints

__all__ = ["Arrival", "EegInlet", "Link", "LinkState"]

SILENCE_S = 1.3
"""A stream that sends nothing for this long is silent. Judged by arrival, never by stamps."""

_RING_S = 120
_CHECK_S = 0.25
_CLOCK_JUMP_S = 2.0
_MOST_RING_BYTES = 512 * 2**20
_NO_SAMPLES = "stream found, but no samples come; switch the headset on and start streaming"
_NO_SIGNAL = "the signal is flat or missing on every channel; check the electrodes and reference"
_SILENT = "no samples are arriving; check the headset's battery and its radio link"


class Arrival(NamedTuple):
    """The samples that came since the last read."""

    chunk: Chunk
    """The EEG in µV, with the stamps as they were sent, unless those are useless."""
    raw: np.ndarray
    """(samples, all columns) in the stream's own format, for recording."""


class EegInlet(Receiver):
    """Receives one person's EEG, and finds their stream again when it dies and returns."""

    def __init__(
        self, stream: StreamId, hints: Hints = NO_HINTS, on_data: Callable[[], None] | None = None
    ) -> None:
        super().__init__(stream, on_data)
        self.layout: Layout | None = None
        """None until the first samples have confirmed the unit. It never changes afterwards."""
        self._hints = hints
        self._declared: Layout | None = None
        self._ring = RingBuffer(0, 0)
        self._rate = ArrivalRate(0.0)
        self._wanted = 1
        self._last_stamp = 0.0

    @property
    def status(self) -> Link:
        """The state of the connection now."""
        link, rate = self._link, self._rate
        flowing = link.state == LinkState.RECEIVING and not self.clock.is_playback
        fault = rate.fault if flowing else ""
        return Link(link.state, link.detail, rate.measured, self._ring.overruns, fault)

    @property
    def waiting(self) -> int:
        """How many samples ``read`` would return."""
        return 0 if self.layout is None else len(self._ring)

    def wake_after(self, n_samples: int) -> None:
        """Until the next ``read``, call ``on_data`` for samples only once this many are waiting.

        The wait then happens inside liblsl, which saves much time with many streams.
        """
        self._wanted = max(1, n_samples)

    def read(self) -> Arrival | None:
        """Take what has arrived; None if nothing has. Never blocks."""
        layout = self.layout
        if layout is None or not len(self._ring):
            return None
        # A pull that is under way cannot be shortened, so none may rest on an outdated count.
        self._wanted = 1
        raw, times = self._ring.read()
        return Arrival(Chunk(layout.eeg(raw), times), raw)

    def _accept(self, info_xml: str) -> None:
        declared = resolve_layout(Description.from_xml(info_xml), self._hints)
        if self.layout is not None and _meaning(declared) != _meaning(self._declared or declared):
            raise InputError(
                f"{self.stream.label} came back with other channels or units. "
                "Restore its settings, or start monitoring again."
            )
        self._declared = declared
        self._rate = ArrivalRate(declared.rate)
        super()._accept(info_xml)

    def _receive(self, inlet: Any) -> None:
        assert self._declared is not None
        rate = self._declared.rate
        puller = Puller(inlet, max(64, round(rate / 2)))
        if self.layout is None:
            ring_s = PLAYBACK_BUFFER_S if self.clock.is_playback else _RING_S
            capacity = min(round(ring_s * rate), _MOST_RING_BYTES // puller.rows[0].nbytes)
            self._ring = RingBuffer(capacity, inlet.channel_count, inlet.np_dtype)
        self._set(LinkState.FOUND, _NO_SAMPLES)
        ring, quiet_since, fresh = self._ring, now(), True
        while not self._stopping.is_set():
            waiting = len(ring)
            n = puller.pull(self._wanted - waiting, CALL_S)
            if not n:
                if now() - quiet_since > SILENCE_S and self._is_beyond_waiting(fresh):
                    return
                continue
            self._arrived_at = quiet_since = now()
            if self.clock.is_useless:
                puller.times[:n] = quiet_since - np.arange(n)[::-1] / rate
            ring.write(puller.rows[:n], puller.times[:n])
            self._newest_stamp = puller.times.item(n - 1)
            counted = self._rate.add(n, quiet_since)
            if counted or fresh or self._link.state != LinkState.RECEIVING:
                self._keep_time(inlet, self._newest_stamp, counted / rate)
                fresh = self._unlisted = False
                if self.layout is None and not self._confirm_layout(self._declared):
                    continue
                self._set(LinkState.RECEIVING)
            if len(ring) >= self._wanted:
                self._on_data()

    def _is_beyond_waiting(self, never_sent: bool) -> bool:
        self._rate.interrupt()
        if self._should_reconnect():
            return True
        if not never_sent and not self._unlisted:
            self._set(LinkState.SILENT, _SILENT)
        return False

    def _keep_time(self, inlet: Any, stamp: float, expected_s: float) -> None:
        self._measure_host_offset(inlet)
        stamped_s = stamp - self._last_stamp
        if expected_s and self._link.state == LinkState.RECEIVING:
            self.clock.judge(stamped_s, expected_s)
        jumped = not abs(stamped_s - expected_s) < _CLOCK_JUMP_S
        self.clock.observe(stamp, self._arrived_at, jumped)
        self._last_stamp = stamp

    def _confirm_layout(self, declared: Layout) -> bool:
        """Check the unit on the first samples. Those that say nothing about it are dropped."""
        if not declared.settled:
            if len(self._ring) < _CHECK_S * declared.rate:
                return False
            raw, times = self._ring.read()
            declared = declared.checked(raw)
            if not declared.settled:
                self._set(LinkState.FOUND, _NO_SIGNAL)
                return False
            self._ring.write(raw, times)
        self.layout = declared
        return True


def _meaning(layout: Layout) -> tuple[object, ...]:
    return layout.channels, layout.columns, layout.scales, layout.rate
