import mne
import numpy as np
import pytest
from scipy import signal

from brainnet.learning.ica import artifact_projection
from devices.electrodes.labels import standard_name
from devices.electrodes.positions import position

RATE = 120
SITES = ["Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7", "C3", "Cz", "C4", "T8", "Pz", "O1", "O2"]


def positions(names):
    return np.array([position(name) for name in names])


@pytest.fixture(scope="module")
def blinking(data):
    raw = mne.io.read_raw_edf(data / "eegmmidb" / "S003R01.edf", preload=True, verbose="error")
    raw.filter(1, 40, verbose="error").resample(RATE, verbose="error")
    return raw.get_data().T * 1e6, [standard_name(name) for name in raw.ch_names]


def brain(seed=0, n_sources=12):
    """A minute of smooth sources, mixed at random: fewer sources than channels."""
    rng = np.random.default_rng(seed)
    sources = signal.lfilter([1], [1, -0.8], rng.laplace(size=(60 * RATE, n_sources)), axis=0)
    return sources @ rng.normal(size=(n_sources, len(SITES)))


def heartbeat(n_samples):
    beats = np.cumsum(np.random.default_rng(1).normal(0.85, 0.03, 90))
    lag = np.arange(n_samples)[:, None] / RATE - beats
    return (np.exp(-((lag / 0.015) ** 2)) + 0.2 * np.exp(-(((lag - 0.25) / 0.05) ** 2))).sum(axis=1)


@pytest.mark.parametrize("average_reference", [False, True])
@pytest.mark.parametrize("montage", [None, ["Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2"]])
def test_real_blinks_go_and_alpha_stays(blinking, montage, average_reference):
    samples, names = blinking
    if montage:
        samples, names = samples[:, [names.index(name) for name in montage]], montage
    if average_reference:
        samples = samples - samples.mean(axis=1, keepdims=True)
    projection = artifact_projection(samples, RATE, positions(names))
    cleaned = samples @ projection.matrix.T

    assert projection.removed[0].kind == "eye"
    front, back = names.index("Fp1"), names.index("O1")
    blinks = np.abs(samples[:, front]) > 3 * samples[:, front].std()
    assert np.abs(cleaned[blinks, front]).mean() < 0.15 * np.abs(samples[blinks, front]).mean()
    alpha = signal.butter(4, (8, 12), "bandpass", fs=RATE, output="sos")
    before, after = signal.sosfiltfilt(alpha, [samples[:, back], cleaned[:, back]])
    calm = np.convolve(blinks, np.ones(RATE), "same") == 0
    assert np.corrcoef(before[calm], after[calm])[0, 1] > 0.9
    np.testing.assert_allclose(projection.matrix @ projection.matrix, projection.matrix, atol=1e-3)


def test_a_heartbeat_added_to_real_eeg_is_removed(blinking):
    samples, names = blinking
    pattern = 100 * positions(names) @ [1.0, 0.3, 0.0]
    pulse = np.outer(heartbeat(len(samples)), pattern)
    projection = artifact_projection(samples + pulse, RATE, positions(names))
    assert "heart" in [component.kind for component in projection.removed]
    assert np.linalg.norm(projection.matrix @ pattern) < 0.25 * np.linalg.norm(pattern)


def test_rank_deficient_data_with_gaps_a_dead_channel_and_unknown_sites():
    clean = brain()
    samples = clean + np.outer(heartbeat(len(clean)), 80 * positions(SITES)[:, 0])
    samples[:, 4] = clean[:, 4] = 0
    samples[500:560] = np.nan
    unknown = np.full((len(SITES), 3), np.nan)
    projection = artifact_projection(samples, RATE, unknown)
    assert [component.kind for component in projection.removed] == ["heart"]
    error = (samples @ projection.matrix.T - clean)[600:]
    assert error.std() < 0.25 * (samples - clean)[600:].std()
    np.testing.assert_array_equal(
        artifact_projection(samples, RATE, unknown).matrix, projection.matrix
    )


def test_brain_rhythms_and_hum_are_left_alone():
    time = np.arange(60 * RATE) / RATE
    bursts = np.sin(2 * np.pi * 4.5 * time) * (np.sin(2 * np.pi * 0.1 * time) > 0.8)
    midline = np.exp(4 * (positions(SITES) @ position("Fz") - 1))
    samples = brain() + np.outer(60 * bursts, midline)
    samples[:, 0] += 30 * np.sin(2 * np.pi * 50 * time)
    projection = artifact_projection(samples, RATE, positions(SITES))
    assert not projection.skipped
    np.testing.assert_array_equal(projection.matrix, np.eye(len(SITES)))


@pytest.mark.parametrize(
    ("samples", "reason"),
    [
        (brain()[:, :4], "8 channels or more, and there are 4"),
        (brain()[:600], "20 s of usable signal, and there are 5"),
        (brain()[:10], "there are 0"),
        (0 * brain(), "there are 0"),
        (brain(n_sources=2), "than the 2 in this signal"),
    ],
)
def test_it_is_skipped_with_a_reason(samples, reason):
    n_channels = samples.shape[1]
    projection = artifact_projection(samples, RATE, positions(SITES[:n_channels]))
    assert reason in projection.skipped
    np.testing.assert_array_equal(projection.matrix, np.eye(n_channels))
