"""A real outlet that misbehaves on request, and ways to wait for what follows."""

import threading
import time

import numpy as np

from devices.lsl.discovery import shared_discovery
from devices.lsl.network import now
from devices.lsl.outlet import Outlet
from devices.samples import Chunk
from devices.simulator.person import SimulatedPerson

SITES = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
RATE = 250


def until(condition, timeout_s=30.0):
    """Wait for ``condition()`` to be true, and return its value."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return value


def reach(inlet, state, detail=""):
    until(lambda: inlet.status.state == state and detail in inlet.status.detail)


def found(name, count=1):
    """The streams of that name, oldest first, once there are so many."""

    def named():
        streams = [stream for stream in shared_discovery().search() if stream.name == name]
        return len(streams) == count and sorted(streams, key=lambda stream: stream.created_at)

    return until(named)


def eeg(seconds, seed=0):
    return SimulatedPerson(SITES, RATE, seed).generate(round(seconds * RATE))


def eeg_outlet(name, labels=SITES, rate=RATE, **options):
    return Outlet(name, "EEG", rate, labels, **{"units": "microvolts", **options})


def take(inlet, n_samples):
    """Read until at least so many samples have come."""
    chunks = []

    def enough():
        if arrival := inlet.read():
            chunks.append(arrival.chunk)
        return sum(len(chunk.times) for chunk in chunks) >= n_samples

    until(enough)
    return Chunk(*map(np.concatenate, zip(*chunks, strict=True)))


def rows_of(inlet):
    """The stamp and the values of each sample that a ``RowInlet`` holds."""
    pairs = (zip(each.times.tolist(), each.values.tolist(), strict=True) for each in inlet.read())
    return [row for batch in pairs for row in batch]


class Headset:
    """Sends at ``true_rate``, through ``spoil(samples, stamps)``, while ``sending``."""

    def __init__(self, name, true_rate=RATE, spoil=lambda *chunk: chunk, sending=True, **options):
        self.name, self.sending = name, sending
        self._outlet = eeg_outlet(name, **options)
        self._person = SimulatedPerson(options.get("labels", SITES), RATE)
        self._true_rate, self._spoil = true_rate, spoil
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def close(self):
        self._closing.set()
        self._thread.join()
        self._outlet.close()

    def _run(self):
        start, sent, size = now(), 0, 12
        while not self._closing.wait(max(0, start + (sent + size) / self._true_rate - now())):
            stamps = start + (sent + np.arange(size)) / self._true_rate
            sent += size
            if self.sending:
                self._outlet.push(*self._spoil(self._person.generate(size), stamps))
