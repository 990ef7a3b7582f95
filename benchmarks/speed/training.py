"""Training the `default` recipe on a long calibration with a dense cap."""

import tempfile
import time
from pathlib import Path

import edfio
import numpy as np

from benchmarks.speed.measuring import Findings, Headline, duration, table
from calibration.data.manifest import BASELINE, Span
from calibration.training.train import train
from devices.simulator.device import plain_device
from devices.simulator.person import SimulatedPerson

RATE, BLOCK_S = 500, 54
# A baseline and five rounds, each block with 6 s to settle before it: 10 minutes of rounds.
LABELS = (BASELINE, *("focused", "unfocused") * 5)


def simulated_calibration(path: Path, n_channels: int, block_s: int) -> list[Span]:
    sites, step_s = plain_device(n_channels, None, 0.1).columns, block_s + 6
    person = SimulatedPerson(sites, RATE)
    states = [label.replace(BASELINE, "rest") for label in LABELS]
    samples = np.vstack([person.generate(step_s * RATE, state) for state in states])
    signals = [
        edfio.EdfSignal(column.astype(float), RATE, label=site, physical_dimension="uV")
        for column, site in zip(samples.T, sites, strict=True)
    ]
    edfio.Edf(signals).write(path)
    return [
        Span(path, "simulated", label, (at + 1) // 2, at * step_s + 6, (at + 1) * step_s)
        for at, label in enumerate(LABELS)
    ]


def measure() -> Findings:
    timings = {}
    with tempfile.TemporaryDirectory() as folder:
        train(simulated_calibration(Path(folder, "warm-up.edf"), 8, 6))
        for n_channels in 8, 32, 64:
            spans = simulated_calibration(Path(folder, f"{n_channels}.edf"), n_channels, BLOCK_S)
            start, cpu_start = time.perf_counter(), time.process_time()
            train(spans)
            timings[n_channels] = time.perf_counter() - start, time.process_time() - cpu_start
    rows = [(size, *map(duration, seconds)) for size, seconds in timings.items()]
    detail = [
        "## Training",
        f"Recipe `default` on a simulated baseline and 10 minutes of blocks at {RATE} Hz, from the "
        "file to the model, with its assessment.",
        table(["Channels", "Time", "Processor time"], rows),
    ]
    work = "Training on a 10-minute, 64-channel calibration"
    headline = Headline(work, timings[64][0], " s")
    return Findings([headline], "\n\n".join(detail))
