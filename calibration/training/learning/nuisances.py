"""How blinks and slight muscle tension change the features, so that a classifier can ignore it.

Both pass the quality check, and both look like work: blinks as frontal theta, tension as beta at
the rim of the scalp. Power adds, so they can be laid over the covariances of training windows.
"""

from dataclasses import replace

import numpy as np

from calibration.models.features import FeatureMap
from calibration.pipeline.sites import site_positions
from calibration.training.learning.scalp import footprints
from calibration.training.windows import Windows
from devices.electrodes.positions import EYES

_COPIES = 96
# How much the disturbances of one kind count, against all the training windows.
_WEIGHT = 0.12
# The least and the most added power, as a share of the EEG's in the band where it is strongest.
# Stronger tension is withheld, and stronger blinks are regressed out of the features.
_SHARES = (0.2, 3.0)
# The power in a wavelet goes with its frequency raised to this.
_MUSCLE_SLOPE, _BLINK_SLOPE = 2.0, -3.5


def nuisance_changes(features: FeatureMap, windows: Windows) -> np.ndarray:
    """(n, features): what made-up disturbances do to some of ``windows``, weighted for a fit."""
    rng, sites = np.random.default_rng(0), features.plan.sites
    clean = windows[rng.integers(len(windows), size=_COPIES)]
    rim = np.nan_to_num(1 - site_positions(sites)[:, 2], nan=1.0) + 0.1
    spreads = [footprints(sites, width) * rim for width in (0.1, 0.2, 0.3, 0.4)]
    muscles = np.resize(spreads, (_COPIES, len(sites), len(sites)))
    muscles = muscles * rng.lognormal(0, 0.6, (_COPIES, 1, len(sites)))
    eyes = [
        footprints(sites, width, rng.normal(EYES, 0.08, (_COPIES // 4, 3)))
        for width in (0.4, 0.5, 0.6, 0.7)
    ]
    blinks = np.hstack(eyes).T[:, :, None]
    before = clean.features(features)
    changes = [
        _disturbed(features, clean, sources, slope, rng) - before
        for sources, slope in ((muscles, _MUSCLE_SLOPE), (blinks, _BLINK_SLOPE))
    ]
    return np.nan_to_num(np.vstack(changes)) * np.sqrt(_WEIGHT / _COPIES)


def _disturbed(
    features: FeatureMap,
    windows: Windows,
    sources: np.ndarray,
    slope: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """The features of ``windows`` with independent ``sources``, (windows, sites, n), added."""
    plan, n_sites = features.plan, len(features.plan.sites)
    covariance = windows.covariance.reshape(len(windows), -1, n_sites, n_sites)
    spectrum = np.array([np.mean(np.power(band.freqs, slope)) for band in plan.bands])
    eeg = np.einsum("wii->w", covariance[:, spectrum.argmax()])
    # The floor leaves a pattern faint if the electrodes are far from its source.
    size = np.maximum(np.square(sources).sum(axis=(1, 2)), 0.2)
    least, most = np.log(_SHARES)
    gain = np.exp(rng.uniform(least, most, len(windows))) * eeg / size
    if plan.spatial is not None:
        sources = plan.spatial @ sources
    patterns = sources @ sources.transpose(0, 2, 1)
    added = np.einsum("w,b,wij->wbij", gain, spectrum / spectrum.max(), patterns)
    return replace(windows, covariance=covariance + added).features(features)
