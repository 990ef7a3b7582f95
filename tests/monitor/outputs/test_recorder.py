"""A crowd's streams reach the disk in turns."""

import numpy as np
import pytest
import pyxdf

from devices.lsl.receiver import Batch
from devices.profiles.description import stream_xml
from monitor.outputs import recorder
from monitor.outputs.recorder import Recorder


def counts(path):
    streams, _ = pyxdf.load_xdf(path, synchronize_clocks=False, dejitter_timestamps=False)
    return {stream["info"]["name"][0]: len(stream["time_stamps"]) for stream in streams}


@pytest.mark.parametrize("tick_s", [0.1, 0.35])
def test_no_tick_writes_everyone_and_nobody_waits_over_a_second(tmp_path, monkeypatch, tick_s):
    time, path = [100.01], tmp_path / "crowd.xdf"
    monkeypatch.setattr(recorder, "monotonic", lambda: time[0])
    recording, names = Recorder(path), [f"pupil-{n}" for n in range(100)]
    recording.tick()
    for name in names:
        header = stream_xml(name, "EEG", 250, ["O1", "O2"])
        for first in 0, 25:
            recording.keep(name, Batch(header, np.ones((25, 2)), (first + np.arange(25)) / 250))
    recording.marker("start", 0.0)
    whole = []
    while time[0] < 101:
        time[0] += tick_s
        recording.tick()
        # A crowd's samples are written on another thread.
        recording._writer._writing.result()
        on_disk = counts(path)
        assert on_disk["Phasewatch markers"] == 1
        whole.append(sum(on_disk[name] == 50 for name in names))
    assert 0 < whole[0] < 50
    assert whole[-1] == 100
    recording.close()
    assert counts(path) == dict.fromkeys(names, 50) | {"Phasewatch markers": 1}
