"""Events from marker streams on any clock, from trigger channels, and from BIDS tables."""

import edfio
import numpy as np
import pytest

from devices.files.opening import open_recording
from devices.files.xdf.writer import XdfWriter
from devices.profiles.description import stream_xml
from tests.devices.files.making import SITES, UNIX_S, eeg, write_edf

SAMPLES = eeg(5000, 8)
HEADER = stream_xml("amp", "EEG", 250, SITES, units=["uV"] * 8)
LSL_S = 5000.0
CUES_S = [2.1, 4.3, 6.2, 11.4]


def events(recording):
    return [(round(event.time, 6), event.name) for event in recording.events]


def record(path, eeg_zero, marker_zero, in_turns=True, measured=True):
    """20 s as LabRecorder writes them, or else with each stream in one piece after its clock."""
    with XdfWriter(path) as writer:
        amp = writer.add_stream(HEADER)
        cues = writer.add_stream(stream_xml("cues", "Markers", 0, [""], channel_format="string"))
        if not in_turns and measured:
            for stream, at_s in ((s, t) for s in (amp, cues) for t in range(0, 21, 5)):
                writer.clock_offset(stream, LSL_S + at_s, 0.0)
        for half in range(40):
            rows = np.arange(125 * half, 125 * half + 125)
            writer.write(amp, SAMPLES[rows], eeg_zero + rows / 250)
            due = [marker_zero + time for time in CUES_S if int(2 * time) == half]
            writer.write(cues, ["go"] * len(due), due)
            if in_turns:
                writer.flush()
                for stream in (amp, cues) * (measured and half % 10 == 9):
                    writer.clock_offset(stream, LSL_S + (half + 1) / 2, 0.0)
    return open_recording(path)


@pytest.mark.parametrize(
    ("eeg_zero", "marker_zero", "options", "within_s"),
    [
        (UNIX_S, LSL_S, {}, 0.01),
        (0.0, LSL_S, {}, 0.01),
        (UNIX_S, LSL_S, {"in_turns": False}, 0.01),
        (0.0, LSL_S, {"in_turns": False}, 0.01),
        (LSL_S, UNIX_S, {}, 0.5),
        (LSL_S, 0.0, {}, 0.5),
        (UNIX_S, 0.0, {}, 0.5),
        (UNIX_S, LSL_S, {"measured": False}, 0.5),
    ],
)
def test_markers_on_another_clock_are_aligned(tmp_path, eeg_zero, marker_zero, options, within_s):
    recording = record(tmp_path / "a.xdf", eeg_zero, marker_zero, **options)
    np.testing.assert_allclose([event.time for event in recording.events], CUES_S, atol=within_s)
    assert "clocks of the EEG and of cues differ" in recording.notes[-1]


@pytest.mark.parametrize(("marker_zero", "measured"), [(UNIX_S, True), (0.0, False)])
def test_clocks_that_cannot_be_aligned_are_said_to_differ(tmp_path, marker_zero, measured):
    recording = record(tmp_path / "a.xdf", LSL_S, marker_zero, in_turns=False, measured=measured)
    assert recording.events[0].time == pytest.approx(marker_zero - LSL_S + 2.1)
    assert "differ" in recording.notes[-1]


@pytest.mark.parametrize("zero", [LSL_S, UNIX_S])
def test_markers_on_the_eegs_clock_are_left_alone(tmp_path, zero):
    recording = record(tmp_path / "a.xdf", zero, zero)
    assert events(recording) == [(time, "go") for time in CUES_S]
    assert recording.notes == ()


def test_numeric_streams_are_kept_apart_and_the_others_are_named(tmp_path):
    stamps = np.arange(5000) / 250
    with XdfWriter(tmp_path / "a.xdf") as writer:
        writer.write(writer.add_stream(HEADER), SAMPLES, stamps)
        for name, kind, rate, values, times in (
            ("rating", "Markers", 0, [1], [2.0]),
            ("gui", "Markers", 250, np.arange(5000) // 5 == 150, stamps),
            ("photodiode", "Trigger", 250, SAMPLES[:, 0], stamps),
            ("band", "PPG", 64, [1], [0.0]),
        ):
            writer.write(writer.add_stream(stream_xml(name, kind, rate, [""])), values, times)
    recording = open_recording(tmp_path / "a.xdf")
    assert events(recording) == [(2.0, "rating/1"), (3.0, "gui/1")]
    assert "band (PPG)" in recording.notes[0]
    assert "photodiode carries noise" in recording.notes[1]


def test_annotations_survive_a_noisy_trigger(tmp_path):
    noise = edfio.EdfSignal(931 + np.random.default_rng(0).normal(0, 1, 5000), 250, label="Trigger")
    path = write_edf(tmp_path / "a.edf", SAMPLES, events=[(1.0, "go")], others=[noise])
    recording = open_recording(path)
    assert events(recording) == [(1.0, "go")]
    assert "Trigger carries noise" in recording.notes[-1]


@pytest.fixture
def bids(tmp_path):
    path = write_edf(tmp_path / "sub-01_task-odd_eeg.edf", SAMPLES, events=[(1.0, "standard")])

    def open_with(kind, text):
        path.with_name(f"sub-01_task-odd_{kind}.tsv").write_text(text.replace(",", "\t"))
        return open_recording(path)

    return open_with


def test_bids_events(bids):
    recording = bids(
        "events",
        "onset,duration,trial_type,value\n1.0,n/a,standard,1\n2,0,key,7\n3,0,key,8.0\n"
        "4,0,n/a,9\nn/a,0,key,7\n5,2,BAD_talk,n/a\n9,3,n/a,boundary\n",
    )
    names = ["standard", "key/7", "key/8", "9", "BAD_talk", "boundary"]
    assert events(recording) == list(zip([1, 2, 3, 4, 5, 9], names, strict=True))
    assert (recording.flaws.seams, recording.flaws.bad_spans[0].duration_s) == ((9.0,), 2.0)
    assert "Its rows without an onset are left out: 1." in recording.notes


def test_a_damaged_bids_table_costs_only_itself(bids):
    recording = bids("events", "onset,trial_type\nsoon,target\n")
    assert events(recording) == [(1.0, "standard")]
    assert "line 2" in recording.notes[-1]


def test_bids_channels(bids):
    recording = bids("channels", "name,type,status\nFP1,EOG,good\nC3,EEG,bad\nC4,EEG,n/a\n")
    assert recording.channels == ("Fp2", *SITES[3:])
    assert "Fp1, C3" in recording.notes[-1]
