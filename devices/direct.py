"""Headsets that are read with no LSL app in between, and the inlet for any source."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from threading import Event

import numpy as np

from devices.errors import InputError
from devices.files.xdf.container import VALUE_TYPES
from devices.lsl.identity import StreamId
from devices.lsl.inlet import SILENCE_S, EegInlet
from devices.lsl.network import now
from devices.lsl.receiver import CALL_S, Batch, Link, LinkState
from devices.samples import NO_HINTS, Hints

_RETRY_S = 1.5


class Line(ABC):
    """An open connection to a headset. Its stamps are on this machine's LSL clock."""

    info_xml: str
    """The description of its EEG stream, as LSL would give it."""
    notes: tuple[str, ...] = ()
    """What had to be assumed about the headset."""
    filled = 0
    """How many rows of NaN it has put in for lost samples."""

    @property
    def remark(self) -> str:
        """What is amiss although samples flow."""
        return ""

    @abstractmethod
    def pull(self, timeout_s: float) -> tuple[np.ndarray, np.ndarray, list[Batch]]:
        """Wait for EEG: its rows, their stamps, and what the other sensors have sent.

        Raises InputError, with the cause and the remedy, if the connection is broken.
        """

    @abstractmethod
    def explain_silence(self, quiet_s: float) -> str:
        """What to say when no EEG comes. Raises InputError if it is time to connect again."""

    @abstractmethod
    def close(self) -> None:
        """Let go of the headset."""


@dataclass(frozen=True)
class DirectSource(StreamId, ABC):
    """A source that no search finds: the user names it, and it knows how to connect."""

    @abstractmethod
    def connect(self, stopping: Event) -> Line:
        """Open it, or raise InputError. It may take long, but ends soon after ``stopping``."""


class DirectInlet(EegInlet):
    """Receives a direct source. Whatever goes wrong, it tries again until it is stopped.

    A failure shows as ``REFUSED`` if no EEG has come yet, and as ``LOST`` afterwards.
    """

    stream: DirectSource
    _line: Line | None = None

    @property
    def status(self) -> Link:
        link, line = super().status, self._line
        if line is None or link.state != LinkState.RECEIVING:
            return link
        return replace(link, loss=self._rate.loss, remark=line.remark)

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                with closing(self.stream.connect(self._stopping)) as self._line:
                    try:
                        self._listen(self._line)
                    except InputError as error:
                        # Closing takes a while, and nobody should wait for it to hear of this.
                        self._fail(str(error))
            except InputError as error:
                self._fail(str(error))
            except Exception as error:  # Whatever ends a connection must show, and be retried.
                self._fail(f"{self.stream.label} failed ({error!r}).\nSwitch it off and on again.")
            self._stopping.wait(_RETRY_S)

    def _fail(self, message: str) -> None:
        if self.layout is None:
            self._set(LinkState.REFUSED, message)
        else:
            self._set(LinkState.LOST, " ".join(message.split()))

    def _listen(self, line: Line) -> None:
        self._accept(line.info_xml, line.notes)
        self.clock.host_offset = 0.0
        self._begin(self.stream.n_channels, VALUE_TYPES[self.stream.channel_format])
        if not self._refusal:
            self._set(LinkState.FOUND, line.explain_silence(0.0))
        quiet_since = now()
        while not self._stopping.is_set():
            filled = line.filled
            rows, times, others = line.pull(CALL_S)
            self._unscored.extend(others)
            if len(times):
                self._take(rows, times, n_filled=line.filled - filled)
                quiet_since = now()
            elif (quiet_s := now() - quiet_since) > SILENCE_S:
                self._rate.interrupt()
                detail = line.explain_silence(quiet_s)
                if not self._refusal:
                    self._set(LinkState.FOUND if self._is_fresh else LinkState.SILENT, detail)


def open_inlet(
    stream: StreamId,
    hints: Hints = NO_HINTS,
    on_data: Callable[[], None] | None = None,
    keep_all: bool = False,
) -> EegInlet:
    """The inlet for an LSL stream, a board or an OSC port. It connects from ``start`` on."""
    kind = DirectInlet if isinstance(stream, DirectSource) else EegInlet
    return kind(stream, hints, on_data, keep_all)
