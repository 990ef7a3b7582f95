"""The 31 features an electrode of Gao et al. 2020, doi:10.12178/1001-0548.2020013."""

import numpy as np
import pywt

_RATE = 250.0
_TIMES = np.arange(-50, 250) / _RATE
FEATURE_WINDOW_S = (0.4, 0.6)
_SPECTRUM_POINTS = 512
_SMALLEST_PEAK_UV = 0.1

FEATURES = (
    "maximum",
    "minimum",
    "latency",
    "latency / maximum",
    "positive area",
    "peak-to-peak",
    "peak frequency",
    "mean frequency",
    *(f"wavelet {number}" for number in range(1, 24)),
)


def erp_features(
    waves: np.ndarray, times: np.ndarray, *, window_s: tuple[float, float] = FEATURE_WINDOW_S
) -> np.ndarray:
    """(..., 31) in the order of ``FEATURES``, from (..., samples) in µV, low-passed at 30 Hz.

    The waves are first put on the paper's 300 samples, from −200 ms at 250 Hz, so that features
    mean the same at any rate. Where they are shorter, their first and last values are held. The
    first eight features are from ``window_s``, in µV, s and Hz. The rest are the level-5
    approximation coefficients of the quadratic B-spline wavelet ``bior3.7``.
    """
    inside = (window_s[0] <= _TIMES) & (window_s[1] >= _TIMES)
    if inside.sum() < 2 or times[0] > window_s[0] or times[-1] < window_s[1] - 0.01:
        raise ValueError("The features' window must lie within the epochs, and within −0.2 to 1 s.")
    place = np.interp(_TIMES, times, np.arange(len(times)))
    left = np.minimum(place.astype(int), len(times) - 2)
    epoch = waves[..., left] * (left + 1 - place) + waves[..., left + 1] * (place - left)

    window = epoch[..., inside]
    highest, lowest = window.max(axis=-1), window.min(axis=-1)
    latency_s = _TIMES[inside][window.argmax(axis=-1)]
    # A maximum near zero would make the ratio swamp every other feature.
    divisor = np.copysign(np.maximum(np.abs(highest), _SMALLEST_PEAK_UV), highest)
    centred = window - window.mean(axis=-1, keepdims=True)
    power = np.abs(np.fft.rfft(centred, _SPECTRUM_POINTS)) ** 2
    freqs = np.fft.rfftfreq(_SPECTRUM_POINTS, 1 / _RATE)
    shape = (
        highest,
        lowest,
        latency_s,
        latency_s / divisor,
        np.maximum(window, 0).sum(axis=-1) / _RATE,
        highest - lowest,
        freqs[power.argmax(axis=-1)],
        power @ freqs / np.maximum(power.sum(axis=-1), np.finfo(float).tiny),
    )
    for _ in range(5):
        epoch, _details = pywt.dwt(epoch, "bior3.7")
    return np.concatenate([np.stack(shape, axis=-1), epoch], axis=-1)


def f_score(features: np.ndarray, positive: np.ndarray) -> np.ndarray:
    """The paper's equation 6 for (samples, ...) features and a (samples,) mask of one class.

    It is the squared distances of both class means from the overall mean, over the sum of the
    class variances. A constant feature scores zero.
    """
    overall = features.mean(axis=0)
    between, within = np.zeros_like(overall), np.zeros_like(overall)
    for members in (features[positive], features[~positive]):
        between += (members.mean(axis=0) - overall) ** 2
        within += members.var(axis=0, ddof=int(len(members) > 1))
    return between / (within + 1e-12 * between + np.finfo(overall.dtype).tiny)
