"""Epochs: cut out of a recording, filtered, baseline-corrected and screened by amplitude.

No rule of rejection sees which event an epoch follows. Some recordings are separate trials joined
end to end. Filtering across such a join smears one trial into the next, and what precedes an event
there is the end of another trial, not a baseline.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import signal

from brainnet.networks.segments import runs

EARLY_BASELINE_S = 0.05
"""With no samples before the event, the baseline is this first stretch, ahead of any response."""
USUAL_LIMIT_UV = 100.0

_FILTER_ORDER = 4
_LOWEST_RATE = 250.0
_LONGEST_BRIDGE_S = 0.025
_TIMES_THE_MEDIAN = 2.0
_FLAT_UV = 0.01
_SEARCH_S = 3.0
_SHORTEST_TRIAL_S = 0.3
_FEWEST_TRIALS, _MOST_TRIALS = 5, 60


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
    pieces: Sequence[tuple[int, int]] | None = None,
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
        From `trial_limits`. The window then shrinks to the trial, and each trial is
        filtered alone, with no high-pass, for which it is too short.
    pieces
        The rows ``[start, stop)`` of each unbroken stretch; by default all rows are one. Each is
        filtered alone, and whatever an epoch holds from outside its onset's piece is NaN.
    """
    step = max(1, int(rate // max(_LOWEST_RATE, 4 * band_hz[1])))
    first, last = (round(limit_s * rate / step) for limit_s in window_s)
    lags = step * np.arange(first, last + 1)
    if trial:
        lags = lags[(lags >= trial[0]) & (lags < trial[1])]
    if len(lags) < 2:
        raise ValueError("The window holds fewer than two samples of a trial.")
    sections = _design(0.0 if trial else band_hz[0], band_hz[1], rate)
    epochs = np.full((len(onsets), samples.shape[1], len(lags)), np.nan, dtype=np.float32)
    for start, stop in [(0, len(samples))] if pieces is None else pieces:
        if (own := (onsets >= start) & (onsets < stop)).any():
            epochs[own] = _cut(
                samples[start:stop], rate, onsets[own] - start, lags, sections, trial
            )
    return Epochs(epochs, lags / rate, rate / step)


def _cut(
    samples: np.ndarray,
    rate: float,
    onsets: np.ndarray,
    lags: np.ndarray,
    sections: np.ndarray,
    trial: tuple[int, int] | None,
) -> np.ndarray:
    rows = onsets[:, None] + lags
    outside = (rows < 0) | (rows >= len(samples))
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
    return epochs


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


def trial_limits(samples: np.ndarray, rate: float, onsets: np.ndarray) -> tuple[int, int] | None:
    """The samples ``[start, stop)`` about each onset that are one trial; None if continuous.

    ``samples`` is (samples, channels), and ``onsets`` are rows of it. Trials count as joined if
    the onsets tile the recording exactly, or if the signal jumps at one lag from every onset.
    """
    onsets = np.unique(onsets[(onsets >= 0) & (onsets < len(samples))])
    if len(onsets) < 2:
        return None
    spacing = int(np.diff(onsets).min())
    if spacing < _SHORTEST_TRIAL_S * rate:
        return None
    jumps = _jump_lags(samples, rate, onsets)
    before = jumps[(jumps <= 1) & (jumps > -spacing)]
    if before.size:
        start = min(int(before.max()), 0)
        return start, int(jumps[jumps > 1].min(initial=start + spacing))
    tiled = np.array_equal(onsets, np.arange(0, len(samples), spacing))
    return (0, spacing) if tiled and len(samples) % spacing == 0 else None


def _jump_lags(samples: np.ndarray, rate: float, onsets: np.ndarray) -> np.ndarray:
    """The lags at which a sample is unrelated to the one before it, trial after trial."""
    reach = round(_SEARCH_S * rate)
    lags = np.arange(-reach, reach + 1)
    if len(onsets) < _FEWEST_TRIALS:
        return lags[:0]
    onsets = onsets[:: -(-len(onsets) // _MOST_TRIALS)]
    rows = onsets[:, None] + lags
    sizes = np.zeros(rows.shape, dtype=np.float32)
    for channel in samples.T[:: -(-samples.shape[1] // 16)]:
        steps = np.nan_to_num(channel.take(rows, mode="clip") - channel.take(rows - 1, mode="clip"))
        # A stimulus artifact jumps too, but in the same way each time.
        steps = np.abs(steps - np.median(steps, axis=0))
        if steps.any():
            sizes += steps / steps.mean()
    size = np.median(sizes, axis=0)
    usual = np.median(size)
    excess = size - usual
    beside = np.maximum(np.roll(excess, 1), np.roll(excess, -1))
    # The third test is against chance, which matters with few trials and few channels.
    return lags[(excess > usual) & (excess > 3 * beside) & (excess > 12 * np.median(abs(excess)))]
