"""One pipeline behind every way in."""

import csv
import logging
from itertools import islice

import mne
import numpy as np
import pandas as pd
import pytest

import phasewatch as pw
from devices.simulator.amplifier import SimulatedAmplifiers
from tests.monitor.engine.scene import RATE, SITES, story, write_xdf

STORY = story(("rest", 12), ("focused", 15))


def scores(readings):
    return pw.to_dataframe(readings).score.to_numpy()


def pushed(scorer, samples, seed=0):
    sizes = np.random.default_rng(seed).choice([0, 1, 2, 7, 33, 400, 3000], len(samples)).cumsum()
    chunks = np.split(samples, sizes[sizes < len(samples)])
    return [reading for chunk in chunks for reading in scorer.push(chunk)]


@pytest.mark.parametrize("baseline_s", [0, 10])
def test_a_file_its_raw_and_its_array_give_the_scores_of_replay(
    data, phasewatch, tmp_path, baseline_s
):
    path, out = data / "eegmat" / "Subject00_2.edf", tmp_path / "scores.csv"
    options = "--headless", "--speed", "max", "--baseline-seconds", baseline_s, "--out", out
    assert phasewatch("replay", path, *options).returncode == 0
    rows = list(csv.DictReader(out.read_text("utf-8").splitlines()))
    of_file = pw.score(path, baseline_s=baseline_s)
    assert np.isfinite(scores(of_file)).sum() > 400
    replayed = [float(row["score"] or "nan") for row in rows]
    assert scores(of_file) == pytest.approx(replayed, abs=6e-4, nan_ok=True)

    raw = mne.io.read_raw_edf(path, verbose="error")
    samples, scorer = raw.get_data().T * 1e6, pw.Scorer(raw.ch_names, 500, baseline_s=baseline_s)
    whole = pw.score(samples, baseline_s=baseline_s, channels=raw.ch_names, rate=500)
    assert pushed(scorer, samples) == whole
    for readings in whole, pw.score(raw, baseline_s=baseline_s):
        assert [r.time for r in readings] == pytest.approx([r.time for r in of_file])
        assert scores(readings) == pytest.approx(scores(of_file), abs=1e-4, nan_ok=True)


def test_lost_samples_and_their_alert_come_out_alike_in_chunks():
    samples = story(("rest", 14), ("focused", 26))
    samples[16 * RATE : 17 * RATE] = samples[30 * RATE :] = np.nan
    whole = pw.score(samples, baseline_s=10, channels=SITES, rate=RATE)
    scorer = pw.Scorer(SITES, RATE, baseline_s=10)
    assert pushed(scorer, samples, seed=1) == whole
    assert any("missing" in reading.reason for reading in whole)
    assert scorer.alert == whole.alerts[-1] and scorer.alert.kind == "signal lost"


def test_a_baseline_may_be_a_file_a_raw_or_an_array(tmp_path):
    rest = story(("rest", 15), seed=1)
    path = write_xdf(tmp_path / "rest.xdf", rest)
    expected = scores(pw.score(STORY, baseline=path, channels=SITES, rate=RATE))
    assert np.isfinite(expected[50])
    assert expected[50] != scores(pw.score(STORY, baseline_s=0, channels=SITES, rate=RATE))[50]
    for baseline in rest, pw.open_recording(path).to_mne(), str(path):
        found = scores(pw.Scorer(SITES, RATE, baseline=baseline).push(STORY))
        assert found == pytest.approx(expected, abs=1e-4, nan_ok=True)


def test_an_arrays_names_are_not_forced_on_its_baseline():
    rest = story(("rest", 15), seed=1)
    reordered = pw.recording_from_array(rest[:, ::-1], SITES[::-1], RATE).to_mne()
    found, expected = (
        scores(pw.score(STORY, baseline=each, channels=SITES, rate=RATE))
        for each in (reordered, rest)
    )
    assert found == pytest.approx(expected, abs=1e-3, nan_ok=True)


def test_a_data_frame_and_pylsls_lists_are_taken():
    expected = pw.score(STORY[: 5 * RATE], baseline_s=0, channels=SITES, rate=RATE)
    frame = pw.recording_from_array(STORY[: 5 * RATE], SITES, RATE).to_mne().to_data_frame()
    found = pw.score(frame, baseline_s=0, rate=RATE)
    assert scores(found) == pytest.approx(scores(expected), abs=1e-4, nan_ok=True)
    scorer, rows = pw.Scorer(SITES, RATE, baseline_s=0), STORY[: 5 * RATE].tolist()
    chunks = [[], rows[0], rows[1:9], STORY[9], rows[10:]]
    assert [reading for chunk in chunks for reading in scorer.push(chunk)] == expected


def test_a_data_frames_columns_are_matched_by_name():
    frame = pd.DataFrame(STORY, columns=SITES).iloc[:, ::-1]
    expected = pw.score(STORY, baseline_s=0, channels=SITES, rate=RATE)
    assert pw.Scorer(SITES, RATE, baseline_s=0).push(frame) == expected
    assert pw.score(frame, baseline_s=0, channels=SITES, rate=RATE) == expected


