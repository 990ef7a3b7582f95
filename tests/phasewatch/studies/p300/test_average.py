import mne
import numpy as np
import pytest

from devices.errors import InputError
from phasewatch.studies.p300.average import study_averages
from phasewatch.studies.p300.runs import AVERAGE, Epoching
from phasewatch.studies.recordings import find_onsets

ODDBALL = ("target", 40, 12), ("standard", 80, 0)


def test_the_real_target_effect_is_negative_at_the_ears(data):
    study = study_averages(sorted(data.glob("p300-muse/*.csv")), ["1", "2"], Epoching())
    (contrast,) = study.contrasts
    assert contrast.title == "event 2 minus event 1"
    assert {peak.channel for peak in contrast.peaks[:2]} == {"TP9", "TP10"}
    for peak in contrast.peaks[:2]:
        assert peak.p_value < 0.001 and peak.amplitude_uv < -4 and 0.3 < peak.latency_s < 0.35


def test_real_averages_and_rejections_match_mne(data):
    files, runs = sorted(data.glob("p300-muse/*.csv")), []
    for file in files:
        table = np.loadtxt(file, delimiter=",", skiprows=1)
        raw = mne.io.RawArray(table[:, 1:5].T, mne.create_info(4, 256, "eeg"), verbose="error")
        raw.filter(1, 30, method="iir", verbose="error")
        rows = np.flatnonzero(table[:, -1])
        events = np.c_[rows, 0 * rows, table[rows, -1]].astype(int)
        runs.append(mne.Epochs(raw, events, None, -0.2, 1, reject={"eeg": 100}, verbose="error"))
    expected = mne.concatenate_epochs(runs, verbose="error")

    study = study_averages(files, ["2", "1"], Epoching(band_hz=(1, 30), reject_uv=100))
    for event, response in study.responses.items():
        assert study.trials.counts[event].kept == len(expected[event])
        assert response.average.mean == pytest.approx(expected[event].average().data, abs=0.05)


def test_real_trials_with_nothing_before_the_event_are_averaged(data):
    study = study_averages([data / "uci-alcoholism" / "c337.edf"], ["S1"], Epoching())
    assert study.trials.epochs.times[[0, -1]].tolist() == [0, 255 / 256]
    assert study.trials.counts["S1"].kept == 20 and "joined end to end" in " ".join(study.notes)


@pytest.mark.parametrize("p300_uv", [15, -15])
def test_the_simulated_truth_is_recovered(recorded, p300_uv):
    path, recording = recorded(("target", 100, p300_uv), ("standard", 110, 0))
    study = study_averages([path], ["target", "standard"], Epoching())
    truth = recording.p300["target"][:, 2]
    latency_s, amplitude_uv = study.p300_at("target", "Pz")
    assert latency_s == pytest.approx(np.abs(truth).argmax() / recording.rate, abs=0.03)
    assert amplitude_uv == pytest.approx(truth[np.abs(truth).argmax()], abs=3)
    mean, margin = (x[:, 50:300] for x in study.responses["target"].average)
    assert np.mean(np.abs(mean - recording.truth["target"].T) < margin) > 0.8
    assert study.simulated and "Pz" in [peak.channel for peak in study.contrasts[0].significant]


def test_every_lost_epoch_and_channel_is_accounted_for(recorded):
    def spoil(recording):
        jolt, hole = recording.onsets["target"][:2]
        recording.samples[jolt + 50 : jolt + 80, 1] += 300
        recording.samples[hole + 50 : hole + 80] = np.nan
        recording.samples[:, 0] = 0

    study = study_averages([recorded(*ODDBALL, change=spoil)[0]], ["target"], Epoching())
    assert study.trials.counts["target"] == (40, 1, 1, 38)
    assert study.trials.channels == ("Cz", "Pz", "Oz") and "missing: Fz" in " ".join(study.notes)


def test_references_are_subtracted(recorded):
    path, _ = recorded(*ODDBALL)

    def waves(*reference):
        study = study_averages([path], ["target"], Epoching(reject_uv=0, reference=reference))
        return study.responses["target"].average.mean

    assert waves("fz") == pytest.approx((waves() - waves()[0])[1:], abs=1e-3)
    assert waves(*AVERAGE) == pytest.approx(waves() - waves().mean(axis=0), abs=1e-3)


def test_events_in_blocks_are_warned_of(recorded):
    def sort(recording):
        rows = np.sort(np.concatenate(list(recording.onsets.values())))
        recording.onsets.update(target=rows[:40], standard=rows[40:])

    study = study_averages([recorded(*ODDBALL, change=sort)[0]], ["target", "standard"], Epoching())
    assert "come in blocks" in " ".join(study.notes)


@pytest.mark.parametrize(
    ("typed", "rows"), [("s1", [1]), ("S1, b", [1, 2]), ("a,b", [3]), ("S11", [])]
)
def test_events_are_found_as_people_type_them(typed, rows):
    events = {"Stimulus/S  1": np.array([1]), "B": np.array([2]), "a,b": np.array([3])}
    assert find_onsets(typed, events).tolist() == rows


@pytest.mark.parametrize(
    ("events", "options", "message"),
    [
        (["rare"], {}, r"Choose from 'standard' \(80\), 'target' \(40\)"),
        (["target", "target"], {}, "named twice"),
        (["target", "target,standard"], {}, "same moment"),
        (["target"], {"reject_uv": 1}, "0 usable of 40 .* raise --reject"),
        (["target"], {"reference": ("M1",)}, "For --reference"),
        (["target"], {"window_s": (-200, 1000)}, "Give seconds"),
        (["target"], {"band_hz": (200, 300)}, "no band"),
    ],
)
def test_what_cannot_be_done_is_refused_with_a_remedy(recorded, events, options, message):
    with pytest.raises(InputError, match=message):
        study_averages([recorded(*ODDBALL)[0]], events, Epoching(**options))
