"""The real command with more people than the machine can hold."""

import csv
import multiprocessing
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.speed.crowd import Crowd, send_crowd
from benchmarks.speed.measuring import Findings, duration, table
from devices.files.opening import open_recordings

SIZES = (500, 700)
SECONDS, RATE = 30, 250


def overloaded(people: int, folder: Path) -> list[object]:
    scores, recording = folder / f"{people}.csv", folder / f"{people}.xdf"
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    names = [f"person {n}" for n in range(people)]
    sender = context.Process(target=send_crowd, args=(Crowd(people, 32, RATE, 0), names, theirs))
    options = f"--all --headless --baseline-seconds 0 --duration {SECONDS}".split()
    command = [sys.executable, "-m", "monitor", "live", *options]
    sender.start()
    try:
        ours.recv()
        began = time.monotonic()
        done = subprocess.run(
            [*command, "--out", scores, "--record", recording], capture_output=True, check=True
        )
        took_s = time.monotonic() - began
    finally:
        sender.kill()
    with scores.open(newline="", encoding="utf-8") as file:
        scored = {row["stream"] for row in csv.DictReader(file) if row["score"]}
    streams = open_recordings(recording)
    lost = sum(round(each.duration_s * RATE) - each.n_samples for each in streams)
    is_shown = b"overloaded" in done.stdout + done.stderr
    recorded = f"{lost} of {sum(each.n_samples for each in streams):,}, in {len(streams)} streams"
    return [people, len(scored), "yes" if is_shown else "no", recorded, duration(took_s)]


def measure() -> Findings:
    with tempfile.TemporaryDirectory() as folder:
        rows = [overloaded(people, Path(folder)) for people in SIZES]
    header = ["People", "Got scores", "Overload shown", "Samples missing", "From start to exit"]
    detail = [
        "## Overload",
        f"`live --all --headless --duration {SECONDS}`, with a scores file and a recording.",
        table(header, rows),
    ]
    return Findings([], "\n\n".join(detail))
