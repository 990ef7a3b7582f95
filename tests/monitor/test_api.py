"""The Python interface, and the example of it in the docs."""

import re
import subprocess
import sys
import threading
from itertools import islice
from pathlib import Path

import pytest

from devices import InputError
from devices.simulator.amplifier import SimulatedAmplifiers
from monitor import Settings, file_readings, live_readings
from tests.monitor.engine.scene import story, write_xdf

PAGE = Path(__file__).parents[2] / "docs" / "monitoring.md"


def test_the_example_of_the_docs_runs(tmp_path):
    (example,) = re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)
    assert len(example.splitlines()) <= 10
    with SimulatedAmplifiers():
        printed = subprocess.check_output([sys.executable, "-c", example], cwd=tmp_path, text=True)
    live, replayed = printed.split("Replayed:")
    last_live = live.splitlines()[-1].split()
    assert last_live[-2] == "focused" and replayed.split()[-1] == last_live[-1]


def test_leaving_the_loop_ends_the_session(tmp_path):
    path = write_xdf(tmp_path / "a.xdf", story(("focused", 20)))
    before = set(threading.enumerate())
    readings = file_readings(str(path), settings=Settings(baseline_s=0))
    assert [round(reading.time, 1) for reading in islice(readings, 3)] == [0.1, 0.2, 0.3]
    readings.close()
    for thread in set(threading.enumerate()) - before:
        thread.join(30)
        assert not thread.is_alive()


def test_bad_input_raises(tmp_path):
    with pytest.raises(InputError, match=r"nowhere\.model"):
        live_readings(settings=Settings(model="nowhere.model"))
    (tmp_path / "a.edf").write_bytes(b"\0" * 300)
    with pytest.raises(InputError, match=r"a\.edf"):
        list(file_readings(tmp_path / "a.edf"))
