"""The resident memory of real ``phasewatch`` processes, at 32 channels and 250 Hz."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from benchmarks.speed.made import write_recording
from benchmarks.speed.measuring import Findings, Headline, duration, number, table

SHORT_S, LONG_S = 48 * 60, 8 * 3600
LIVE_SPEED = 300
# At the top speed of `play`, eight hours would take five minutes.
_FASTER_THAN_ALLOWED = f"from devices.lsl import player; player.MAX_SPEED = {LIVE_SPEED}"


class Usage(NamedTuple):
    """Of one run."""

    megabytes: np.ndarray
    """Twenty times a second."""
    seconds: float
    hops: int

    @property
    def peak(self) -> float:
        return float(self.megabytes.max())


@contextmanager
def phasewatch(*arguments: object, first: str = "") -> Iterator[subprocess.Popen[bytes]]:
    program = f"{first}\nfrom phasewatch.cli.app import main; main()"
    command = [sys.executable, "-c", program, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.terminate()


def usage(folder: Path, *arguments: object, source: subprocess.Popen[bytes] | None = None) -> Usage:
    """Run a headless command until it ends, or its ``source`` does."""
    scores, sizes, start = folder / "scores.csv", [], time.monotonic()
    with phasewatch(*arguments, "--headless", "--out", scores, "--force") as process:
        watched = psutil.Process(process.pid)
        while process.poll() is None and not (source and source.poll() is not None):
            with suppress(psutil.Error):
                sizes.append(watched.memory_info().rss / 1e6)
            time.sleep(0.05)
    if process.returncode or (source and source.returncode):
        raise RuntimeError(f"phasewatch {arguments} failed, or its source did.")
    with scores.open("rb") as rows:
        hops = sum(b",unknown," not in row for row in rows) - 1
    return Usage(np.array(sizes), time.monotonic() - start, hops)


def class_usage(folder: Path, people: int) -> Usage:
    """Long enough to fill the 10 s of EEG that are kept; the rest is allocated at the start."""
    with phasewatch("simulate", "--people", people, "--channels", 32):
        return usage(folder, "live", "--all", "--baseline-seconds", 0, "--duration", 25)


def measure() -> Findings:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        runs = {"Live, one person": class_usage(folder, 1), "Live, 40": class_usage(folder, 40)}
        for kind in ("edf", "xdf"):
            for label, seconds in (("48 minutes", SHORT_S), ("8 hours", LONG_S)):
                path = write_recording(folder / f"{seconds}.{kind}", seconds)
                runs[f"Replay, {label} of {kind.upper()}"] = usage(
                    folder, "replay", path, "--speed", "max"
                )
        play = ("play", folder / f"{LONG_S}.edf", "--speed", LIVE_SPEED)
        with phasewatch(*play, first=_FASTER_THAN_ALLOWED) as source:
            day = usage(folder, "live", "--all", source=source)
            runs[f"Live, 8 hours sent at {LIVE_SPEED}×"] = day

    hours = np.array_split(day.megabytes, 8)
    longest = max(run.peak for label, run in runs.items() if label.startswith("Replay, 8"))
    headlines = [
        Headline("Memory, one person, headless", runs["Live, one person"].peak, " MB"),
        Headline("Memory, 40 people, headless", runs["Live, 40"].peak, " MB"),
        Headline("Memory, replay of 8 hours", longest, " MB"),
    ]
    rows = [
        (label, f"{number(run.peak)} MB", duration(run.seconds), f"{run.hops:,}")
        for label, run in runs.items()
    ]
    detail = [
        "## Memory",
        "Headless, at 32 channels and 250 Hz, with the pretrained model and a scores file.",
        table(["Work", "Peak", "Whole run", "Hops scored"], rows),
        f"Over the live 8 hours, the median was {np.median(hours[1]):.1f} MB in the second hour "
        f"and {np.median(hours[-1]):.1f} MB in the last.",
    ]
    return Findings(headlines, "\n\n".join(detail))
