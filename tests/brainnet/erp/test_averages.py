import numpy as np
import pytest
from scipy import stats

from brainnet.erp.averages import average, find_effect, p300_peaks, wavelet_p300

TIMES = np.arange(-50, 250) / 250


def bump(latency_s, width_s=0.08, times=TIMES):
    return np.exp(-0.5 * ((times - latency_s) / width_s) ** 2)


def test_the_band_is_scipys_confidence_interval():
    epochs = np.random.default_rng(0).normal(size=(7, 2, 5))
    mean, margin = average(epochs)
    expected = stats.ttest_1samp(epochs, 0).confidence_interval()
    assert np.array([mean - margin, mean + margin]) == pytest.approx(np.array(expected))


@pytest.mark.parametrize("rate", [128, 160, 250, 256, 1000])
def test_the_wavelet_p300_keeps_the_slow_wave_and_drops_alpha(rate):
    times = np.arange(-0.1, 0.923, 1 / rate)
    slow = 10 * bump(0.4, 0.1, times)
    p300 = wavelet_p300(slow + 5 * np.sin(2 * np.pi * 10 * times), rate)
    assert np.abs(p300 - slow)[(times > 0.2) & (times < 0.7)].max() < 1


def test_the_peak_is_a_turn_of_either_sign_and_not_another_waves_flank():
    waves = np.array([-5 * bump(0.35), 9 * bump(0.2, 0.05) + 2 * bump(0.5)])
    assert TIMES[p300_peaks(waves, TIMES)] == pytest.approx([0.35, 0.5], abs=0.005)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_effect_of_either_sign_is_found_with_scipys_t(sign):
    rare, common = np.split(np.random.default_rng(0).normal(size=(120, 3, 300)), [20])
    rare[:, 1] += 3 * sign * bump(0.32, 0.02)
    effect = find_effect(rare, common, TIMES)
    assert (effect.p_value < 0.05).tolist() == [False, True, False]
    assert TIMES[effect.peak[1]] == pytest.approx(0.32, abs=0.015) and sign * effect.t[1] > 0
    assert effect.t == pytest.approx(stats.ttest_ind(rare, common)[0][range(3), effect.peak])


@pytest.mark.parametrize("paired_with", [None, 30])
def test_noise_shows_an_effect_at_the_stated_rate(paired_with):
    rng, found = np.random.default_rng(1), 0
    for _ in range(300):
        reference = paired_with and rng.normal(size=(paired_with, 3, 30))
        effect = find_effect(rng.normal(size=(8, 3, 30)), reference, TIMES[::10], 199)
        found += effect.p_value.min() <= 0.05
    assert 5 <= found <= 27
