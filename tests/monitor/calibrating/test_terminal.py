"""``calibrate --headless``, in real time, against a simulated amplifier on LSL."""

import time
from dataclasses import replace

import pytest
import pyxdf

from calibration.data.spans import read_spans
from calibration.models.file import load_model, save_model
from devices.simulator.amplifier import SimulatedAmplifiers
from devices.simulator.schedule import steady


def read_until(process, text):
    lines = []
    for line in process.stderr:
        lines.append(line)
        if text in line:
            return "".join(lines)
    pytest.fail(f"{text!r} never came:\n{''.join(lines)}")


def test_a_calibration_survives_a_lost_stream_and_a_kill_and_train_makes_the_same_model(
    begun, protocol_file, sites, stream_name, launch, phasewatch, tmp_path
):
    def amplifier():
        return SimulatedAmplifiers(name=stream_name, channels=sites, schedule=steady("unfocused"))

    out, first = tmp_path / "ann.model", begun(tmp_path / "ann.xdf", 15)
    second = tmp_path / "ann.2.xdf"
    command = "calibrate", "--headless", "--resume", "--protocol", protocol_file, "--out", out
    with amplifier() as simulated:
        simulated.set_state(0, "focused")
        process = launch(*command, "--stream", stream_name)
        assert "SIMULATED" in read_until(process, "[focused]: Count down")
    read_until(process, "Waiting up to")
    with amplifier() as simulated:
        simulated.set_state(0, "focused")
        read_until(process, "[focused]")
        read_until(process, "Round 8 of 8: rest")
        simulated.set_state(0, "unfocused")
        read_until(process, "That was the last block")
        while b"done 17" not in second.read_bytes():
            time.sleep(0.02)
        process.kill()
        process.wait()

    assert len(pyxdf.load_xdf(second)[0]) == 2
    *focused, unfocused = read_spans([second])
    assert sum(span.stop_s - span.start_s for span in focused) >= 9
    assert (unfocused.label, unfocused.block) == ("unfocused", 8)

    # Only the training is left, so no amplifier is needed.
    done = phasewatch(*command, "--force")
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("Usable: ") and "phasewatch live --model" in done.stdout
    trained = phasewatch("train", first, second, "--out", tmp_path / "trained.model")
    assert trained.returncode == 0, trained.stderr
    calibrated = load_model(out)
    again = replace(load_model(tmp_path / "trained.model"), origin=calibrated.origin)
    save_model(again, tmp_path / "dated alike.model")
    assert (tmp_path / "dated alike.model").read_bytes() == out.read_bytes()
    assert calibrated.origin.person == "ann"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(("--protocol", "oddball"), "needs a window"), (("--protocol", "nope"), "no protocol nope")],
)
def test_a_mistake_is_a_short_error_that_leaves_no_file(phasewatch, tmp_path, arguments, message):
    done = phasewatch("calibrate", "--headless", "--out", tmp_path / "a.model", *arguments)
    assert done.returncode == 2
    assert message in done.stderr and len(done.stderr.splitlines()) <= 2
    assert not list(tmp_path.iterdir())
