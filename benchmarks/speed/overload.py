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

CASES = ((500, False), (500, True), (700, True))
"""How many people, and whether they are recorded."""
SECONDS, RATE = 30, 250


def missing_from(recording: Path) -> str:
    streams = open_recordings(recording)
    lost = sum(round(each.duration_s * RATE) - each.n_samples for each in streams)
    return f"{lost} of {sum(each.n_samples for each in streams):,}, in {len(streams)} streams"


def overloaded(people: int, is_recorded: bool, folder: Path) -> list[object]:
    scores, recording = folder / f"{people} {is_recorded}.csv", folder / f"{people}.xdf"
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    names = [f"person {n}" for n in range(people)]
    sender = context.Process(target=send_crowd, args=(Crowd(people, 32, RATE, 0), names, theirs))
    options = f"--all --headless --baseline-seconds 0 --duration {SECONDS}".split()
    options += ["--out", str(scores), *["--record", str(recording)] * is_recorded]
    sender.start()
    try:
        ours.recv()
        began = time.monotonic()
        done = subprocess.run(
            [sys.executable, "-m", "monitor", "live", *options], capture_output=True, check=True
        )
        took_s = time.monotonic() - began
    finally:
        sender.kill()
    with scores.open(newline="", encoding="utf-8") as file:
        scored = {row["stream"] for row in csv.DictReader(file) if row["score"]}
    is_shown = b"overloaded" in done.stdout + done.stderr
    recorded = missing_from(recording) if is_recorded else "not recorded"
    return [people, len(scored), "yes" if is_shown else "no", recorded, duration(took_s)]


def measure() -> Findings:
    with tempfile.TemporaryDirectory() as folder:
        rows = [overloaded(*case, Path(folder)) for case in CASES]
    header = ["People", "Got scores", "Overload shown", "Samples missing", "From start to exit"]
    detail = [
        "## Overload",
        f"`live --all --headless --duration {SECONDS}`, with a scores file.",
        table(header, rows),
    ]
    return Findings([], "\n\n".join(detail))
