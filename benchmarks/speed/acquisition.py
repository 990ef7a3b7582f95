"""What receiving costs before any scoring: ``python -m benchmarks.speed acquisition``."""

import subprocess
import sys
import time
import uuid
from functools import partial
from queue import SimpleQueue

import numpy as np
import psutil

from benchmarks.speed.measuring import Findings, duration, number, table
from devices.lsl.discovery import choose_stream, choose_streams
from devices.lsl.inlet import EegInlet
from devices.lsl.outlet import Outlet
from devices.lsl.receiver import stop_all
from devices.simulator.device import plain_device
from devices.simulator.person import SimulatedPerson

LISTEN_S = 10.0


def delays_s(hops: int = 1000) -> list[float]:
    """From pushing a hop of 64 channels at 500 Hz until another thread has read all of it."""
    sites, name = plain_device(64, None, 0.1).columns, uuid.uuid4().hex
    person, woken, delays = SimulatedPerson(sites, 500), SimpleQueue[None](), []
    with (
        Outlet(name, "EEG", 500, sites, units="microvolts") as outlet,
        EegInlet(choose_stream(name), on_data=partial(woken.put, None)) as inlet,
    ):
        while inlet.read() is None:
            outlet.push(person.generate(50))
            time.sleep(0.1)
        for _ in range(hops):
            inlet.read()
            inlet.wake_after(50)
            samples = person.generate(50)
            time.sleep(0.01)
            start = time.perf_counter()
            outlet.push(samples)
            while inlet.waiting < 50:
                woken.get(timeout=10)
            inlet.read()
            delays.append(time.perf_counter() - start)
    return delays


def crowd(n_streams: int) -> list[tuple[str, str]]:
    """Receive simulated people, at 32 channels and 250 Hz, from another process."""
    name = uuid.uuid4().hex
    options = ["--people", str(n_streams), "--channels", "32", "--name", name + " {n}"]
    with subprocess.Popen([sys.executable, "-m", "monitor", "simulate", *options]) as simulator:
        try:
            return _listen([f"{name} {n + 1:02d}" for n in range(n_streams)], simulator.pid)
        finally:
            simulator.terminate()


def _listen(names: list[str], sender_id: int) -> list[tuple[str, str]]:
    streams, woken = choose_streams(names, wait_s=60), SimpleQueue[int]()
    processes = psutil.Process(), psutil.Process(sender_id)
    empty_bytes = processes[0].memory_info().rss
    inlets = [EegInlet(stream, on_data=partial(woken.put, n)) for n, stream in enumerate(streams)]
    stamps: list[list[float]] = [[] for _ in inlets]
    counts = [0] * len(inlets)

    def read_for(seconds: float) -> None:
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            n = woken.get(timeout=10)
            if arrival := inlets[n].read():
                counts[n] += len(arrival.raw)
                stamps[n] = [(stamps[n] or arrival.chunk.times)[0], arrival.chunk.times[-1]]
                inlets[n].wake_after(25)

    for inlet in inlets:
        inlet.start()
    while not all(counts):
        read_for(1.0)
    before_s = np.array([sum(process.cpu_times()[:2]) for process in processes])
    read_for(LISTEN_S)
    after_s = np.array([sum(process.cpu_times()[:2]) for process in processes])
    inlet_bytes = (processes[0].memory_info().rss - empty_bytes) / len(inlets)
    stop_all(inlets)
    receiving_s, sending_s = (after_s - before_s) / LISTEN_S / len(inlets)
    sent = sum(round((last - first) * 250) + 1 for first, last in stamps)
    return [
        (f"CPU time a second for each of {len(inlets)} streams, received", duration(receiving_s)),
        ("The same, simulated and sent", duration(sending_s)),
        ("Memory for each inlet", f"{number(inlet_bytes / 1e6)} MB"),
        ("Samples lost", f"{sent - sum(counts)} of {sent:,}"),
    ]


def measure(n_streams: int = 250) -> Findings:
    typical_s, worst_s = np.percentile(delays_s(), (50, 99))
    rows = [
        ("Push to read, 64 channels, median", duration(typical_s)),
        ("The same, 99th percentile", duration(worst_s)),
        *crowd(n_streams),
    ]
    return Findings([], "## Acquisition\n\n" + table(["Work", "Measured"], rows))
