"""Every form of EEG and labels reaches the one training."""

import logging

import mne
import numpy as np
import pytest

import phasewatch as pw
from phasewatch.labelled import labelled_spans
from tests.monitor.engine.scene import RATE, SITES, story, write_xdf

SAMPLES = story(*[("rest", 18), ("focused", 18)] * 2)
STRETCHES = [(18 * i, 18 * i + 18, label) for i, label in enumerate(["unfocused", "focused"] * 2)]
LAYOUT = {"channels": SITES, "rate": RATE}


def raw_with(events):
    return pw.recording_from_array(SAMPLES, SITES, RATE, events).to_mne()


def limits(data, labels=None):
    spans = labelled_spans(data, labels, None, None, pw.Hints(channels=SITES, rate=RATE))
    return [(span.start_s, span.stop_s or 72, span.label) for span in spans]


def test_every_form_of_labels_gives_the_same_spans():
    assert limits(SAMPLES, STRETCHES) == STRETCHES
    assert limits(SAMPLES, np.repeat(["Unfocused", "Focused"] * 2, 18 * RATE)) == STRETCHES
    lasting = [(start, label, stop - start) for start, stop, label in STRETCHES]
    assert limits(raw_with([*lasting, (3, "BAD_blink", 5), (4, "key")])) == STRETCHES
    assert limits(raw_with([(start, label) for start, _, label in STRETCHES])) == STRETCHES
    codes = raw_with([(0, "1"), (9, "1"), (18, "2"), (20, "7"), (36, "1"), (54, "2"), (70, "9")])
    found = limits(codes, {1: "unfocused", 2: "focused", 9: None})
    assert found == [*STRETCHES[:3], (54, 70, "focused")]


def test_an_array_trains_the_model_that_its_manifest_does(tmp_path):
    write_xdf(tmp_path / "ann.xdf", SAMPLES)
    rows = [f"ann.xdf,ann,{label},{start},{stop}" for start, stop, label in STRETCHES]
    (tmp_path / "ann.csv").write_text("\n".join(["file,subject,label,start,stop", *rows]))
    of_manifest = pw.train(tmp_path / "ann.csv")
    of_array = pw.train(SAMPLES, STRETCHES, subjects="ann", **LAYOUT)
    assert of_array.assessment == of_manifest.assessment and of_array.trust == "usable"
    pw.save_model(of_manifest, tmp_path / "ann.model")
    later = story(("rest", 10), ("focused", 10), seed=0)
    readings = pw.score(later, of_array, 0, **LAYOUT)
    assert readings == pw.Scorer(SITES, RATE, tmp_path / "ann.model", 0).push(later)
    assert (readings[90].state, readings[-1].state) == ("unfocused", "focused")


def test_cuts_of_one_raw_are_kept_apart(tmp_path):
    raw_with([]).save(tmp_path / "a_raw.fif", verbose="error")
    raw = mne.io.read_raw_fif(tmp_path / "a_raw.fif", verbose="error")
    cuts = [raw.copy().crop(start, stop - 1 / RATE) for start, stop, _ in STRETCHES]
    result = pw.evaluate(cuts, [label for *_, label in STRETCHES])
    assert result.balanced_accuracy > 0.8 and result.windows == 12


def test_epochs_bring_their_labels_and_leave_their_bad_channels(caplog):
    events = [[3 * i * RATE, 0, 1 + i // 6 % 2] for i in range(24)]
    names = {"unfocused": 1, "focused": 2}
    epochs = mne.Epochs(raw_with([]), events, names, 0, 2, baseline=None, verbose="error")
    epochs.info["bads"] = [SITES[0]]
    with caplog.at_level(logging.INFO, "phasewatch"):
        model = pw.train(epochs, blocks=np.arange(24) // 12)
    assert model.assessment.accuracy > 0.8 and model.assessment.held_out == "blocks"
    assert SITES[0] not in model.sites and model.assessment.summary in caplog.text


def test_people_are_left_out_in_turn():
    people = [story(("rest", 15), ("focused", 15), seed=seed) for seed in range(3)]
    labels = [[(0, 15, "unfocused"), (15, None, "focused")]] * 3
    result = pw.evaluate(people, labels, subjects=["a", "b", "c"], protocol="new-person", **LAYOUT)
    assert list(result.by_person) == ["a", "b", "c"] and result.windows == 30


def test_labels_that_mean_nothing_are_warned_of(caplog):
    model = pw.train(story(("rest", 72)), STRETCHES, **LAYOUT)
    assert model.trust == "failed"
    assert caplog.records[0].levelno == logging.WARNING and "chance" in caplog.text


@pytest.mark.parametrize(
    ("data", "labels", "message"),
    [
        (SAMPLES.T, STRETCHES, "transposed"),
        (SAMPLES * 1e-6, STRETCHES, "Multiply"),
        (SAMPLES, None, "no labelled stretches"),
        (SAMPLES, ["focused", "one"], "2 labels do not fit"),
        (SAMPLES, [(0, 20, "a"), (10, 30, "b")], "do not overlap"),
        (SAMPLES, {"rest": "unfocused"}, "no event is called 'rest'"),
        ([SAMPLES, SAMPLES], ["focused"], "1 labels for 2 recordings"),
        (SAMPLES.reshape(24, -1, len(SITES)).transpose(0, 2, 1), None, "need labels"),
        ([], None, "empty"),
    ],
)
def test_a_mistake_is_named(data, labels, message):
    with pytest.raises(pw.InputError, match=message):
        pw.train(data, labels, **LAYOUT)


def test_evaluate_refuses_what_it_would_have_to_ignore():
    with pytest.raises(pw.InputError, match="protocol='baseline'"):
        pw.evaluate("manifest.csv", "baseline")
    with pytest.raises(pw.InputError, match="tested as it is"):
        pw.evaluate("manifest.csv", model="pretrained", edges=8)
