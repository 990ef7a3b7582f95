"""An OpenBCI Cyton and its dongle on a pseudo-terminal, for BrainFlow's real driver."""

import os
import select
import threading
import time
from contextlib import suppress

import numpy as np

from tests.devices.lsl.headset import RATE, eeg

STEP_UV = 4.5 / 24 / (2**23 - 1) * 1e6
COUNTS = np.round(eeg(60) / STEP_UV).astype(int)
"""What it sends, from the first row on at each start of streaming."""


class Cyton:
    """``port`` is a link that comes and goes with the dongle. Samples in ``dropped`` are lost."""

    def __init__(self, port, dropped=()):
        self.port, self.dropped = port, frozenset(dropped)
        self.is_on, self.is_streaming, self.heard = True, False, ""
        self._thread = None

    def plug_in(self):
        import tty

        self._ends = os.openpty()
        tty.setraw(self._ends[1])
        os.set_blocking(self._ends[0], False)
        self.port.symlink_to(os.ttyname(self._ends[1]))
        self._unplugged = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def unplug(self):
        if self._thread:
            self._unplugged.set()
            self._thread.join()
            self.port.unlink()
            for end in self._ends:
                os.close(end)
            self._thread, self.is_streaming = None, False

    def _run(self):
        began = sent = 0
        while not self._unplugged.is_set():
            if select.select(self._ends[:1], [], [], 0.016)[0]:
                command = os.read(self._ends[0], 1).decode()
                self.heard += command
                if not self.is_on:
                    self._write(b"Failure: Communications timeout - Device failed to poll Host$$$")
                elif command == "b":
                    began, sent, self.is_streaming = time.monotonic(), 0, True
                elif command in "sv":
                    self.is_streaming = False
                    self._write(
                        b"OpenBCI V3 8-16 channel\nFirmware: v3.1.2\n$$$" * (command == "v")
                    )
                else:
                    self._write(b"updating channel settings to default$$$")
            self.is_streaming &= self.is_on
            if self.is_streaming:
                due = int((time.monotonic() - began) * RATE)
                self._write(b"".join(_packet(n) for n in range(sent, due) if n not in self.dropped))
                sent = due

    def _write(self, content):
        with suppress(BlockingIOError):
            os.write(self._ends[0], content)


def _packet(n):
    channels = b"".join(int(count).to_bytes(3, signed=True) for count in COUNTS[n % len(COUNTS)])
    accelerometer = b"".join(count.to_bytes(2, signed=True) for count in (80, -160, 8000))
    return bytes([0xA0, n % 256]) + channels + accelerometer + b"\xc0"
