import json
import zipfile

import pytest

from tests.devices.files.making import SITES, eeg, write_edf


@pytest.fixture
def path(tmp_path):
    events = [(1, "go"), (2, "go"), (3, "\x1b[2Jstop")]
    return write_edf(tmp_path / "a.edf", eeg(1000, 9), labels=[*SITES, "ECG"], events=events)


def test_the_fields_of_a_recording(phasewatch, path):
    fields = json.loads(phasewatch("info", path, "--json").stdout)
    assert (fields["rate"], fields["samples"]) == (250, 1000)
    assert (fields["channels"], fields["ignored"]) == (list(SITES), ["ECG"])
    assert fields["events"] == {"go": 2, "\x1b[2Jstop": 1}


def test_hints_show_in_the_text_and_names_cannot_steer_the_terminal(phasewatch, path):
    text = phasewatch("info", path, "--channels", "o2,T5", "--rate", 500).stdout
    assert "2: O2, P7" in text
    assert "--rate makes it 500 Hz" in text
    assert "go ×2, ?[2Jstop ×1" in text


def test_a_zipped_recording_is_not_taken_for_a_model(phasewatch, path):
    with zipfile.ZipFile(path.with_suffix(".zip"), "w") as archive:
        archive.write(path, path.name)
    result = phasewatch("info", path.with_suffix(".zip"), "--json")
    assert (result.returncode, result.stdout) == (2, "")
    assert "Unpack it" in result.stderr


def test_the_pretrained_models_are_described(phasewatch):
    result = phasewatch("info", "pretrained")
    assert result.returncode == 0
    assert result.stdout.count("Trained on") == result.stdout.count("Electrodes") > 0
    assert "Credit" in result.stdout
