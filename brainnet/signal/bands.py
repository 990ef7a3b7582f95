"""Sliding PLV, power and covariance of one band of the conditioned signal."""

from typing import NamedTuple

import numpy as np

from brainnet.compiled import kernel, step
from brainnet.signal.conditioning import PER_HOP, RATE
from brainnet.signal.lanes import WIDTH, load, padded, pick, spread, store, zeros
from brainnet.signal.locking import Locking, keep_phasor, new_locking, slide
from brainnet.signal.resampling import ring_length
from brainnet.signal.wavelets import morlet_at, morlet_taps

DELAY_S = 0.65
"""The same for every band, so that all features of a hop describe the same window."""
_LAG = round(DELAY_S * RATE)


class BandState(NamedTuple):
    """The running state of ``band_features``."""

    count: np.ndarray
    columns: np.ndarray
    """The sites that are transformed."""
    recent: np.ndarray
    wavelets: np.ndarray
    lags: np.ndarray
    coefficients: np.ndarray
    """(phasors a hop × freqs × 2, lanes): this hop's, real and imaginary."""
    powers: np.ndarray
    """(window, lanes): a ring of each hop's sums; no lanes if power is not wanted."""
    products: np.ndarray
    """(window, sites, lanes): likewise for the covariance."""
    locking: Locking


def new_band(
    n_sites: int,
    freqs: tuple[float, ...],
    n_cycles: float,
    edges: np.ndarray,
    window_hops: int,
    power: bool,
    covariance: bool,
) -> BandState:
    """The state before the first hop. With PLV alone, only the edges' sites are transformed."""
    columns = np.arange(n_sites) if power or covariance else np.unique(edges)
    lanes = padded(len(columns))
    # A wavelet's output changes no faster than its bandwidth, so a few phasors a hop hold it all.
    needed_hz = 12 * max(freqs) / n_cycles
    per_hop = next((count for count in (3, 4) if count * RATE / PER_HOP >= needed_hz), 6)
    wavelets, lags = morlet_taps(RATE, freqs, n_cycles, _LAG)
    renumbered = np.searchsorted(columns, edges)
    return BandState(
        count=np.zeros(1, np.int64),
        columns=columns.astype(np.uint32),
        recent=zeros(ring_length(2 * _LAG + PER_HOP + 1), lanes),
        wavelets=wavelets,
        lags=lags,
        coefficients=zeros(per_hop * len(freqs) * 2, lanes),
        powers=zeros(window_hops, lanes if power else 0),
        products=zeros(window_hops, n_sites if covariance else 0, lanes),
        locking=new_locking(len(columns), renumbered, len(freqs), window_hops * per_hop, per_hop),
    )


@kernel
def band_features(
    signal: np.ndarray, state: BandState
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """From (hops, PER_HOP, lanes) to the features of the window that ends at each hop.

    Returns PLV, (hops, edges); power, (hops, sites); and covariance, (hops, sites, sites). The last
    two are in µV², averaged over the band's wavelets, and empty unless they were asked for.
    """
    count, columns, recent, wavelets, lags, coefficients, powers, products, locking = state
    per_hop, mask = locking.per_hop, len(recent) - 1
    plv = np.empty((len(signal), len(locking.places)), np.float32)
    power = np.empty((len(signal), len(columns) if powers.shape[1] else 0), np.float32)
    covariance = np.empty((len(signal), products.shape[1], products.shape[1]), np.float32)
    for hop in range(len(signal)):
        done = count[0]
        for row in range(PER_HOP):
            at = np.uint64((done * PER_HOP + row) & mask)
            for lane in range(len(columns)):
                recent[at, lane] = signal[hop, row, columns[lane]]
        for index in range(per_hop):
            centre = done * PER_HOP + (index + 1) * PER_HOP // per_hop - 1 - _LAG
            slot = (done * per_hop + index) % locking.phasors.shape[1]
            for freq in range(len(lags)):
                row = 2 * (index * len(lags) + freq)
                for lane in range(0, recent.shape[1], WIDTH):
                    real, imag = morlet_at(recent, centre, lane, wavelets, freq, lags[freq])
                    keep_phasor(locking.phasors, locking.radius, freq, slot, lane, real, imag, 1e-6)
                    store(coefficients, (row, lane), real)
                    store(coefficients, (row + 1, lane), imag)
        count[0] += 1
        slide(locking, count[0] * per_hop, len(powers) * per_hop, plv, hop)
        if powers.shape[1]:
            _slide_power(coefficients, powers, done % len(powers), power, hop)
        _slide_covariance(coefficients, products, done % len(products), covariance, hop)
    return plv, power, covariance


# Each window is summed afresh from its hops' sums: a running total would keep the rounding error
# of a huge artifact long after the artifact had left.


@step
def _slide_power(
    coefficients: np.ndarray, powers: np.ndarray, slot: int, power: np.ndarray, hop: int
) -> None:
    scale = 2 / (len(coefficients) * len(powers))
    for lane in range(0, powers.shape[1], WIDTH):
        total = spread(0)
        for row in range(len(coefficients)):
            value = load(coefficients, (row, lane))
            total += value * value
        store(powers, (slot, lane), total * scale)
        total = spread(0)
        for past in range(len(powers)):
            total += load(powers, (past, lane))
        for offset in range(min(WIDTH, power.shape[1] - lane)):
            power[hop, lane + offset] = pick(total, offset)


@step
def _slide_covariance(
    coefficients: np.ndarray, products: np.ndarray, slot: int, covariance: np.ndarray, hop: int
) -> None:
    n_sites = products.shape[1]
    scale = 2 / (len(coefficients) * len(products))
    for site in range(n_sites):
        for lane in range(site // WIDTH * WIDTH, n_sites, WIDTH):
            real = imag = spread(0)
            for pair in range(len(coefficients) // 2):
                row = 2 * pair
                real += coefficients[row, site] * load(coefficients, (row, lane))
                imag += coefficients[row + 1, site] * load(coefficients, (row + 1, lane))
            store(products, (slot, site, lane), (real + imag) * scale)
            total = spread(0)
            for past in range(len(products)):
                total += load(products, (past, site, lane))
            for other in range(max(lane, site), min(lane + WIDTH, n_sites)):
                value = pick(total, other - lane)
                covariance[hop, site, other] = covariance[hop, other, site] = value
