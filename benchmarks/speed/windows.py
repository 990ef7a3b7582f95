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

from benchmarks.speed.measuring import Findings, Headline, duration, number, table

CLASS_SIZES = (40, 100)


class Drawing(NamedTuple):
    """What a window did while everyone in it was being scored."""

    frames_a_second: float
    cpu_s_a_frame: float
    """Of the Qt thread."""
    wait_s: float
    """How much later than the same person's promptest a Reading comes, 99th percentile."""
    scored: float
    """The share of the Readings due that came, with a score. Lost samples would lower it."""
    memory_mb: float
    ending_s: float
    """From SIGTERM to the end of the process."""

    @property
    def keeps_up(self) -> bool:
        return self.frames_a_second >= 20 and self.wait_s < 0.1 and self.scored >= 0.99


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
    one = "Operator window, 64 channels at 500 Hz"
    operator = drawing("operator", 1, 64, 500)
    classes = {people: drawing("classroom", people, 32, 250) for people in CLASS_SIZES}
    runs = {one: operator} | {f"Classroom, {n} people": run for n, run in classes.items()}
    starts = {f"`phasewatch {c}`": seconds_to_first_window(c) for c in ("demo", "live")}
    starts["`phasewatch`"] = seconds_to_first_window()
    most = max((people for people, run in classes.items() if run.keeps_up), default=0)
    headlines = [
        Headline(one, operator.frames_a_second, " frames a second"),
        Headline("People with the classroom window open", most, ""),
        Headline("Start to first window", max(starts.values()), " s"),
        Headline("Memory, one person in a window", operator.memory_mb, " MB"),
        Headline("Memory, 100 people in a window", classes[100].memory_mb, " MB"),
    ]
    header = ["Window", "Frames a second", "Qt thread, a frame", "Extra wait", "Scored"]
    rows = [
        (
            name,
            number(run.frames_a_second),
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
        "A class has 32 channels at 250 Hz. The extra wait is the 99th percentile of how much "
        "later a Reading comes than that person's promptest. A class counts if it has 20 frames a "
        "second, an extra wait under 100 ms, and a score in 99 % of the Readings due. "
        f"No more than {CLASS_SIZES[-1]} people are tried.",
        table([*header, "Memory", "To end"], rows),
        table(["Command", "To the first window"], [(c, duration(s)) for c, s in starts.items()]),
    ]
    return Findings(headlines, "\n\n".join(detail))
