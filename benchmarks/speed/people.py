"""How many people one headless process scores in time, at 32 channels and 250 Hz."""

import numpy as np

from benchmarks.speed.crowd import Crowd, monitor_crowd
from benchmarks.speed.measuring import Findings, Target, duration, table

SIZES = (10, 40, 100, 150, 200, 250)
SECONDS = 15
LATEST_S = 0.1


def measure() -> Findings:
    rows, most = [], 0
    for people in SIZES:
        try:
            outcome = monitor_crowd(Crowd(people, 32, 250, SECONDS))
        except TimeoutError:
            rows.append([people, "fell behind", "", "", ""])
            break
        median_s, late_s = np.percentile(outcome.delays_s, (50, 99))
        cells = duration(median_s), duration(late_s), outcome.missing, f"{outcome.cores:.0%}"
        rows.append([people, *cells])
        if outcome.missing or late_s >= LATEST_S:
            break
        most = people
    work = "People at 32 channels, 250 Hz, headless, no sample lost, 99th percentile under 100 ms"
    detail = [
        "## Many people",
        f"One process scores everyone with the pretrained model and writes the scores file, for "
        f"{SECONDS} s. Another, on the same machine, sends each person's EEG a hop at a time. "
        f"No more than {SIZES[-1]} are tried.",
        table(["People", "Median delay", "99th percentile", "Hops lost", "Of one core"], rows),
    ]
    return Findings([Target(work, most, "", 100, 250)], "\n\n".join(detail))
