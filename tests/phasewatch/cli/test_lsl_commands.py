"""``streams``, ``simulate`` and ``play`` as a user runs them."""

import json
import signal
import subprocess
import sys

import numpy as np
import pytest

from devices.files.opening import open_recording
from devices.lsl.inlet import EegInlet
from devices.lsl.markers import RowInlet
from devices.simulator.erp import Stimulus, simulate_erp, write_erp
from tests.devices.lsl.headset import found, rows_of, take, until

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


@pytest.fixture
def recording(tmp_path):
    path = tmp_path / "oddball.xdf"
    write_erp(simulate_erp([Stimulus("rare", 2, 5), Stimulus("common", 4, 0)]), path)
    return open_recording(path)


def test_streams_lists_what_simulate_publishes(launch, phasewatch, stream_name):
    launch("simulate", "--people", 2, "--device", "unicorn", "--name", stream_name)
    found(f"{stream_name} 02")
    listed = json.loads(phasewatch("streams", "--json").stdout)
    assert [
        (each["name"], each["type"], each["channels"], each["rate"], each["eeg"])
        for each in listed
        if each["name"].startswith(stream_name)
    ] == [(f"{stream_name} {n}", "Data", 17, 250, True) for n in ("01", "02")]
    assert f"{stream_name} 01" in phasewatch("streams", "--wait", 0.5).stdout


def test_play_sends_every_sample_and_event_and_then_ends(launch, recording, stream_name):
    player = launch("play", recording.path, "--name", stream_name, "--speed", 20)
    samples, times = map(np.concatenate, zip(*recording.chunks(), strict=True))
    with RowInlet(*found(f"{stream_name}-markers")) as markers:
        until(lambda: markers.status.state == "found")
        with EegInlet(*found(stream_name)) as inlet:
            chunk = take(inlet, len(times))
            assert player.wait(30) == 0
    np.testing.assert_array_equal(chunk.samples, samples)
    np.testing.assert_allclose(chunk.times - chunk.times[0], times, atol=1e-6)
    assert (inlet.layout.channels, inlet.layout.simulated) == (recording.channels, True)
    assert [(name, time - chunk.times[0]) for time, (name,) in rows_of(markers)] == [
        (event.name, pytest.approx(event.time)) for event in recording.events
    ]


@posix
def test_play_loops_without_a_seam_until_it_is_stopped(launch, recording, stream_name):
    player = launch("play", recording.path, "--name", stream_name, "--speed", 50, "--loop")
    with EegInlet(*found(stream_name)) as inlet:
        times = take(inlet, 2.5 * recording.duration_s * recording.rate).times
        player.send_signal(signal.SIGINT)
        assert player.wait(30) == 0
    np.testing.assert_allclose(np.diff(times), 1 / recording.rate, atol=1e-6)


@posix
def test_simulate_ends_cleanly_on_sigterm_with_a_receiver_connected(launch, stream_name):
    simulator = launch("simulate", "--name", stream_name)
    with EegInlet(*found(stream_name)) as inlet:
        take(inlet, 1)
        simulator.terminate()
        _, errors = simulator.communicate(timeout=30)
    assert (simulator.returncode, errors.count("\n")) == (0, 1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["play", "absent.edf"], "absent.edf"), (["simulate", "--device", "toaster"], "openbci")],
)
def test_bad_input_is_a_short_error(phasewatch, arguments, cause):
    result = phasewatch(*arguments)
    assert (result.returncode, result.stdout) == (2, "")
    assert cause in result.stderr
    assert result.stderr.count("\n") <= 2


def test_an_interrupt_that_strikes_inside_a_finaliser_is_not_lost():
    script = """
import signal, time
from monitor.interrupts import until_interrupted

class Handle:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

with until_interrupted():
    Handle()
    for _ in range(300):
        time.sleep(0.1)
    print("lost")
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=90)
    assert (result.returncode, result.stdout, result.stderr) == (0, b"", b"")
