"""How many people one headless process scores in time, at 32 channels and 250 Hz."""

import numpy as np

from benchmarks.speed.crowd import Crowd, monitor_crowd
from benchmarks.speed.measuring import Findings, Headline, duration, table

SIZES = (100, 250, 350, 400, 500, 600)
SECONDS = 15
LATEST_S = 0.1


def measure() -> Findings:
    rows, prompt, keeping_up = [], 0, 0
    for people in SIZES:
        try:
            outcome = monitor_crowd(Crowd(people, 32, 250, SECONDS))
        except TimeoutError:
            rows.append([people, "overloaded", "", "", "", ""])
            break
        median_s, late_s = np.percentile(outcome.delays_s, (50, 99))
        shares = f"{outcome.cores:.0%}", f"{outcome.sender_cores:.0%}"
        rows.append([people, duration(median_s), duration(late_s), outcome.missing, *shares])
        if outcome.missing:
            break
        keeping_up, prompt = people, people if late_s < LATEST_S else prompt
    header = ["People", "Median delay", "99th percentile", "Hops lost", "Phasewatch", "The sender"]
    detail = [
        "## Many people",
        "One headless process scores everyone with the pretrained model and the closed-eye "
        f"detector, and writes the scores file, for {SECONDS} s. Another process on the same "
        "machine sends 32 channels at 250 Hz for each person, a hop at a time. The last two "
        f"columns give each process's share of one core. No more than {SIZES[-1]} are tried.",
        table(header, rows),
    ]
    headlines = [
        Headline("People with 99 % of their Readings out within 100 ms", prompt, ""),
        Headline("People who get every Reading", keeping_up, ""),
    ]
    return Findings(headlines, "\n\n".join(detail))
