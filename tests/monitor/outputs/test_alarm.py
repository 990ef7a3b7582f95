"""Sound, with a script in the place of the system's player."""

import shutil
import sys
import wave
from types import SimpleNamespace

import numpy as np
import pytest

from monitor.engine.alerts import Alert, AlertKind
from monitor.engine.snapshots import CheckKind, Prompt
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


@pytest.fixture
def heard(alarm_with, tmp_path):
    """An alarm, and a function that waits for the samples of its next sound."""
    played = tmp_path / "played.wav"

    def next_sound():
        until(played.exists)
        with wave.open(str(played)) as sound:
            samples = np.frombuffer(sound.readframes(sound.getnframes()), np.int16)
        played.unlink()
        return samples

    return alarm_with(
        f'{COPY} "$1" "{played}.part" && {MOVE} "{played}.part" "{played}"'
    ), next_sound


def test_each_kind_has_its_own_sound_which_grows_until_acknowledged(heard):
    alarm, next_sound = heard

    def hear(kind, level, name="Ann"):
        alarm.alert(Alert(1, name, kind, level, 1))
        return next_sound()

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


def test_the_parked_check_can_be_followed_with_closed_eyes(heard):
    alarm, next_sound = heard

    def hear(step, passed=None):
        alarm.cue(None if step is None else Prompt(CheckKind.EYES, step, "", "", 1, passed))
        return next_sound().tobytes()

    start, close, passed = hear(0), hear(1), hear(2, True)
    assert hear(1) == close
    failed = hear(2, False)
    assert hear(1) == close
    cancelled = hear(None)
    assert len({start, close, passed, failed, cancelled}) == 5 and alarm.failure is None
    assert passed.startswith(cancelled) and failed.startswith(cancelled)


def test_a_player_that_failed_is_tried_last(alarm_with, tmp_path):
    log = tmp_path / "log"
    (tmp_path / "pw-play").write_text(f'#!/bin/sh\necho broken >> "{log}"\nexit 1\n')
    (tmp_path / "pw-play").chmod(0o755)
    alarm = alarm_with(f'echo works >> "{log}"')
    for count in (1, 2):
        alarm.cue(Prompt(CheckKind.ATTENTION, count, "", "", 1))
        until(lambda count=count: log.exists() and log.read_text().count("works") == count)
    assert log.read_text().split() == ["broken", "works", "works"]


def test_acknowledging_stops_the_sound_on_windows(alarm_with, monkeypatch):
    calls = []
    winsound = SimpleNamespace(SND_FILENAME=0x20000, SND_ASYNC=1)
    winsound.PlaySound = lambda sound, flags: calls.append((sound, flags))
    monkeypatch.setitem(sys.modules, "winsound", winsound)
    monkeypatch.setattr("monitor.outputs.sound.sys", SimpleNamespace(platform="win32"))
    alarm = alarm_with("")
    alarm.alert(Alert(1, "Ann", AlertKind.DROWSINESS, 1, 1))
    ((sound, flags),) = until(lambda: calls)
    assert sound.endswith(".wav") and flags & winsound.SND_ASYNC and alarm.failure is None
    alarm.alert(Alert(2, "Ann", AlertKind.DROWSINESS, 1, 1, acknowledged=True))
    assert calls[1:] == [(None, 0)]
