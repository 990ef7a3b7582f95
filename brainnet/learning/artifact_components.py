"""Tell the eye and heart components of an ICA from those of the brain.

The rules are strict, since a brain source that is wrongly removed is lost for good.
"""

import numpy as np
from scipy import signal, stats
from scipy.ndimage import uniform_filter1d

# A site whose unit vector points this far towards the nose is on the forehead: Fp and AF.
_FOREHEAD_Y = 0.72
_SLOW_HZ = 5.0
_BEATS_A_MINUTE = (35, 180)


def is_eye(source: np.ndarray, pattern: np.ndarray, rate: float, positions: np.ndarray) -> bool:
    """Whether a component is slow and has the scalp pattern of blinks or of sideways glances.

    ``source`` is (samples,), ``pattern`` is (channels,), and ``positions`` is (channels, 3) with
    NaN for unknown sites.
    """
    known = np.isfinite(positions).all(axis=1)
    x, y, z = positions[known].T
    behind = y < 0.2
    if behind.sum() < 2 or behind.all():
        return False
    # Measured from the sites that the eyes hardly reach, the pattern is the same in any reference.
    weights = pattern[known] - np.median(pattern[known][behind])
    peak = np.abs(weights).argmax()
    if np.sqrt(np.mean(weights[behind] ** 2)) >= 0.3 * abs(weights[peak]):
        return False
    weights = weights / weights[peak]

    freqs, power = signal.welch(source, rate, nperseg=min(len(source), round(2 * rate)))
    if power[freqs <= _SLOW_HZ].sum() < 0.55 * power[freqs <= 40].sum():
        return False

    if y[peak] > _FOREHEAD_Y and stats.kurtosis(source) > 2:
        # One loose forehead electrode is slow and spiky too, but no other site shares it.
        return bool(np.sort(np.abs(weights[y > 0.4]))[-2:].min() > 0.25 and (y > 0.4).sum() > 1)
    beside_an_eye = (y > 0.25) & (np.abs(x) > 0.5) & (z < 0.45)
    opposite = weights[beside_an_eye & (x * x[peak] < 0)]
    return bool(beside_an_eye[peak] and opposite.size and opposite.min() < -0.4)


def is_heart(source: np.ndarray, rate: float) -> bool:
    """Whether a component, (samples,), is a steady train of sharp beats."""
    band = signal.butter(2, (8, min(35, 0.45 * rate)), "bandpass", fs=rate, output="sos")
    energy = uniform_filter1d(signal.sosfiltfilt(band, source) ** 2, max(1, round(0.06 * rate)))
    slowest, fastest = (round(60 * rate / beats) for beats in _BEATS_A_MINUTE)
    # Every stretch as long as the slowest pulse holds a beat.
    stretches = energy[: len(energy) // slowest * slowest].reshape(-1, slowest)
    beat_energy = np.median(stretches.max(axis=1))
    if beat_energy < 6 * np.median(energy):
        return False
    beats, _ = signal.find_peaks(energy, height=0.4 * beat_energy, distance=fastest)
    intervals = np.diff(beats)
    if len(intervals) < 10 or np.median(intervals) > slowest:
        return False
    steady = np.abs(np.diff(intervals)) < 0.15 * intervals[1:]
    if steady.mean() < 0.7:
        return False
    # A pulse also shows faintly in sources that are nearly all brain, and those must stay.
    half = round(np.median(intervals) / 2)
    whole = beats[(beats >= half) & (beats < len(source) - half)]
    cycles = source[whole[:, None] + np.arange(-half, half)]
    return bool(np.median(cycles, axis=0).var() > 0.2 * np.median(cycles.var(axis=1)))
