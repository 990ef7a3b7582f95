"""The quality check, on real faults and on faults laid over real EEG."""

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from brainnet.signal.faults import Fault
from devices.files.opening import open_recording

ONSET = 15 * 500
TIME = np.arange(40 * 500)[:, None] / 500


def noise(shape, rms, band=None):
    values = np.random.default_rng(1).normal(size=shape)
    if band:
        values = sosfilt(butter(4, band, "band", fs=500, output="sos"), values, axis=0)
    return values * rms / values.std()


def between(hops, start_s, stop_s):
    return hops[round(10 * start_s) : round(10 * stop_s)]


def test_real_jaw_and_movement_are_withheld_and_real_blinks_are_not(data, new_pipeline):
    recording = open_recording(data / "formats/openbci-v6-blinks-jaw-alpha.txt")
    hops = new_pipeline(recording.channels, recording.rate).push(recording.read().samples)
    for start_s, stop_s, word in (9, 14.3, "jaw"), (82.6, 85, "jaw"), (86.6, 88.5, "movement"):
        span = between(hops, start_s, stop_s)
        assert not span.scorable.any()
        assert all(word in reason for reason in span.reasons)
        assert span.quality.max() <= 0.3
    assert between(hops, 28, 74).scorable.mean() >= 0.95
    for span in between(hops, 4.5, 6.5), between(hops, 79.5, 81):
        assert span.scorable.all()
        assert (span.faults[:, :2] & Fault.BLINK).any()


def test_seven_dead_channels_give_no_score(data, new_pipeline):
    recording = open_recording(data / "formats/openbci-seven-dead.txt")
    hops = new_pipeline(recording.channels, recording.rate).push(recording.read().samples)
    assert not hops.scorable.any()
    assert "flat" in hops.reasons[-1]


def test_clean_eeg_is_scored(new_pipeline, eeg):
    hops = new_pipeline(eeg[1], 500).push(eeg[0])[38:]
    assert hops.scorable.all()
    assert hops.quality.min() == 1


@pytest.mark.parametrize(
    ("garbage", "word"),
    [
        (lambda x: x * 0, "flat"),
        (lambda x: noise(x.shape, 0.3), "flat"),
        (lambda x: x * 0 - 187_500, "railed"),
        (lambda x: x * np.nan, "missing"),
        (lambda x: x * 0 + 1e30, "missing"),
        (lambda x: np.sin(2 * np.pi * 50 * TIME + np.arange(19)) * 200, "mains"),
        (lambda x: np.sin(2 * np.pi * 60 * TIME) * 80 + noise(x.shape, 2), "mains"),
        (lambda x: x[:, [5] * 19], "identical"),
        (lambda x: x[:, [5] * 19] + noise(x.shape, 0.5), "identical"),
        (lambda x: noise(x.shape, 3000), "noise"),
        (lambda x: np.resize(x[:12], x.shape), "over and over"),
        (lambda x: np.resize(x[:500], x.shape), "over and over"),
    ],
)
def test_garbage_is_never_scored(new_pipeline, eeg, garbage, word):
    samples, channels = eeg
    hops = new_pipeline(channels, 500).push(garbage(samples))
    assert not hops.scorable.any()
    assert word in hops.reasons[-1]
    assert all(np.isfinite(band).all() for band in hops.plv + hops.power)

    # When it sets in later, the score stops within a second or two, and returns after it.
    spoiled = samples.copy()
    spoiled[ONSET : ONSET + 5000] = garbage(samples)[ONSET : ONSET + 5000]
    hops = new_pipeline(channels, 500).push(spoiled)
    assert not between(hops, 17, 28).scorable.any()
    assert between(hops, 34, 40).scorable.all()


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda x: x * 0, Fault.FLAT),
        (lambda x: x * 0 + 187_500, Fault.RAILED),
        (lambda x: np.clip(x * 200, -1000, 1000), Fault.RAILED),
        (lambda x: x * np.nan, Fault.MISSING),
        (lambda x: noise(x.shape, 2000, (1, 20)), Fault.NOISY),
        (lambda x: x + noise(x.shape, 80), Fault.MUSCLE),
    ],
)
def test_one_bad_electrode_neither_stops_the_score_nor_reaches_the_others(
    new_pipeline, eeg, spoil, fault
):
    samples, channels = eeg
    bad = channels.index("C3")
    spoiled = samples.copy()
    spoiled[ONSET:, bad] = spoil(samples[ONSET:, bad])
    clean, hops = (new_pipeline(channels, 500).push(x)[38:] for x in (samples, spoiled))
    assert hops.scorable.all()
    assert np.flatnonzero(~hops.usable[-1]).tolist() == [bad]
    assert (hops.faults[-10:, bad] & fault).any()
    assert "C3" in hops.reasons[-1]
    assert hops.quality[-1] == pytest.approx(18 / 19)
    change = np.delete(np.log(hops.power[0] / clean.power[0]), bad, axis=1)
    assert np.abs(change).max() < 0.2


def test_two_bridged_electrodes_are_named(new_pipeline, eeg):
    samples, channels = eeg
    samples[:, channels.index("P3")] = samples[:, channels.index("O1")]
    hops = new_pipeline(channels, 500).push(samples)
    assert hops.scorable[-1]
    assert "bridged) signal at P3 O1" in hops.reasons[-1]


@pytest.mark.parametrize(("onset", "rms_uv"), [(ONSET, 20), (ONSET, 40), (ONSET, 100), (0, 100)])
def test_held_jaw_tension_is_withheld(new_pipeline, eeg, rms_uv, onset):
    samples, channels = eeg
    near_jaw = np.isin(channels, ["T7", "T8", "F7", "F8", "P7", "P8"])
    muscle = noise(samples.shape, rms_uv, (20, 120)) * np.where(near_jaw, 1, 0.3)
    samples[onset:] += muscle[onset:]
    assert between(new_pipeline(channels, 500).push(samples), 18, 40).scorable.mean() < 0.05


def test_frequent_large_blinks_and_scattered_losses_are_scored(new_pipeline, eeg):
    samples, channels = eeg
    reach = np.array(
        [{"Fp": 1, "F": 0.4}.get(name.rstrip("z0123456789"), 0.1) for name in channels]
    )
    samples += 300 * np.exp(-0.5 * ((TIME % 2.5 - 1) / 0.06) ** 2) * reach
    samples[np.random.default_rng(0).random(len(samples)) < 0.02] = np.nan
    hops = new_pipeline(channels, 500).push(samples)[38:]
    assert hops.scorable.all()
    assert hops.usable.mean() > 0.99
    assert 0.95 < hops.quality.mean() < 0.99
