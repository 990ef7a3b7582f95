"""Ratios of band energies: a baseline in Wang & Ding 2023, with a multilayer perceptron."""

import numpy as np

RATIOS = ("delta/all", "theta/all", "alpha/all", "beta/all", "theta/beta", "alpha/beta")

_EDGES_HZ = (1.0, 4.0, 8.0, 12.0, 30.0)
# Far below any EEG, in µV²: it keeps the ratios of a flat channel finite.
_FLOOR = 1e-9


def band_energy_ratios(windows: np.ndarray, rate: float) -> np.ndarray:
    """(windows, channels × 6) from (windows, samples, channels): the logarithms of ``RATIOS``."""
    n_windows, n_samples, n_channels = windows.shape
    taper = np.hanning(n_samples).astype(np.float32)[:, None]
    spectra = np.fft.rfft((windows - windows.mean(axis=1, keepdims=True)) * taper, axis=1)
    band = np.digitize(np.fft.rfftfreq(n_samples, 1 / rate), _EDGES_HZ)
    delta, theta, alpha, beta = (
        np.sum(np.abs(spectra[:, band == i] / n_samples) ** 2, axis=1) + _FLOOR for i in range(1, 5)
    )
    total = delta + theta + alpha + beta
    ratios = delta / total, theta / total, alpha / total, beta / total, theta / beta, alpha / beta
    return np.log(np.stack(ratios, axis=2)).reshape(n_windows, n_channels * len(RATIOS))