def test_a_slice_of_readings_still_makes_a_table():
    readings = pw.score(STORY, baseline_s=0, channels=SITES, rate=RATE)
    assert readings[100:102].to_dataframe().time.tolist() == pytest.approx([10.1, 10.2])
    assert readings[100:].notes == readings.notes != []


def test_nanovolts_are_not_blamed_on_the_wearer(caplog):
    assert "unit" in pw.Scorer(SITES, RATE, baseline_s=0).push(STORY * 1000)[-1].reason
    assert "too large for EEG" in caplog.text


def test_a_raws_bad_span_gets_no_score():
    raw = pw.recording_from_array(STORY, SITES, RATE).to_mne()
    raw.annotations.append(10, 3, "BAD_movement")
    table = pw.score(raw, baseline_s=0).to_dataframe().set_index("time")
    bad, before, after = table.loc[10.1:13], table.loc[5:9.9], table.loc[19:]
    assert bad.score.isna().all() and bad.reason.str.contains("bad").all()
    assert before.score.notna().all() and after.score.notna().all()


def test_the_table_has_plain_columns_even_with_no_score_or_no_row():
    readings = pw.Scorer(SITES, RATE).push(STORY[:RATE])
    table = pw.to_dataframe(iter(readings))
    assert table.score.dtype == float and table.score.isna().all() and len(table) == 10
    assert type(table.state[0]) is str and set(table.trust) == {"unchecked"}
    assert list(pw.to_dataframe([]).columns) == list(table.columns)


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (STORY.T, "transposed"),
        (STORY * 1e-6, r"Multiply them by 1e\+06"),
        (STORY[:, 1:], "Name every column"),
        (STORY.astype(complex), "real numbers"),
    ],
)
def test_a_wrong_array_is_named_and_none_of_it_is_taken(samples, message):
    with pytest.raises(pw.InputError, match=message):
        pw.score(samples, channels=SITES, rate=RATE)
    scorer = pw.Scorer(SITES, RATE, baseline_s=0)
    with pytest.raises(pw.InputError, match=message):
        scorer.push(samples)
    assert scorer.push(STORY) == pw.Scorer(SITES, RATE, baseline_s=0).push(STORY)


def test_volts_are_noticed_one_sample_at_a_time_and_after_a_flat_start():
    scorer = pw.Scorer(SITES, RATE)
    scorer.push(np.zeros((2 * RATE, len(SITES))))
    with pytest.raises(pw.InputError, match="Multiply"):
        for sample in STORY[:RATE]:
            scorer.push(sample[None] * 1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pw.Scorer(["left", "right", "top"], RATE), "left"),
        (lambda: pw.score(STORY[:, :2], channels=["left", "right"], rate=RATE), "left"),
        (lambda: pw.Scorer("Fp1,Fp2", RATE), "list of names"),
        (lambda: pw.Scorer(SITES, 0), "rate"),
        (lambda: pw.Scorer(SITES, "250"), "rate"),
        (lambda: pw.Scorer(None, RATE), "channels and its rate"),
        (lambda: pw.score(pw.recording_from_array(STORY, SITES, RATE), rate=500), "when you open"),
        (lambda: pw.Scorer(SITES, RATE, model=3), "model cannot be"),
        (lambda: pw.Scorer(SITES, RATE, baseline_s=9, baseline=STORY), "not both"),
        (lambda: pw.score(STORY), "channels and its rate"),
        (lambda: pw.score(STORY, SITES, RATE), "layout by name"),
        (lambda: pw.Scorer(SITES, RATE, baseline_s="60"), "must be seconds"),
        (lambda: pw.score({}), "not dict"),
        (lambda: pw.score("nowhere.edf"), "nowhere.edf"),
    ],
)
def test_other_mistakes_are_named(call, message):
    with pytest.raises(pw.InputError, match=message):
        call()


def test_notes_and_warnings_are_logged_and_nothing_is_printed(caplog, capfd):
    caplog.set_level(logging.INFO, "phasewatch")
    readings = pw.score(STORY, baseline_s=60, channels=SITES, rate=RATE)
    assert [record.message for record in caplog.records] == readings.notes
    warnings = " ".join(r.message for r in caplog.records if r.levelno == logging.WARNING)
    assert "the baseline takes 60 s" in warnings and "Nothing was scored" in warnings
    assert any(record.levelno == logging.INFO for record in caplog.records)
    caplog.clear()
    assert pw.Scorer(SITES, RATE).notes == [record.message for record in caplog.records] != []
    assert capfd.readouterr() == ("", "")


def test_live_readings_hand_over_alerts(stream_name):
    alerts, settings = [], pw.Settings(alerts=pw.AlertSettings(lost_hold_s=1))
    readings = pw.live_readings(
        stream_name, baseline_s=0, on_alert=alerts.append, settings=settings
    )
    with SimulatedAmplifiers(name=stream_name):
        assert next(reading for reading in readings if reading.score is not None).simulated
    assert any(alerts for _ in islice(readings, 600))
    readings.close()
    assert alerts[0].kind == "signal lost"
