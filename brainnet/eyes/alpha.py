"""The alpha rhythm of closed eyes, read through spatial filters that are fitted to open ones.

Each filter passes one pattern over the electrodes and cancels, as far as it can, whatever the
open-eyed rest held. That removes the reference, interference common to all electrodes, and alpha
that is there with open eyes too. The filters follow the electrodes that are usable at each hop.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from brainnet.compiled import step
from brainnet.signal.conditioning import PER_HOP, RATE
from brainnet.signal.faults import Fault
from brainnet.stages import Given, InTurn, stage

# No band holds 4 to 7 Hz, where the training recordings have an interference line.
BANDS_HZ = ((7.5, 13.0), (1.5, 4.0), (27.0, 40.0))
ALPHA, SLOW, MUSCLE = range(3)
GENERAL, PERSONAL, BROW = range(3)
"""The pools of sources: sites by their place, the patterns of a check, and the forehead."""
DEAD = int(Fault.MISSING | Fault.FLAT | Fault.RAILED | Fault.NOISY | Fault.REPEATING)
SPOILED = DEAD | int(Fault.MOVEMENT)
SETTLING_HOPS = 12

_WINDOW_HOPS = 8
_TENSE = int(Fault.MUSCLE)
# Blinks, movement and muscle spill into the alpha band. These shares of their power are expected
# there, and muscle's only above a multiple of its resting power, as closing the eyes raises it too.
_SLOW_SPILL, _MUSCLE_SPILL, _MUSCLE_ALLOWED = 0.2, 0.3, 4.0
_RIDGE = 0.5
_MOST_PATTERNS = 4


def _band_pass(low_hz: float, high_hz: float) -> np.ndarray:
    """A fourth-order Butterworth filter as two sections: a gain and two feedback weights each.

    It is worked out here because importing ``scipy.signal`` would delay the first score.
    """
    low, high = np.tan(np.pi * np.array([low_hz, high_hz]) / RATE)
    analogue = np.roots([1, -(high - low) * np.exp(0.75j * np.pi), low * high])
    poles = (1 + analogue) / (1 - analogue)
    gains = (high - low) / abs(1 - analogue) ** 2
    return np.column_stack([gains, 2 * poles.real, -(abs(poles) ** 2)])


SECTIONS = np.array([_band_pass(*band) for band in BANDS_HZ])


def alpha_covariance(seconds: np.ndarray) -> np.ndarray:
    """The covariance in the alpha band of (pieces, RATE, channels), each piece one second long.

    Pieces that are much stronger than most count for less, so an artifact does not shape it.
    """
    passed = _alpha_filter() @ seconds
    each = passed.transpose(0, 2, 1) @ passed
    covariance = each.mean(axis=0)
    for _ in range(2):
        ridge = (0.01 * covariance.diagonal().mean() + 1e-6) * np.eye(len(covariance))
        sizes = np.einsum("pij,ij->p", each, np.linalg.inv(covariance + ridge)) + 1e-12
        weights = np.minimum(1.5 * np.median(sizes) / sizes, 1)
        covariance = np.einsum("p,pij->ij", weights, each) / len(each)
    return covariance


@cache
def _alpha_filter() -> np.ndarray:
    """(2 × frequencies, RATE): from a second of signal to its tapered and weighted spectrum."""
    taper = np.hanning(RATE + 2)[1:-1]
    spectra = np.fft.rfft(np.diag(taper), axis=0)
    # Weighted as the running filter weights them, so that what leaks in is cancelled too.
    delay = np.exp(-2j * np.pi * np.arange(len(spectra)) / RATE)[:, None]
    for gain, one, two in SECTIONS[ALPHA]:
        spectra *= gain * (1 - delay**2) / (1 - one * delay - two * delay**2)
    return np.vstack([spectra.real, spectra.imag]) * math.sqrt(2 / RATE / (taper @ taper))


def _steadied(covariance: np.ndarray) -> np.ndarray:
    """With a ridge, so that no filter leans on a direction in which there was almost nothing."""
    sizes = np.linalg.eigvalsh(covariance)
    ridge = _RIDGE * max(np.median(sizes), 1e-3 * sizes.mean(), 1e-3)
    return covariance + ridge * np.eye(len(covariance))


def closing_patterns(resting: np.ndarray, closed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The patterns whose alpha grows most from one covariance to the other, and their weights.

    These are common spatial patterns, (channels, patterns). There are none if nothing grows.
    """
    root = np.linalg.cholesky(_steadied(resting))
    whiten = np.linalg.inv(root)
    _, axes = np.linalg.eigh(whiten @ closed @ whiten.T)
    axes = axes[:, ::-1][:, :_MOST_PATTERNS]
    filters = whiten.T @ axes
    before, after = (np.einsum("ip,ij,jp->p", filters, c, filters) for c in (resting, closed))
    weights = 1 - (before + 1e-9) / (after + 1e-9)
    return (root @ axes)[:, weights > 0], weights[weights > 0]


