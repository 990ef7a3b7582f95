"""Eye and heart artifacts removed by ICA, as one fixed matrix that can be applied causally.

The rules are strict, since a brain source that is wrongly removed is lost for good.
"""

import warnings
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import signal, stats
from scipy.ndimage import uniform_filter1d
from sklearn.decomposition import FastICA
from sklearn.exceptions import ConvergenceWarning

# A site whose unit vector points this far towards the nose is on the forehead: Fp and AF.
_FOREHEAD_Y = 0.72
_SLOW_HZ = 5.0
_BEATS_A_MINUTE = (35, 180)

MIN_CHANNELS = 8
MIN_DURATION_S = 20.0

_MAX_COMPONENTS = 32
_MAX_FIT_SAMPLES = 20_000
# Directions with less than this share of the largest variance hold only rounding error.
_RANK_TOLERANCE = 1e-6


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


@dataclass(frozen=True, eq=False)
class Component:
    """A component that the projection removes."""

    kind: Literal["eye", "heart"]
    variance_share: float
    """Of the variance of all channels together."""
    pattern: np.ndarray
    """(channels,): its scalp pattern, in µV for one standard deviation of its source."""


@dataclass(frozen=True, eq=False)
class ArtifactProjection:
    """The result of `artifact_projection`."""

    matrix: np.ndarray
    """(channels, channels), applied as ``matrix @ sample``. The identity if nothing is removed."""
    removed: tuple[Component, ...] = ()
    skipped: str = ""
    """Why no ICA was fitted, as a sentence for the user; empty if one was."""


def artifact_projection(
    samples: np.ndarray, rate: float, positions: np.ndarray, seed: int = 0
) -> ArtifactProjection:
    """Fit FastICA, and return the projection that removes its eye and heart components.

    Parameters
    ----------
    samples
        (samples, channels) in µV, high-passed at about 1 Hz, in the reference that the
        projection will be applied to. They may be rank-deficient. Rows with NaN are left out.
    positions
        (channels, 3) unit vectors: x to the right, y to the nose, z up. NaN for an unknown site.
    """
    n_channels = samples.shape[1]
    if positions.shape != (n_channels, 3):
        raise ValueError(f"positions must have shape ({n_channels}, 3), not {positions.shape}.")
    identity = np.eye(n_channels)
    if n_channels < MIN_CHANNELS:
        reason = f"ICA needs {MIN_CHANNELS} channels or more, and there are {n_channels}."
        return ArtifactProjection(identity, skipped=reason)
    clean = _without_gross_faults(samples, rate)
    if len(clean) < MIN_DURATION_S * rate:
        reason = (
            f"ICA needs {MIN_DURATION_S:.0f} s of usable signal, "
            f"and there are {len(clean) / rate:.0f}."
        )
        return ArtifactProjection(identity, skipped=reason)

    clean -= clean.mean(axis=0)
    variances, directions = np.linalg.eigh(clean.T @ clean / len(clean))
    rank = int(np.sum(variances > _RANK_TOLERANCE * variances[-1]))
    # The average reference takes one dimension from a montage that is large enough.
    if rank < MIN_CHANNELS - 1:
        reason = f"ICA needs more independent channels than the {rank} in this signal."
        return ArtifactProjection(identity, skipped=reason)

    # An unmixing matrix is reliable with some 20 samples for each of its entries.
    n_components = min(rank, _MAX_COMPONENTS, int(np.sqrt(len(clean) / 20)))
    basis, spread = directions[:, -n_components:], np.sqrt(variances[-n_components:])
    white = clean @ (basis / spread)
    rotation = _independent_rotation(white, seed)
    unmixing, patterns = rotation @ (basis / spread).T, rotation @ (basis * spread).T

    matrix, removed = identity, []
    for source, row, pattern in zip(rotation @ white.T, unmixing, patterns, strict=True):
        eye = is_eye(source, pattern, rate, positions)
        if eye or is_heart(source, rate):
            matrix = matrix - np.outer(pattern, row)
            share = float(pattern @ pattern / variances.sum())
            removed.append(Component("eye" if eye else "heart", share, pattern))
    removed.sort(key=lambda component: -component.variance_share)
    return ArtifactProjection(matrix, tuple(removed))


def _without_gross_faults(samples: np.ndarray, rate: float) -> np.ndarray:
    """Drop missing rows, flat seconds, and seconds of movement, which would take up components.

    Movement shows on most channels at once. Blinks do not, and so stay.
    """
    finite = samples[np.isfinite(samples).all(axis=1)].astype(np.float64)
    length = round(rate)
    seconds = finite[: len(finite) // length * length].reshape(-1, length, samples.shape[1])
    swing = np.median(np.ptp(seconds, axis=1), axis=1) if len(seconds) else np.zeros(0)
    if not swing.any():
        return finite[:0]
    usual = np.median(swing[swing > 0])
    return seconds[(swing > 0) & (swing < 6 * usual)].reshape(-1, samples.shape[1])


def _independent_rotation(white: np.ndarray, seed: int) -> np.ndarray:
    """(components, components): the rotation that makes whitened samples most independent."""
    rows = np.random.default_rng(seed).permutation(len(white))[:_MAX_FIT_SAMPLES]
    ica = FastICA(whiten=False, max_iter=150, tol=1e-3, random_state=seed)
    with warnings.catch_warnings():
        # Nearly Gaussian brain sources never settle. Artifacts are far from Gaussian, and do.
        warnings.simplefilter("ignore", ConvergenceWarning)
        ica.fit(white[rows].astype(np.float32))
    return ica.components_.astype(np.float64)
