"""SlidingPLV against independent full-rate computations, and its promises as a stream."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import fftconvolve, resample_poly

from brainnet.signal.plv import SlidingPLV

THETA = [4, 5, 6, 7, 8]


def read(path, n_channels, seconds=30):
    raw = mne.io.read_raw_edf(path, verbose="error")
    rate = raw.info["sfreq"]
    return raw.get_data(stop=int(seconds * rate))[:n_channels].T * 1e6, rate


def full_rate_plv(samples, rate, freqs, ends_s, window_s=3.0, n_cycles=5):
    """MNE's wavelets by FFT, and the formula as the paper writes it."""
    samples = samples - samples.mean(axis=0)
    rows, columns = np.triu_indices(samples.shape[1], 1)
    plv = np.zeros((len(ends_s), len(rows)))
    for wavelet in mne.time_frequency.morlet(rate, freqs, n_cycles, zero_mean=True):
        phasors = np.exp(1j * np.angle(fftconvolve(samples, wavelet[:, None], "same", axes=0)))
        for row, end_s in enumerate(ends_s):
            part = phasors[round((end_s - window_s) * rate) : round(end_s * rate)]
            plv[row] += np.abs(part.T @ part.conj())[rows, columns] / len(part) / len(freqs)
    return plv


def largest_error(samples, rate, freqs, **options):
    plv = SlidingPLV(samples.shape[1], rate, freqs, **options)
    ours = plv.push(samples)
    ends_s = plv.window + np.arange(len(ours)) * plv.hop - plv.delay
    rows = np.flatnonzero(ends_s >= plv.window + 1)[::7]
    theirs = full_rate_plv(samples, rate, freqs, ends_s[rows], plv.window, plv.n_cycles)
    return np.abs(ours[rows] - theirs).max()


def coupled_noise(n_samples, n_channels, seed=0):
    rng = np.random.default_rng(seed)
    return 10 * (rng.normal(size=(n_samples, n_channels)) + rng.normal(size=(n_samples, 1)))


@pytest.mark.parametrize("freqs", [THETA, [8, 9, 10, 11, 12], [12, 18, 24, 30]])
@pytest.mark.parametrize(
    ("file", "n_channels"),
    [
        ("eegmat/Subject00_2.edf", 19),
        ("eegmmidb/S003R01.edf", 64),
        ("sam40/Relax_sub_1_trial1.edf", 32),
    ],
)
def test_agrees_with_full_rate_morlet_on_real_eeg(data, file, n_channels, freqs):
    samples, rate = read(data / file, n_channels, seconds=24)
    assert largest_error(samples, rate, freqs) < 0.02


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
def test_agrees_with_mne_connectivity(data):
    from mne_connectivity import spectral_connectivity_time

    samples, rate = read(data / "eegmat/Subject01_1.edf", 19)
    plv = SlidingPLV(19, rate, THETA)
    ours = plv.push(samples)
    for row in 50, 123, 240:
        start = round((row * 0.1 - plv.delay - 1) * rate)
        epoch = samples[start : start + round(5 * rate)].T[None]
        theirs = spectral_connectivity_time(
            epoch, np.array(THETA), method="plv", sfreq=rate, mode="cwt_morlet", n_cycles=5,
            padding=1.0, faverage=True, verbose="error",
        ).get_data("dense")[0, :, :, 0]  # fmt: skip
        assert ours[row] == pytest.approx((theirs + theirs.T)[np.triu_indices(19, 1)], abs=0.02)


@pytest.mark.parametrize("rate", [100, 125, 256, 333.25, 2048, 16384])
def test_any_rate(rate):
    slow = coupled_noise(12 * 80, 3)
    samples = resample_poly(slow, round(rate * 4), 80 * 4, axis=0)
    assert largest_error(samples, rate, THETA) < 0.02


@pytest.mark.parametrize(
    "options", [{"hop": 3.0}, {"hop": 0.25, "window": 2.0}, {"hop": 4.0}, {"n_cycles": 7}]
)
def test_other_windows_hops_and_widths(options):
    assert largest_error(coupled_noise(40 * 250, 5), 250, THETA, **options) < 0.02


