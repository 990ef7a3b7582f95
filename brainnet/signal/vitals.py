"""What the quality check measures on each channel's conditioned signal."""

from typing import NamedTuple

import numpy as np

from brainnet.compiled import step
from brainnet.signal.conditioning import PER_HOP, RATE
from brainnet.signal.lanes import (
    WIDTH,
    larger,
    load,
    magnitude,
    padded,
    smaller,
    spread,
    store,
    zeros,
)
from brainnet.stages import Given, stage

# Powers in µV² over the last half second; the hop's peak in µV; and the mean squared difference,
# in µV² over about two seconds, from the most similar other channel.
TOTAL, SLOW, BETA, HIGH, PEAK_UV, NEAREST_UV2 = range(6)
N_VITALS = 6
HIGH_TO_BETA_OF_WHITE_NOISE = 6 / 7

_SPAN = RATE // 2
_RING = 64
_BINS_HZ = np.arange(2, 41, 2)
_BAND_OF_BIN = np.select([_BINS_HZ < 6, _BINS_HZ < 14, _BINS_HZ < 28], [TOTAL, SLOW, BETA], HIGH)
_BAND_OF_BIN[_BINS_HZ == 28] = TOTAL
_TAPER = np.hanning(_SPAN + 2)[1:-1]
_FOURIER = np.exp(2j * np.pi * np.outer(_BINS_HZ, np.arange(_SPAN)) / RATE) * _TAPER
_FOURIER *= np.sqrt(2 / (_SPAN * _TAPER @ _TAPER))
_COSINES, _SINES = _FOURIER.real.astype(np.float32), _FOURIER.imag.astype(np.float32)
_DISTANCE_WEIGHT = 0.05
_UNBRIDGED_UV2 = 2.0
_SWING_UV, _LEAST_OF_SWING = 150.0, 0.3
_SELF = np.diag(np.full(WIDTH, np.inf, np.float32))
"""Keeps a channel from being its own nearest."""


class Vitals(NamedTuple):
    """The running state of ``measure_vitals``."""

    done: np.ndarray
    recent: np.ndarray
    distances: np.ndarray
    """(channels, lanes): smoothed squared differences."""


def new_vitals(n_channels: int) -> Vitals:
    """The state before the first hop."""
    lanes = padded(n_channels)
    distances = zeros(n_channels, lanes)
    distances[:] = _UNBRIDGED_UV2
    return Vitals(np.zeros(1, np.int64), zeros(_RING, lanes), distances)


@stage
def measure_vitals(given: Given, n_hops: int) -> int:
    """From conditioned (hops, PER_HOP, lanes) to (hops, N_VITALS, lanes)."""
    (done, recent, distances), signal, vitals = given[0]
    for hop in range(n_hops):
        for lane in range(0, signal.shape[2], WIDTH):
            for vital in range(N_VITALS):
                store(vitals, (hop, vital, lane), spread(0))
            peak = spread(0)
            for row in range(PER_HOP):
                value = load(signal, (hop, row, lane))
                store(recent, ((done[0] + row) % _RING, lane), value)
                peak = larger(peak, magnitude(value))
            store(vitals, (hop, PEAK_UV, lane), peak)
            _add_spectrum(recent, done[0] + PER_HOP - _SPAN, lane, vitals, hop)
            if done[0] >= _SPAN:  # Before that, the filter's delay makes all channels alike.
                _find_nearest(signal, distances, lane, vitals, hop)
        done[0] += PER_HOP
    return n_hops


@stage
def discount_shared_swings(given: Given, n_hops: int) -> int:
    """Lower the large peaks in ``vitals`` of ``columns`` to what is left against their average.

    A swing that all electrodes share comes from the reference electrode, and leaves their
    differences whole. That holds less for a very large one, so a part of each peak always counts.
    """
    columns, signal, vitals = given[0]
    for hop in range(n_hops):
        for channel in columns:
            peak = vitals[hop, PEAK_UV, channel]
            if peak > _SWING_UV:
                left = _LEAST_OF_SWING * peak
                for row in range(PER_HOP):
                    total = 0.0
                    for other in columns:
                        total += signal[hop, row, other]
                    left = max(left, abs(signal[hop, row, channel] - total / len(columns)))
                vitals[hop, PEAK_UV, channel] = min(peak, left)
    return n_hops


@step
def _add_spectrum(recent: np.ndarray, start: int, lane: int, vitals: np.ndarray, hop: int) -> None:
    total = spread(0)
    for index in range(len(_BAND_OF_BIN)):
        real_a = real_b = imag_a = imag_b = spread(0)
        for pair in range(_SPAN // 2):
            even = load(recent, ((start + 2 * pair) & (_RING - 1), lane))
            odd = load(recent, ((start + 2 * pair + 1) & (_RING - 1), lane))
            real_a += _COSINES[index, 2 * pair] * even
            imag_a += _SINES[index, 2 * pair] * even
            real_b += _COSINES[index, 2 * pair + 1] * odd
            imag_b += _SINES[index, 2 * pair + 1] * odd
        real, imag = real_a + real_b, imag_a + imag_b
        power = real * real + imag * imag
        band = (hop, _BAND_OF_BIN[index], lane)
        store(vitals, band, load(vitals, band) + power)
        total += power
    store(vitals, (hop, TOTAL, lane), total)


@step
def _find_nearest(
    signal: np.ndarray, distances: np.ndarray, lane: int, vitals: np.ndarray, hop: int
) -> None:
    nearest = spread(np.inf)
    for other in range(len(distances)):
        squares = spread(0)
        for row in range(PER_HOP):
            difference = load(signal, (hop, row, lane)) - signal[hop, row, other]
            squares += difference * difference
        now = squares * (1 / PER_HOP) + 1e-20
        # The cap lets the average drop at once when a bridge forms.
        distance = smaller(load(distances, (other, lane)), 20 * now)
        distance += _DISTANCE_WEIGHT * (now - distance)
        store(distances, (other, lane), distance)
        if lane <= other < lane + WIDTH:
            distance += load(_SELF, (other - lane, 0))
        nearest = smaller(nearest, distance)
    store(vitals, (hop, NEAREST_UV2, lane), nearest)
