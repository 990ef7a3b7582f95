import mne
import numpy as np
import pytest
from scipy.signal import lfilter

from brainnet.erp.epochs import cut_epochs, screen, trial_limits

WINDOW, BAND = (-0.2, 1.0), (0.1, 30.0)


def wandering(n_samples, n_channels=4, seed=0):
    noise = np.random.default_rng(seed).normal(size=(n_samples, n_channels))
    return lfilter([1], [1, -0.98], noise, axis=0)


@pytest.mark.parametrize(("rate", "step"), [(128, 1), (250, 1), (1000, 4)])
def test_epochs_match_mne_on_top_of_a_large_offset(rate, step):
    samples, onsets = wandering(120 * rate) + 50_000, np.arange(50, 70, 2) * rate
    raw = mne.io.RawArray(samples.T.copy(), mne.create_info(4, rate, "eeg"), verbose="error")
    raw.filter(*BAND, method="iir", verbose="error")
    events = np.c_[onsets, np.zeros((len(onsets), 1), int), np.ones(len(onsets), int)]
    expected = mne.Epochs(raw, events, None, *WINDOW, None, verbose="error").get_data()[..., ::step]

    epochs = cut_epochs(samples, rate, onsets, WINDOW, BAND)
    expected -= expected[..., epochs.times <= 0].mean(axis=-1, keepdims=True)
    assert epochs.rate == rate / step
    assert epochs.samples == pytest.approx(expected, abs=0.01)


def test_a_long_hole_or_an_end_costs_its_epoch_and_a_short_hole_nothing():
    samples = wandering(5000)
    samples[1050:1053, 0] = samples[2050:2100, 1] = np.nan
    epochs = cut_epochs(samples, 250, np.array([10, 1000, 2000, 3000, 4900]), WINDOW, BAND)
    assert screen(epochs.samples, 1000).missing.tolist() == [True, False, True, False, True]


@pytest.mark.parametrize("lead", [0, 50])
def test_joined_trials_are_noticed_and_do_not_leak_into_each_other(lead):
    trials = [wandering(250, seed=seed) + 40 * seed * (-1) ** seed for seed in range(12)]
    samples, onsets = np.concatenate(trials), np.arange(12) * 250 + lead
    limits = trial_limits(samples, 250, onsets)
    assert limits == (-lead, 250 - lead)
    joined = cut_epochs(samples, 250, onsets, WINDOW, BAND, limits)
    alone = cut_epochs(trials[5], 250, onsets[:1], WINDOW, BAND, limits)
    assert joined.times[0] == -lead / 250 and np.array_equal(joined.samples[5], alone.samples[0])


@pytest.mark.parametrize("seed", range(5))
def test_a_stimulus_artifact_in_continuous_eeg_is_no_seam(seed):
    samples, onsets = wandering(20_000, seed=seed), np.arange(1000, 19_000, 400)
    samples[onsets] += 200
    assert trial_limits(samples, 250, onsets) is None


def test_a_blink_costs_an_epoch_and_a_loose_electrode_only_itself():
    epochs = np.random.default_rng(0).normal(0, 5, (20, 8, 100))
    epochs[3, 0, 40:60] += 150
    epochs[5, 1] = 0
    epochs[:, 7] *= 30
    verdict = screen(epochs)
    assert np.flatnonzero(verdict.artifact).tolist() == [3, 5]
    assert np.flatnonzero(verdict.bad_channels).tolist() == [7]
    assert screen(epochs, 100).artifact.all()


def test_a_noisy_amplifier_keeps_its_epochs():
    assert not screen(np.random.default_rng(0).normal(0, 40, (20, 4, 100))).artifact.any()
