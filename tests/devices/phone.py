"""Mind Monitor on a phone, as a real UDP sender on this machine."""

import socket
import threading
import time

import numpy as np
from pythonosc.osc_message_builder import build_msg

from devices.simulator.person import SimulatedPerson

MUSE = ("TP9", "AF7", "AF8", "TP10")
SAMPLES = SimulatedPerson(MUSE, 256).generate(256 * 60) + np.float32(820)


def free_port():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def message(address, *values):
    return build_msg(address, list(values)).dgram


def eeg_message(row):
    return message("/muse/eeg", *row.tolist(), 700.0)


class Phone:
    def __init__(self, port, address="127.0.0.1"):
        self._socket, self._port = socket.socket(socket.AF_INET, socket.SOCK_DGRAM), port
        self._socket.bind((address, 0))
        self._closing, self._thread = threading.Event(), None

    def send(self, *packets):
        for packet in packets:
            self._socket.sendto(packet, ("127.0.0.1", self._port))

    def stream(self, lost=0.0):
        """Send ``SAMPLES`` in real time, twelve at once, and lose a share of them."""

        def run():
            began, kept = time.monotonic(), np.random.default_rng(0).random(len(SAMPLES)) >= lost
            for at in range(0, len(SAMPLES), 12):
                if self._closing.wait(began + at / 256 - time.monotonic()):
                    return
                self.send(*map(eeg_message, SAMPLES[at : at + 12][kept[at : at + 12]]))

        self._thread = threading.Thread(target=run, daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._closing.set()
        if self._thread:
            self._thread.join()
        self._socket.close()
