"""Event-related averages, their P300, and where two of them differ."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import signal, stats

from brainnet.learning.wavelet_packets import packet_bands

P300_WINDOW_S = (0.25, 0.6)
P300_TOP_HZ = 1000 / 2**8
"""3.9 Hz: the lowest packet of seven levels at 1000 Hz."""

_PERMUTATIONS_AT_ONCE = 100


class Average(NamedTuple):
    """(channels, samples) each, in µV."""

    mean: np.ndarray
    margin: np.ndarray
    """Half the width of the 95 % confidence interval, at each sample alone."""


class Effect(NamedTuple):
    """The clearest departure from zero at each channel, whatever its sign."""

    difference: np.ndarray
    """(channels, samples), in µV."""
    peak: np.ndarray
    """(channels,): the sample, from the event on, at which |t| is largest."""
    t: np.ndarray
    """(channels,), at the peak."""
    p_value: np.ndarray
    """(channels,), corrected for having searched every channel and sample."""


def average(epochs: np.ndarray) -> Average:
    """Average (epochs, channels, samples); there must be two epochs or more."""
    n = len(epochs)
    error = epochs.std(axis=0, ddof=1, dtype=np.float64) / math.sqrt(n)
    return Average(epochs.mean(axis=0, dtype=np.float64), stats.t.ppf(0.975, n - 1) * error)


def wavelet_p300(waves: np.ndarray, rate: float) -> np.ndarray:
    """The part of (..., samples) below 3.9 Hz, rebuilt from its wavelet packet (Chang et al. 2018).

    Packets end at 3.9 Hz only at 125 Hz times a power of two, so other rates are resampled there
    and back. The paper's lower corner, 0.48 Hz, is under one cycle an epoch: it would only take
    away the epoch's mean, which is kept so that amplitudes still count from the baseline.
    """
    packet_rate = 125 * 2.0 ** round(math.log2(rate / 125))
    up, down = Fraction(packet_rate / rate).limit_denominator(32).as_integer_ratio()
    resampled = signal.resample_poly(waves, up, down, axis=-1, padtype="line")
    slow = packet_bands(resampled, packet_rate, [(0, P300_TOP_HZ)], P300_TOP_HZ, "sym8")[0]
    return signal.resample_poly(slow, down, up, axis=-1, padtype="line")[..., : waves.shape[-1]]


def p300_peaks(p300: np.ndarray, times: np.ndarray) -> np.ndarray:
    """(channels,): the sample of the largest peak or trough in ``P300_WINDOW_S``.

    An end of the window counts only where the wave never turns: it is another response's flank.
    """
    inside = (times >= P300_WINDOW_S[0]) & (times <= P300_WINDOW_S[1])
    if not inside.any():
        raise ValueError("The epochs hold nothing from 250 to 600 ms, where the P300 lies.")
    sizes = np.abs(p300)
    turns = (sizes >= np.roll(sizes, 1, axis=-1)) & (sizes >= np.roll(sizes, -1, axis=-1))
    return np.where(inside, sizes + turns * sizes.max(), -1).argmax(axis=-1)


def find_effect(
    epochs: np.ndarray,
    reference: np.ndarray | None,
    times: np.ndarray,
    n_permutations: int = 1999,
    seed: int = 0,
) -> Effect:
    """Test ``epochs`` against ``reference``, or against zero, by the permutation max-|t| test.

    Both are (epochs, channels, samples), and may differ in number. The null distribution comes
    from shuffling the two sets together or, with no reference, from flipping signs.
    """
    rng = np.random.default_rng(seed)
    after = np.flatnonzero(times >= 0)
    difference = epochs.mean(axis=0, dtype=np.float64)
    contrast: np.ndarray
    if reference is None:
        pooled, contrast, freedom = epochs[..., after], np.ones(len(epochs)), len(epochs) - 1
        shuffled = rng.choice([-1.0, 1.0], (n_permutations, len(epochs)))
    else:
        difference -= reference.mean(axis=0, dtype=np.float64)
        pooled = np.concatenate([epochs, reference])[..., after]
        pooled -= pooled.mean(axis=0)
        contrast = (np.arange(len(pooled)) < len(epochs)) - len(epochs) / len(pooled)
        freedom = len(pooled) - 2
        shuffled = rng.permuted(np.tile(contrast, (n_permutations, 1)), axis=1)

    # t rises with the correlation of contrast and data, so one matrix product serves all shuffles.
    columns = pooled.reshape(len(pooled), -1)
    columns = columns / np.maximum(np.linalg.norm(columns, axis=0), np.finfo(np.float32).tiny)
    contrasts = (np.vstack([contrast, shuffled]) / np.linalg.norm(contrast)).astype(columns.dtype)
    parts = np.array_split(contrasts, -(-len(contrasts) // _PERMUTATIONS_AT_ONCE))
    largest = np.concatenate([np.abs(part @ columns).max(axis=1) for part in parts])

    correlation = (contrasts[0] @ columns).reshape(pooled.shape[1:]).astype(np.float64)
    peak = np.abs(correlation).argmax(axis=1)
    r = correlation[np.arange(len(peak)), peak]
    t = r * np.sqrt(freedom / np.maximum(1 - r**2, 1e-12))
    p_value = (largest[:, None] >= np.abs(r) - 1e-5).mean(axis=0)
    return Effect(difference, after[peak], t, p_value)
