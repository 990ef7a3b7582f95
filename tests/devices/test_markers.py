"""Which streams carry events or EEG, and how values become events."""

import numpy as np
import pytest

from devices.layout import carries_eeg
from devices.markers import MarkerDecoder, code_onsets, is_marker_stream
from devices.profiles.description import Description
from tests.devices.files.making import SITES


def stream(kind, rate=0, values="float32", labels=("",), name="app"):
    return Description(name, kind, rate, tuple(labels), channel_format=values)


@pytest.mark.parametrize(
    ("source", "carries"),
    [
        (stream("Markers", 250), "events"),
        (stream("Trigger", 0, "int32"), "events"),
        (stream("LSL_Marker_Strings", 0, "string"), "events"),
        (stream("BCI", 100, "string"), "events"),
        (stream("", name="TriggerBox"), "events"),
        (stream("Alerts", 0, "string"), ""),
        (stream("PPG", 64), ""),
        (stream("EEG", 250, name="MarkerCap"), "EEG"),
        (stream("signal", 128, labels=SITES), "EEG"),
        (stream("signal", 128, labels=["Cz"]), "EEG"),
        (stream("signal", 128, labels=["x", "y", "z"]), ""),
        (stream("Impedance", 250, labels=SITES), ""),
    ],
)
def test_what_a_stream_carries(source, carries):
    assert is_marker_stream(source) == (carries == "events")
    assert carries_eeg(source) == (carries == "EEG")


def decoded(source, rows, times, size):
    decoder = MarkerDecoder(source)
    pieces = [(rows[at : at + size], times[at : at + size]) for at in range(0, len(rows), size)]
    return [(event.time, event.name) for piece in pieces for event in decoder.events(*piece)]


@pytest.mark.parametrize("size", [1, 3, 100])
@pytest.mark.parametrize(
    ("source", "values", "step_s", "expected"),
    [
        (stream("Markers", 250), [0, 0, 2, 2, 0, 2, -1, np.nan], 0.004, {2: "2", 5: "2", 6: "-1"}),
        (stream("Markers", 100), [1, 1, 2], 1.0, {0: "1", 1: "1", 2: "2"}),
        (stream("Markers", 250), [0, 0, 3, 3, 3], [0, 0.001, 0.1, 0.2, 0.3], {2: "3"}),
        (stream("Markers"), [0, 1, 1], 0.001, {0: "0", 1: "1", 2: "1"}),
        (stream("Markers", 9, "string"), ["", "0", "a\xa0b", "a b"], 1.0, {2: "a b", 3: "a b"}),
    ],
    ids=["levels", "only events", "held in bursts", "no rate", "text"],
)
def test_samples_become_events_whatever_the_chunks(source, values, step_s, expected, size):
    times = step_s if isinstance(step_s, list) else [at * step_s for at in range(len(values))]
    found = decoded(source, [[value] for value in values], times, size)
    assert found == [(times[at], name) for at, name in expected.items()]


def test_trigger_lines_in_one_stream_are_told_apart():
    source = stream("Trigger", 250, labels=["light", "key"])
    found = decoded(source, [[0, 0], [1, 0], [1, 1]], [0, 0.004, 0.008], 9)
    assert [name for _, name in found] == ["light/1", "key/1"]


NOISE = np.random.default_rng(0).normal(0, 1, 2000)
PULSES = np.where(np.arange(2000) % 500 == 100, 5.0, 0.0)


@pytest.mark.parametrize(
    "values",
    [NOISE + 931, NOISE * 0.3, (NOISE * 3).round(), (NOISE > 1.2) + 931.0, np.arange(2000.0)],
    ids=["offset", "faint", "whole", "flicker", "counter"],
)
def test_noise_on_a_trigger_is_no_event(values):
    assert code_onsets([values]) is None


@pytest.mark.parametrize("noise", [0, 0.02])
def test_clear_pulses_are_events_even_on_an_analogue_input(noise):
    onsets = code_onsets(np.split(PULSES + noise * NOISE, 2))
    assert onsets == [(at, "5") for at in (100, 600, 1100, 1600)]


def test_quick_triggers_are_not_noise():
    assert len(code_onsets([np.where(np.arange(2000) % 10 == 5, 1.0, 0.0)])) == 200
