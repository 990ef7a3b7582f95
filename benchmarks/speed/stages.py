"""Where the time of one hop goes, from a chunk of samples to its Reading."""

import time
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.speed.measuring import Findings, duration, table
from calibration.models.choice import PRETRAINED, choose_model
from calibration.models.decoder import Decoder
from devices.samples import Chunk
from devices.simulator.device import plain_device
from devices.simulator.person import SimulatedPerson
from monitor.engine.scorer import PersonScorer, Setup

SOURCES = ((8, 250), (32, 250), (64, 500), (256, 1000))
SECONDS = 120
_REST = "Python around them: buffers, reasons, smoothing, the Reading"


def seconds_by_stage(n_channels: int, rate: int) -> dict[str, float]:
    """Each hop is its own call, as in live use. The stopwatches' own cost falls to the last row."""
    sites = plain_device(n_channels, rate, 0.1).columns
    decoder = Decoder(choose_model(PRETRAINED, sites), sites, rate)
    scorer = PersonScorer("person", Setup(decoder, sites, rate))
    spent: Counter[str] = Counter()

    def timed(stage: str, work: Callable[..., Any]) -> Callable[..., Any]:
        def run(*arguments: Any) -> Any:
            start = time.perf_counter_ns()
            result = work(*arguments)
            spent[stage] += time.perf_counter_ns() - start
            return result

        return run

    pipeline = decoder._pipeline
    for stage, owner, names in [
        ("Timestamps: gaps, jumps and rate", scorer._timeline, ["push"]),
        ("Band-pass and resampling", pipeline, ["_condition"]),
        ("Quality check", pipeline, ["_measure", "_find_faults", "_screen"]),
        ("Stand-ins and reference", pipeline, ["_project"]),
        ("Features and classifier", decoder, ["probabilities"]),
    ]:
        for name in names:
            setattr(owner, name, timed(stage, getattr(owner, name)))
    pipeline._bands = [timed("Wavelets, PLV and power", band) for band in pipeline._bands]

    samples = SimulatedPerson(sites, rate).generate(SECONDS * rate)
    times = np.arange(len(samples)) / rate
    chunks = list(map(Chunk, np.split(samples, 10 * SECONDS), np.split(times, 10 * SECONDS)))
    for chunk in chunks[:100]:
        scorer.push(chunk)
    spent.clear()
    start = time.perf_counter_ns()
    for chunk in chunks[100:]:
        scorer.push(chunk)
    whole = time.perf_counter_ns() - start
    spent[_REST] = whole - spent.total()
    spent["**A hop**"] = whole
    return {stage: total / 1e9 / len(chunks[100:]) for stage, total in spent.items()}


def measure() -> Findings:
    columns = [seconds_by_stage(*source) for source in SOURCES]
    header = ["Stage", *(f"{channels} channels, {rate} Hz" for channels, rate in SOURCES)]
    rows = [[stage, *(duration(column[stage]) for column in columns)] for stage in columns[0]]
    detail = [
        "## Where the time goes",
        "One 0.1 s hop of one person, with the pretrained model that fits the electrodes.",
        table(header, rows),
    ]
    return Findings([], "\n\n".join(detail))
