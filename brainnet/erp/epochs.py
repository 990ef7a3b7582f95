"""Cut filtered, baseline-corrected epochs out of a recording."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from brainnet.networks.segments import runs

EARLY_BASELINE_S = 0.05
"""With no samples before the event, the baseline is this first stretch, ahead of any response."""

_FILTER_ORDER = 4
_LOWEST_RATE = 250.0
_LONGEST_BRIDGE_S = 0.025


@dataclass(frozen=True, eq=False)
class Epochs:
    """Stretches of EEG about events."""

    samples: np.ndarray
    """(epochs, channels, samples), float32 µV. NaN where the recording has no signal."""
    times: np.ndarray
    """(samples,), seconds from the event."""
    rate: float


def cut_epochs(
    samples: np.ndarray,
    rate: float,
    onsets: np.ndarray,
    window_s: tuple[float, float],
    band_hz: tuple[float, float],
    trial: tuple[int, int] | None = None,
) -> Epochs:
    """Filter with zero phase, cut about each onset, and subtract the mean before the event.

    Rates of 500 Hz and more are thinned to between 250 and 500 Hz, if the band allows it.

    Parameters
    ----------
    samples
        (samples, channels) in µV. Runs of NaN up to 25 ms long are bridged.
    onsets
        (epochs,) rows of ``samples``. What lies outside the recording is NaN.
    window_s
        The first and last time of an epoch, both included.
    band_hz
        Corners of a Butterworth filter of order 4. A lower corner of 0 is no high-pass.
    trial
        From `seams.trial_limits`. The window then shrinks to the trial, and each trial is
        filtered alone, with no high-pass, for which it is too short.
    """
    step = max(1, int(rate // max(_LOWEST_RATE, 4 * band_hz[1])))
    first, last = (round(limit_s * rate / step) for limit_s in window_s)
    lags = step * np.arange(first, last + 1)
    if trial:
        lags = lags[(lags >= trial[0]) & (lags < trial[1])]
    if len(lags) < 2:
        raise ValueError("The window holds fewer than two samples of a trial.")
    rows = onsets[:, None] + lags
    outside = (rows < 0) | (rows >= len(samples))
    sections = _design(0.0 if trial else band_hz[0], band_hz[1], rate)

    epochs = np.empty((len(onsets), samples.shape[1], len(lags)), dtype=np.float32)
    for channel in range(samples.shape[1]):
        values, missing = _bridge(samples[:, channel], rate)
        if trial:
            trials = values.take(onsets[:, None] + np.arange(*trial), mode="clip")
            cut = _filter(sections, trials, rate)[:, lags - trial[0]]
        else:
            cut = _filter(sections, values, rate).take(rows, mode="clip")
        cut[outside | missing.take(rows, mode="clip")] = np.nan
        epochs[:, channel] = cut - cut[:, baseline_mask(lags / rate)].mean(axis=1, keepdims=True)
    return Epochs(epochs, lags / rate, rate / step)


def baseline_mask(times: np.ndarray) -> np.ndarray:
    """The samples up to the event or, where those are too few, the first 50 ms."""
    return times <= max(0.0, times[0] + EARLY_BASELINE_S)


def _design(low_hz: float, high_hz: float, rate: float) -> np.ndarray:
    high_hz = min(high_hz, 0.45 * rate)
    if not 0 <= low_hz < high_hz:
        raise ValueError(f"At {rate:g} Hz there is no band from {low_hz:g} to {high_hz:g} Hz.")
    corners, kind = ((low_hz, high_hz), "bandpass") if low_hz else (high_hz, "lowpass")
    return signal.butter(_FILTER_ORDER, corners, kind, fs=rate, output="sos")


def _filter(sections: np.ndarray, values: np.ndarray, rate: float) -> np.ndarray:
    # Mirroring adds no step at the ends, whatever hum the last sample happens to hold.
    padding = min(values.shape[-1] - 1, round(10 * rate))
    centred = values - values.mean(axis=-1, keepdims=True)
    return signal.sosfiltfilt(sections, centred, padtype="even", padlen=padding)


def _bridge(channel: np.ndarray, rate: float) -> tuple[np.ndarray, np.ndarray]:
    """Draw straight lines over NaN, and mark the runs that are too long for that to pass."""
    values = channel.astype(np.float64)
    absent = ~np.isfinite(values)
    if absent.all():
        return np.zeros_like(values), absent
    missing = np.zeros_like(absent)
    if absent.any():
        values[absent] = np.interp(np.flatnonzero(absent), np.flatnonzero(~absent), values[~absent])
        gaps = runs(absent)
        for start, stop in gaps[np.diff(gaps)[:, 0] > _LONGEST_BRIDGE_S * rate]:
            missing[start:stop] = True
    return values, missing
