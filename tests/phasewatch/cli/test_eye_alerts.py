"""Closed eyes from the command line: an ordinary replay, and the test of the alert."""

import json

import edfio
import numpy as np
import pytest

from monitor.outputs.scores import read_scores
from tests.calibration.eyes.people import CAP, HEADBAND, eyes_of
from tests.devices.lsl.headset import RATE


@pytest.mark.parametrize("sites", [CAP, HEADBAND, ("Fp1", "Fp2")], ids=len)
def test_a_replay_of_a_joined_recording_raises_the_alert(data, phasewatch, tmp_path, sites):
    parts = eyes_of(data, "m27", "open", 0, 90, sites), eyes_of(data, "m27", "closed", 0, 30, sites)
    signals = [
        edfio.EdfSignal(column, RATE, label=site, physical_dimension="uV")
        for site, column in zip(sites, np.vstack(parts).T.astype(float), strict=True)
    ]
    path, out = tmp_path / "joined.edf", tmp_path / "scores.csv"
    edfio.Edf(signals).write(path)
    done = phasewatch("replay", path, "--headless", "--speed", "max", "--out", out)
    assert done.returncode == 0, done.stderr
    (person,) = read_scores(out).people
    raised = [step.time for step in person.alerts if step.label == "drowsiness 1"]
    assert 90 < raised[0] < {19: 94, 4: 100, 2: 120}[len(sites)]
    assert np.nanmax(person.closed_share) > 0.2 and np.isfinite(person.blinks_per_minute[-1])


def test_evaluate_counts_catches_and_owns_up_to_people_it_was_fitted_on(data, phasewatch, tmp_path):
    rows = ["file,subject,block,label,start,stop"]
    for person in ("m19", "m27"):
        rows.append(f"{data}/eyes/{person}_open.edf,{person},1,eyes-open,0,65")
        rows.append(f"{data}/eyes/{person}_closed.edf,{person},1,eyes-closed,0,60")
    manifest = tmp_path / "manifest.csv"
    manifest.write_text("\n".join(rows))
    done = phasewatch("evaluate", manifest, "--protocol", "alerts", "--json")
    found = json.loads(done.stdout)
    assert (found["episodes"], found["caught"], found["false_per_hour"]) == (2, 1, 0)
    assert 1 < found["median_delay_s"] < 4
    checked = found["with_check"]["by_person"]
    assert [checked[person]["serves"] for person in ("m19", "m27")] == [False, True]
    assert found["trained_on"] == ["m19", "m27"] and "flatter" in done.stderr

    manifest.write_text("\n".join(rows[:2]))
    refused = phasewatch("evaluate", manifest, "--protocol", "alerts")
    assert refused.returncode == 2 and "eyes-closed" in refused.stderr
