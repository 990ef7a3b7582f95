"""Eye and heart artifacts removed by ICA, as one fixed matrix that can be applied causally."""

import warnings
from dataclasses import dataclass
from typing import Literal

import numpy as np
from sklearn.decomposition import FastICA
from sklearn.exceptions import ConvergenceWarning

from brainnet.learning.artifact_components import is_eye, is_heart

MIN_CHANNELS = 8
MIN_DURATION_S = 20.0

_MAX_COMPONENTS = 32
_MAX_FIT_SAMPLES = 20_000
# Directions with less than this share of the largest variance hold only rounding error.
_RANK_TOLERANCE = 1e-6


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