class AlphaMeter(NamedTuple):
    """The running state of ``measure_alpha``."""

    columns: np.ndarray
    """(sites,): the channels that are read."""
    covariance: np.ndarray
    precision: np.ndarray
    patterns: np.ndarray
    """(sites, sources)"""
    pools: np.ndarray
    """(sources,): the pool of each."""
    weights: np.ndarray
    """(sources,): of each within its pool."""
    levels: np.ndarray
    """(pools, bands): the powers at rest."""
    mix: np.ndarray
    """(pools,): the weight of each in the index."""
    age: np.ndarray
    """Hops since the signal began, and hops for which it has been usable."""
    usable: np.ndarray
    filters: np.ndarray
    """(sites, sources), for the sites that are usable now."""
    shares: np.ndarray
    memory: np.ndarray
    """(bands, sections, 2, sources)"""
    recent: np.ndarray
    """(window, pools, bands): a ring of each hop's powers."""


def new_alpha_meter(
    columns: np.ndarray,
    covariance: np.ndarray,
    site_weights: np.ndarray,
    brow: np.ndarray,
    personal: tuple[np.ndarray, np.ndarray],
    levels: np.ndarray,
    mix: np.ndarray,
) -> AlphaMeter:
    """The state before the first hop.

    ``brow`` marks the sites on the forehead, and ``personal`` comes from ``closing_patterns``.
    """
    sites = np.eye(len(columns))
    patterns = np.hstack([sites, personal[0], sites[:, brow]])
    n_sources = patterns.shape[1]
    return AlphaMeter(
        np.array(columns, np.int64),
        np.ascontiguousarray(covariance, np.float64),
        np.ascontiguousarray(np.linalg.inv(_steadied(covariance))),
        np.ascontiguousarray(patterns),
        np.repeat(np.arange(3, dtype=np.int64), [len(sites), len(personal[1]), brow.sum()]),
        np.concatenate([site_weights, personal[1], np.ones(brow.sum())]),
        np.array(levels, np.float64, order="C"),
        np.array(mix, np.float64),
        np.zeros(2, np.int64),
        np.zeros(len(columns), np.bool_),
        np.zeros(patterns.shape),
        np.zeros(n_sources),
        np.zeros((len(BANDS_HZ), 2, 2, n_sources)),
        np.zeros((_WINDOW_HOPS, 3, len(BANDS_HZ))),
    )


