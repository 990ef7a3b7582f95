"""Reject epochs and channels by their amplitude. No rule here sees which event an epoch follows."""

from typing import NamedTuple

import numpy as np

USUAL_LIMIT_UV = 100.0
_TIMES_THE_MEDIAN = 2.0
_FLAT_UV = 0.01


class Screening(NamedTuple):
    """The verdict on each epoch and channel."""

    missing: np.ndarray
    """(epochs,), bool: some of it was not recorded."""
    artifact: np.ndarray
    """(epochs,), bool: it is whole, but a channel is flat or swings beyond its limit."""
    bad_channels: np.ndarray
    """(channels,), bool: left out, and so not held against any epoch."""


def screen(epochs: np.ndarray, limit_uv: float | None = None) -> Screening:
    """Judge ``epochs``, (epochs, channels, samples), by peak-to-peak amplitude.

    A given ``limit_uv`` holds for every channel. By default a channel's limit is 100 µV or twice
    its median swing, whichever is more, so that a noisy amplifier does not lose every epoch. Up
    to a quarter of the channels are then left out, if they are far noisier than the rest or if
    half of the epochs would go for their sake.
    """
    swings = np.ptp(epochs, axis=2)
    absent = np.isnan(swings)
    bad = np.zeros(epochs.shape[1], dtype=bool)
    if limit_uv is not None or absent.all():
        faulty = (swings > (limit_uv or 0)) | (swings < _FLAT_UV)
    else:
        usual = np.ma.median(np.ma.masked_invalid(swings), axis=0).filled(0)
        faulty = (swings > np.maximum(USUAL_LIMIT_UV, _TIMES_THE_MEDIAN * usual)) | (
            swings < _FLAT_UV
        )
        noisy = usual > max(2 * USUAL_LIMIT_UV, 4 * np.median(usual))
        bad = _costly_channels((faulty | absent)[~absent.all(axis=1)], noisy)
    missing = absent[:, ~bad].any(axis=1)
    return Screening(missing, faulty[:, ~bad].any(axis=1) & ~missing, bad)


def _costly_channels(faulty: np.ndarray, noisy: np.ndarray) -> np.ndarray:
    """Add the worst channels to ``noisy`` until half the epochs are clean; none if that fails."""
    bad = noisy.copy()
    while faulty[:, ~bad].any(axis=1).mean() > 0.5:
        if bad.sum() >= len(bad) // 4:
            return noisy
        bad[np.where(bad, -1, faulty.sum(axis=0)).argmax()] = True
    return bad
