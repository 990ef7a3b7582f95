import mne
import numpy as np
import pytest
from mne_connectivity import spectral_connectivity_time

from brainnet.networks.phase import mean_plv

THETA = [4, 5, 6, 7, 8]


def test_matches_mne_connectivity_on_real_eeg(data):
    raw = mne.io.read_raw_edf(data / "eegmat/Subject00_2.edf", verbose="error")
    x = 1e6 * raw.get_data(picks=[0, 1, 6, 14], stop=15_000).T
    # Each 3 s window goes to MNE with a second on both sides, for its wavelets.
    padded = np.pad(x, [(500, 500), (0, 0)], mode="edge")
    epochs = np.array([padded[start : start + 2500].T for start in range(0, 15_000, 1500)])
    theirs = spectral_connectivity_time(
        epochs, THETA, "plv", True, sfreq=500, faverage=True, n_cycles=5, padding=1, verbose="error"
    ).get_data("dense")[..., 0]
    ours = mean_plv(x, 500, THETA)
    assert ours.n_windows == 10
    assert np.tril(ours.values) == pytest.approx(np.tril(theirs), abs=0.01)


def test_short_holes_are_bridged_and_long_ones_skipped():
    x = np.random.default_rng(0).standard_normal((3000, 3))
    x[:, 1] = np.roll(x[:, 0], 1)
    x[::50, 2] = x[1000:1600] = np.nan
    result = mean_plv(x + 60_000, 200, THETA)
    assert result.n_windows == 3
    assert result.values[0, 1] > 0.98 and result.values[0, 2] < 0.6


def test_the_window_shrinks_to_short_epochs_but_not_below_two_cycles():
    epochs = np.random.default_rng(0).standard_normal((5, 128, 2))
    assert mean_plv(epochs, 128, THETA)[1:] == (1, 5)
    with pytest.raises(ValueError, match=r"needs 0\.5 s"):
        mean_plv(epochs[:, :50], 128, THETA)