def measure_alpha(
    meter: AlphaMeter, signal: np.ndarray, faults: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """From conditioned (hops, PER_HOP, channels) and their ``Fault`` bits to an index of closure.

    Returns the index, (hops,), a logarithm that is NaN while too few sites are usable; and the
    powers over the last 0.8 s that it was made from, (hops, pools, bands).
    """
    call, index, powers = alpha_call(meter, *map(np.ascontiguousarray, (signal, faults)))
    call(len(signal))
    return index, powers


def closure_index(levels: np.ndarray, mix: np.ndarray, powers: np.ndarray) -> np.ndarray:
    """The index of powers that are measured already, for other ``levels`` or another ``mix``."""
    index = np.zeros(len(powers))
    _add_index.given(levels, mix, powers, index)(len(powers))
    return index


def alpha_call(
    meter: AlphaMeter, signal: np.ndarray, faults: np.ndarray
) -> tuple[InTurn, np.ndarray, np.ndarray]:
    """What does the work of ``measure_alpha``, and the arrays that it fills in."""
    n_sites, n_sources = meter.filters.shape
    room = (
        np.empty((PER_HOP, n_sources)),
        np.empty((2, n_sources)),
        np.empty((n_sites + 1, n_sites)),
    )
    index, powers = np.empty(len(signal)), np.empty((len(signal), 3, len(BANDS_HZ)))
    measure = _measure.given(meter, room, signal, faults, index, powers)
    add_index = _add_index.given(meter.levels, meter.mix, powers, index)
    return InTurn((measure, add_index)), index, powers


@stage
def _measure(given: Given, n_hops: int) -> int:
    meter, (sources, passed, precision), signal, faults, index, powers = given[0]
    columns, filters, age, recent = meter.columns, meter.filters, meter.age, meter.recent
    for hop in range(n_hops):
        n_usable, changed = _find_usable(faults, hop, columns, meter.usable)
        if changed:
            _fit_filters(meter, precision)
        for row in range(PER_HOP):
            for source in range(sources.shape[1]):
                sources[row, source] = 0.0
            for site in range(len(columns)):
                value = signal[hop, row, columns[site]] if meter.usable[site] else 0.0
                for source in range(sources.shape[1]):
                    sources[row, source] += filters[site, source] * value
        _add_powers(meter, sources, passed, age[0] % _WINDOW_HOPS)
        for pool in range(3):
            for band in range(len(BANDS_HZ)):
                power = 0.0
                for back in range(_WINDOW_HOPS):
                    power += recent[(age[0] - back) % _WINDOW_HOPS, pool, band] / _WINDOW_HOPS
                powers[hop, pool, band] = power
        age[0] += 1
        age[1] = age[1] + 1 if 2 * n_usable >= len(columns) else 0
        ready = age[0] >= SETTLING_HOPS and age[1] >= _WINDOW_HOPS
        index[hop] = 0.0 if ready else np.nan
    return n_hops


@step
def _find_usable(
    faults: np.ndarray, hop: int, columns: np.ndarray, usable: np.ndarray
) -> tuple[int, bool]:
    """Tense sites are left out while they are few. If many, their spill is allowed for."""
    n_bad = 0
    for site in range(len(columns)):
        n_bad += faults[hop, columns[site]] & (SPOILED | _TENSE) > 0
    bad = SPOILED | _TENSE if 4 * n_bad <= len(columns) else SPOILED
    n_usable, changed = 0, False
    for site in range(len(columns)):
        now = faults[hop, columns[site]] & bad == 0
        changed |= now != usable[site]
        usable[site] = now
        n_usable += now
    return n_usable, changed


@step
def _fit_filters(meter: AlphaMeter, precision: np.ndarray) -> None:
    """Filters on the usable sites alone, each scaled to unit alpha power at rest."""
    usable, filters, patterns, shares = meter.usable, meter.filters, meter.patterns, meter.shares
    n_sites, pivot = len(usable), precision[len(usable)]
    for i in range(n_sites):
        for j in range(n_sites):
            precision[i, j] = meter.precision[i, j]
    # Eliminating a site from an inverse leaves the inverse for the others.
    for gone in range(n_sites):
        if not usable[gone]:
            for i in range(n_sites):
                pivot[i] = precision[gone, i]
            for i in range(n_sites):
                for j in range(n_sites):
                    precision[i, j] -= pivot[i] * pivot[j] / pivot[gone]
    for source in range(len(shares)):
        pool, power = meter.pools[source], 0.0
        for i in range(n_sites):
            weight = 0.0
            for j in range(n_sites):
                if usable[i] and usable[j]:
                    passes = precision[i, j] if pool != BROW else 1.0 * (i == j)
                    weight += passes * patterns[j, source]
            filters[i, source] = weight
        for i in range(n_sites):
            for j in range(n_sites):
                power += filters[i, source] * meter.covariance[i, j] * filters[j, source]
        for i in range(n_sites):
            filters[i, source] = filters[i, source] / math.sqrt(power) if power > 0 else 0.0
        shares[source] = meter.weights[source] if power > 0 else 0.0
    for pool in range(3):
        total = 0.0
        for source in range(len(shares)):
            total += shares[source] if meter.pools[source] == pool else 0.0
        for source in range(len(shares)):
            shares[source] /= max(total, 1e-12) if meter.pools[source] == pool else 1.0


@step
def _add_powers(meter: AlphaMeter, sources: np.ndarray, passed: np.ndarray, slot: int) -> None:
    memory, recent, n_sources = meter.memory, meter.recent, sources.shape[1]
    for band in range(len(BANDS_HZ)):
        for source in range(n_sources):
            passed[1, source] = 0.0
        for row in range(PER_HOP):
            for source in range(n_sources):
                passed[0, source] = sources[row, source]
            for section in range(2):
                gain = SECTIONS[band, section, 0]
                one, two = SECTIONS[band, section, 1], SECTIONS[band, section, 2]
                for source in range(n_sources):
                    # The tiny constant keeps silence from decaying into slow denormal numbers.
                    value = gain * passed[0, source] + 1e-30
                    result = value + memory[band, section, 0, source]
                    memory[band, section, 0, source] = (
                        one * result + memory[band, section, 1, source]
                    )
                    memory[band, section, 1, source] = two * result - value
                    passed[0, source] = result
            for source in range(n_sources):
                passed[1, source] += passed[0, source] * passed[0, source]
        for pool in range(3):
            recent[slot, pool, band] = 0.0
        for source in range(n_sources):
            power = meter.shares[source] * passed[1, source] / PER_HOP
            recent[slot, meter.pools[source], band] += power


@stage
def _add_index(given: Given, n_hops: int) -> int:
    levels, mix, powers, index = given[0]
    for hop in range(n_hops):
        for pool in (GENERAL, PERSONAL):
            if mix[pool]:
                tension = max(powers[hop, pool, MUSCLE] - _MUSCLE_ALLOWED * levels[pool, MUSCLE], 0)
                spill = _SLOW_SPILL * powers[hop, pool, SLOW] + _MUSCLE_SPILL * tension
                ratio = powers[hop, pool, ALPHA] / (levels[pool, ALPHA] + spill)
                index[hop] += mix[pool] * math.log(ratio + 1e-3)
        if mix[BROW] and powers[hop, BROW, MUSCLE] > 1e-9:
            index[hop] -= mix[BROW] * math.log(powers[hop, BROW, MUSCLE] / levels[BROW, MUSCLE])
    return n_hops
