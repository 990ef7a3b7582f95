"""Calibrations that have been begun, without the wait for them."""

import numpy as np
import pytest

from calibration.data.markers import Heading, done_marker, start_marker, stop_marker
from calibration.protocols.file import load_protocol
from devices.files.xdf.writer import XdfWriter
from devices.profiles.description import stream_xml
from devices.simulator.person import SimulatedPerson

SITES = ("Fz", "C3", "Cz", "C4", "P3", "P4", "O1", "O2")
RATE = 250
PROTOCOL = """
version = 1
rounds = 8
baseline_s = 20
ready_s = 0.1
settle_s = 0.2
block = [
    {label = "focused", task = "game", duration_s = 9.4},
    {label = "unfocused", task = "playback", duration_s = 6.4},
]
"""


@pytest.fixture
def sites():
    return SITES


@pytest.fixture
def protocol_file(tmp_path):
    (tmp_path / "brief.toml").write_text(PROTOCOL)
    return tmp_path / "brief.toml"


@pytest.fixture
def begun(protocol_file):
    """Write a simulated recording of the protocol's first blocks."""

    def write(path, done, run="1"):
        person, time = SimulatedPerson(SITES, RATE, take=2), 0.0
        header = stream_xml("Simulated", "EEG", RATE, SITES, units=["microvolts"] * len(SITES))
        with XdfWriter(path) as writer:
            eeg = writer.add_stream(header)
            marks = writer.add_stream(
                stream_xml("Blocks", "Markers", 0, ["Marker"], channel_format="string")
            )
            writer.write(marks, [Heading("brief", "ann", run).marker()], [0.0])
            for index, block in enumerate(load_protocol(protocol_file).blocks[:done]):
                state = "rest" if index == 0 else block.label
                samples = person.generate(round((block.duration_s + 2) * RATE), state)
                writer.write(eeg, samples, time + np.arange(len(samples)) / RATE)
                edges = (
                    mark(block.round_number, block.label) for mark in (start_marker, stop_marker)
                )
                times = time + 1 + np.array([0, block.duration_s, block.duration_s])
                writer.write(marks, [*edges, done_marker(index)], times)
                time += len(samples) / RATE
        return path

    return write
