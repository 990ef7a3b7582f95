"""Sound, with a script in the place of the system's player."""

import shutil
import sys
import wave

import numpy as np
import pytest

from monitor.engine.alerts import Alert, AlertKind
from monitor.outputs.alarm import Alarm
from tests.devices.lsl.headset import until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows plays sound itself")
COPY, MOVE = shutil.which("cp"), shutil.which("mv")


@pytest.fixture
def alarm_with(tmp_path, monkeypatch):
    alarms = []

    def make(script):
        if script:
            (tmp_path / "paplay").write_text(f"#!/bin/sh\n{script}\n")
            (tmp_path / "paplay").chmod(0o755)
        monkeypatch.setenv("PATH", str(tmp_path))
        alarms.append(Alarm())
        return alarms[-1]

    yield make
    for alarm in alarms:
        alarm.close(failed=False)


def test_each_kind_has_its_own_sound_which_grows_until_acknowledged(alarm_with, tmp_path):
    played = tmp_path / "played.wav"
    alarm = alarm_with(f'{COPY} "$1" "{played}.part" && {MOVE} "{played}.part" "{played}"')

    def hear(kind, level, name="Ann"):
        alarm.alert(Alert(1, name, kind, level, 1))
        alarm.tick()
        until(played.exists)
        with wave.open(str(played)) as sound:
            samples = np.frombuffer(sound.readframes(sound.getnframes()), np.int16)
        played.unlink()
        return samples

    assert len({hear(kind, 1).tobytes() for kind in AlertKind}) == len(AlertKind)
    peaks = [hear(AlertKind.DROWSINESS, level).max() for level in (1, 2, 3)]
    assert peaks[0] < peaks[1] < peaks[2] and alarm.failure is None

    assert hear(AlertKind.DROWSINESS, 1, "Bob").max() == peaks[2]
    alarm.alert(Alert(3, "Ann", AlertKind.DROWSINESS, 3, 1, acknowledged=True))
    assert hear(AlertKind.DROWSINESS, 1, "Bob").max() == peaks[0]


@pytest.mark.parametrize(
    ("script", "why"), [("", "no sound player"), ("exit 1", "no sound device")]
)
def test_no_sound_is_a_warning_and_no_failure(alarm_with, script, why):
    alarm = alarm_with(script)
    alarm.alert(Alert(1, "Ann", AlertKind.SIGNAL_LOST, 1, 1))
    alarm.tick()
    assert why in until(lambda: alarm.failure)
