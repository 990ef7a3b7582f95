"""``calibrate --headless`` for a class over LSL, and for a phone over OSC, in real time."""

import csv
import signal
import sys
import threading
from contextlib import ExitStack

import pytest

from calibration.data.spans import read_spans
from calibration.models.assessment import Trust
from calibration.models.file import load_model
from devices.files.opening import open_recording
from devices.lsl.player import Player
from devices.simulator.amplifier import SimulatedAmplifiers
from tests.devices.phone import MUSE, Phone, free_port
from tests.monitor.calibrating.test_terminal import read_until

SHORTEST = """
rounds = 2
baseline_s = 10
ready_s = 0
settle_s = 0
block = [
    {label = "focused", task = "countdown", duration_s = 6},
    {label = "unfocused", task = "rest", duration_s = 6},
]
"""


@pytest.fixture
def command(tmp_path, no_streams):
    (tmp_path / "shortest.toml").write_text(SHORTEST)
    protocol = "--protocol", tmp_path / "shortest.toml"
    return "calibrate", "--all", "--headless", *protocol, "--out", tmp_path / "4b"


def rows_of(folder):
    with (folder / "roster.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def test_24_real_people_who_only_rest_get_24_models_and_none_is_usable(data, command, phasewatch):
    files = [*sorted(data.glob("eyes/*_open.edf")), *sorted(data.glob("eegmat/*_1.edf"))][:24]
    with ExitStack() as stack:
        for file in files:
            player = stack.enter_context(Player(open_recording(file), file.stem))
            thread = threading.Thread(target=player.play, args=(True,))
            thread.start()
            stack.callback(thread.join)
            stack.callback(player.stop)
        done = phasewatch(*command, timeout=400)
    assert done.returncode == 0, done.stderr
    folder = command[-1]
    rows = rows_of(folder)
    assert sorted(row["stream"] for row in rows) == sorted(file.stem for file in files)
    assert all(row["model"] == f"{row['recording'][:-4]}.model" for row in rows)
    assert {load_model(folder / row["model"]).trust for row in rows} <= {Trust.FAILED, Trust.WEAK}
    assert "usable" not in done.stdout and "phasewatch live --all --roster" in done.stdout


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_a_class_of_mixed_headsets_goes_on_after_ctrl_c(command, launch, phasewatch, tmp_path):
    sites = "Fz C3 Cz C4 Pz P3 P4 Oz"
    roster = f"stream,name,device,channels\nbare,Ann,openbci,{sites}\nplain,Bob,,\n"
    (tmp_path / "names.csv").write_text(roster)
    command, folder = (*command, "--roster", tmp_path / "names.csv"), command[-1]
    with SimulatedAmplifiers(1, "openbci", name="bare"), SimulatedAmplifiers(name="plain"):
        process = launch(*command)
        read_until(process, "Round 2 of 2: rest")
        process.send_signal(signal.SIGINT)
        assert "--resume" in process.communicate()[1] and process.returncode == 130
        assert [row["model"] for row in rows_of(folder)] == ["", ""]
        refused = phasewatch(*command)
        assert refused.returncode == 2 and "Add --resume" in refused.stderr
        done = phasewatch(*command, "--resume")
    assert done.returncode == 0, done.stderr
    assert [row["model"] for row in rows_of(folder)] == ["ann.model", "bob.model"]
    assert [(s.block, s.label) for s in read_spans([folder / "bob.2.xdf"])] == [(2, "unfocused")]
    assert open_recording(folder / "ann.xdf").channels == tuple(sites.split())


def test_a_phone_is_calibrated_with_no_lsl_app(command, launch):
    alone = [word for word in command[:-1] if word != "--all"]
    model, port = command[-1].with_suffix(".model"), free_port()
    process = launch(*alone, model, "--osc-in", port)
    read_until(process, "Checking the signal")
    with Phone(port) as phone:
        phone.stream()
        errors = process.communicate(timeout=180)[1]
    assert process.returncode == 0, errors
    assert load_model(model).trust is not Trust.USABLE
    assert open_recording(model.with_suffix(".xdf")).channels == MUSE
