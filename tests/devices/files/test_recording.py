import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.files.opening import open_recording
from devices.files.rates import measured_rate
from tests.devices.files.making import SITES, eeg, table, write_edf, write_xdf

SAMPLES = eeg(75_000, 8)


def write_csv(path, samples):
    rows = ([i / 250, *row] for i, row in enumerate(samples.tolist()))
    path.write_text(table(f"time,{','.join(SITES)}\n", rows))
    return path


@pytest.fixture(scope="module", params=[write_edf, write_xdf, write_csv])
def recording(request, tmp_path_factory):
    """Five minutes, which take three blocks."""
    return open_recording(request.param(tmp_path_factory.mktemp("long") / "a", SAMPLES))


@given(st.integers(0, 75_000), st.integers(0, 75_000))
def test_any_span_has_just_its_samples(recording, first, stop):
    samples, times = recording.read(first / 250, stop / 250)
    np.testing.assert_allclose(samples, SAMPLES[first:stop], atol=0.01)
    np.testing.assert_allclose(times, np.arange(first, stop) / 250, atol=1e-9)


@pytest.mark.parametrize("first", [0, 32_767, 32_768, 33_000, 74_999])
def test_reading_from_a_sample(recording, first):
    samples = np.concatenate([chunk.samples for chunk in recording.chunks_from(first)])
    np.testing.assert_allclose(samples, SAMPLES[first:], atol=0.01)


def test_times_lead_to_the_nearest_sample(recording):
    indices = np.array([0, 32_767, 32_768, 33_000, 74_999])
    for shift_s in (-0.0015, 0.0015):
        np.testing.assert_array_equal(recording.sample_index(indices / 250 + shift_s), indices)
    assert recording.sample_index([-1, 301]).tolist() == [-1, 75_000]


@pytest.mark.parametrize("write", [write_edf, write_xdf])
def test_memory_does_not_grow_with_length(tmp_path, write):
    peaks = []
    for repeats in (2, 10):
        path = write(tmp_path / str(repeats), np.tile(SAMPLES, (repeats, 1)))
        tracemalloc.start()
        count = sum(len(chunk.times) for chunk in open_recording(path).chunks())
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert count == repeats * len(SAMPLES)
    assert peaks[1] < 1.1 * peaks[0]


@pytest.mark.parametrize("rate", [125, 200, 250, 256, 1000])
def test_the_rate_is_found_despite_bursts_jitter_and_a_pause(rate):
    index = np.arange(60 * rate)
    bursts = (index // 12 + 1) * 12 / rate
    delays = np.random.default_rng(0).exponential(0.005, len(index))[index // 12]
    assert measured_rate(bursts + delays + 30 * (index > 50 * rate)) == rate


def test_exact_stamps_keep_an_unusual_rate():
    assert measured_rate(np.arange(1000) / 254.0) == 254
    assert measured_rate(np.zeros(1000)) is None
