"""The real windows on real streams: frames a second, memory, and the time to the first picture.

The amplifiers are simulated in another process. With no display, Qt draws off screen; under
``xvfb-run -s "-screen 0 1920x1080x24"`` the copy to an X server is measured too.
"""

import json
import os
import subprocess
import sys
import time
from statistics import median
from typing import NamedTuple

from benchmarks.speed.measuring import Findings, Target, duration, number, table


class Drawing(NamedTuple):
    """What a window did while everyone in it was being scored."""

    frames_a_second: float
    cpu_s_a_frame: float
    """Of the Qt thread."""
    wait_s: float
    """How much later than the same person's promptest a Reading comes, 99th percentile."""
    scored: float
    """The share of Readings that had a score. Lost samples would lower it."""
    memory_mb: float
    ending_s: float
    """From SIGTERM to the end of the process."""


def _watched(*arguments: object) -> dict[str, float]:
    command = [sys.executable, "-m", "benchmarks.speed.watched", *map(str, arguments)]
    environment = dict(os.environ)
    if sys.platform == "linux" and not environment.get("DISPLAY"):
        environment["QT_QPA_PLATFORM"] = "offscreen"
    done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout)


def drawing(view: str, people: int, channels: int, rate: int, seconds: float = 15.0) -> Drawing:
    """``phasewatch live --all`` in this view, beside ``phasewatch simulate``."""
    simulate = f"-m monitor simulate --people {people} --channels {channels} --rate {rate}".split()
    live = f"live --all --view {view} --baseline-seconds 0".split()
    with subprocess.Popen([sys.executable, *simulate], stderr=subprocess.PIPE) as amplifiers:
        try:
            assert amplifiers.stderr and b"Publishing" in amplifiers.stderr.readline()
            found = _watched(people, seconds, *live)
            return Drawing(ending_s=time.time() - found.pop("ended_at"), **found)
        finally:
            amplifiers.kill()


def seconds_to_first_window(*arguments: str) -> float:
    """From starting ``phasewatch ARGUMENTS`` to its first picture: a median, with caches warm."""
    times = []
    for _ in range(6):
        started = time.time()
        times.append(_watched(0, 0, *arguments)["ended_at"] - started)
    return median(times[1:])


def measure() -> Findings:
    runs = {
        "Operator window, 64 channels at 500 Hz": drawing("operator", 1, 64, 500),
        "Classroom window, 40 people at 32 channels": drawing("classroom", 40, 32, 250),
        "Classroom window, 100 people at 32 channels": drawing("classroom", 100, 32, 250),
    }
    starts = {f"`phasewatch {c}`": seconds_to_first_window(c) for c in ("demo", "live")}
    starts["`phasewatch`"] = seconds_to_first_window()
    (one, operator), (forty, small), (hundred, large) = runs.items()
    rate = " frames a second"
    targets = [
        Target(one, operator.frames_a_second, rate, 30, 60),
        Target(forty, small.frames_a_second, rate, 20),
        Target(hundred, large.frames_a_second, rate, 20),
        Target("Start to first window", max(starts.values()), " s", 3, 1.5, True),
        Target("Memory, one person in a window", operator.memory_mb, " MB", 400, 250, True),
        Target("Memory, 40 people in a window", small.memory_mb, " MB", 700, 400, True),
    ]
    header = ["Window", "Qt thread, a frame", "A Reading's extra wait, 99th percentile", "Scored"]
    rows = [
        (
            name,
            duration(run.cpu_s_a_frame),
            duration(run.wait_s),
            f"{run.scored:.1%}",
            f"{number(run.memory_mb)} MB",
            duration(run.ending_s),
        )
        for name, run in runs.items()
    ]
    detail = [
        "## The windows",
        table([*header, "Memory", "To end"], rows),
        table(["Command", "To the first window"], [(c, duration(s)) for c, s in starts.items()]),
    ]
    return Findings(targets, "\n\n".join(detail))
