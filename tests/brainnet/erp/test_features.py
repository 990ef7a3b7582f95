import numpy as np
import pytest
import pywt

from brainnet.erp.features import FEATURES, erp_features, f_score

TIMES = np.arange(-50, 250) / 250


def bump(latency_s, width_s=0.08, times=TIMES):
    return np.exp(-0.5 * ((times - latency_s) / width_s) ** 2)


def test_the_31_features_of_a_known_wave():
    wave = 10 * bump(0.5, 0.02) - 1
    features = dict(zip(FEATURES, erp_features(wave, TIMES), strict=True))
    assert len(features) == 31
    assert list(features.values())[:4] == pytest.approx([9, -1, 0.5, 0.5 / 9], abs=1e-3)
    assert features["peak-to-peak"] == pytest.approx(10, abs=1e-3)
    assert features["positive area"] == pytest.approx(0.399, abs=0.002)
    assert list(features.values())[8:] == pytest.approx(
        pywt.downcoef("a", wave, "bior3.7", level=5)
    )
    rhythm = erp_features(np.sin(2 * np.pi * 20 * TIMES), TIMES)
    assert rhythm[6:8] == pytest.approx([20, 20], abs=0.7)


def test_features_mean_the_same_at_any_rate_and_in_any_window():
    times = np.arange(1000) / 1000
    assert erp_features(bump(0.5, times=times), times) == pytest.approx(
        erp_features(bump(0.5), TIMES), abs=1e-3
    )
    assert erp_features(bump(0.3), TIMES, window_s=(0.25, 0.45))[2] == pytest.approx(0.3)
    assert np.isfinite(erp_features(np.zeros(300), TIMES)).all()
    with pytest.raises(ValueError, match="within the epochs"):
        erp_features(np.zeros(100), TIMES[:100])


def test_the_f_score_is_the_papers():
    features = np.array([[1.0, 5], [3, 5], [6, 5], [8, 5], [10, 5]])
    expected = ((2 - 5.6) ** 2 + (8 - 5.6) ** 2) / (2 + 4)
    assert f_score(features, np.arange(5) < 2) == pytest.approx([expected, 0])