def test_a_row_comes_with_the_sample_that_completes_it():
    plv = SlidingPLV(2, 250, THETA)
    samples = coupled_noise(800, 2)
    assert [i + 1 for i in range(800) if len(plv.push(samples[i : i + 1]))] == [750, 775, 800]


@given(st.lists(st.integers(0, 1500), max_size=30), st.sampled_from([128, 250, 333.25]))
def test_any_chunks_give_the_same_rows(cuts, rate):
    samples = coupled_noise(1500, 19)
    whole = SlidingPLV(19, rate, THETA).push(samples)
    plv = SlidingPLV(19, rate, THETA)
    pieces = [plv.push(chunk) for chunk in np.split(samples, sorted(cuts))]
    assert np.array_equal(np.concatenate(pieces), whole)


@given(st.lists(st.tuples(st.integers(0, 39), st.integers(0, 39)), min_size=1, max_size=20))
def test_sparse_edges_equal_the_same_edges_of_the_full_network(edges):
    samples = coupled_noise(1000, 40)
    full = np.ones((11, 40, 40))
    rows, columns = np.triu_indices(40, 1)
    full[:, rows, columns] = full[:, columns, rows] = SlidingPLV(40, 250, THETA).push(samples)
    sparse = SlidingPLV(40, 250, THETA, edges=edges).push(samples)
    assert sparse == pytest.approx(full[:, *np.transpose(edges)], abs=1e-3)


def test_no_drift_over_hours():
    minute = coupled_noise(60 * 100, 4).astype(np.float32)
    plv = SlidingPLV(4, 100, THETA)
    plv.push(minute)
    second_minute = plv.push(minute)
    for _ in range(8 * 60):
        last_minute = plv.push(minute)
    assert np.array_equal(last_minute, second_minute)


def test_offset_and_unit_change_nothing():
    samples = coupled_noise(2000, 4)
    plain = SlidingPLV(4, 250, THETA).push(samples)
    for changed in (
        (samples + 60_000).astype(np.float32),
        samples * 1e-6,
        (samples * 99).astype(int),
    ):
        assert SlidingPLV(4, 250, THETA).push(changed) == pytest.approx(plain, abs=0.003)


def test_locked_channels_give_one_from_the_first_row_and_flat_ones_zero():
    angle = 2 * np.pi * 6 * np.arange(3000) / 250
    samples = np.column_stack([np.sin(angle), np.sin(angle), angle * 0, angle * 0 + 5])
    samples[:10, 3] = 70_000
    plv = SlidingPLV(4, 250, [6], edges=[(0, 1), (0, 2), (2, 3), (3, 3)]).push(samples)
    assert plv[:, 0].min() > 0.995
    assert plv[-1, 1:].max() < 0.05


def test_missing_values_leave_no_trace_once_they_have_passed():
    samples = coupled_noise(4000, 3)
    holed = samples.copy()
    holed[:5, 0], holed[1000:1100, 1], holed[1200, 2] = np.nan, np.nan, np.inf
    clean, bridged = (SlidingPLV(3, 250, THETA).push(x) for x in (samples, holed))
    assert np.isfinite(bridged).all()
    assert bridged[-20:] == pytest.approx(clean[-20:], abs=1e-3)


def test_read_only_and_transposed_chunks():
    samples = coupled_noise(900, 3)
    expected = SlidingPLV(3, 250, THETA).push(samples)
    samples.flags.writeable = False
    for chunk in samples, np.asfortranarray(samples), samples.tolist():
        assert np.array_equal(SlidingPLV(3, 250, THETA).push(chunk), expected)


@pytest.mark.parametrize(
    ("options", "word"),
    [
        ({"freqs": [130]}, "half the rate"),
        ({"freqs": []}, "freqs"),
        ({"hop": 0}, "hop"),
        ({"window": 1e6}, "window"),
        ({"edges": [(0, 4)]}, "0 to 3"),
        ({"edges": [1, 2]}, "pairs"),
    ],
)
def test_bad_settings_are_named(options, word):
    with pytest.raises(ValueError, match=word):
        SlidingPLV(**{"n_channels": 4, "rate": 250, "freqs": THETA, **options})


def test_a_chunk_the_wrong_way_round_is_refused():
    with pytest.raises(ValueError, match=r"\(samples, 4\)"):
        SlidingPLV(4, 250, THETA).push(np.zeros((4, 25)))
