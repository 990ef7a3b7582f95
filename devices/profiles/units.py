"""Units of voltage, and whether a signal's amplitude bears out the unit it is said to have."""

import numpy as np

UNIT_NAMES = {1e6: "volts", 1e3: "millivolts", 1.0: "microvolts", 1e-3: "nanovolts"}

# MNE-LSL writes a unit as its power of ten.
_SPELLINGS = {
    1e6: ("v", "volt", "0"),
    1e3: ("mv", "millivolt", "-3"),
    1.0: ("uv", "µv", "μv", "âµv", "\x83êv", "?v", "muv", "microv", "microvolt", "uvolt", "-6"),
    1e-3: ("nv", "nanovolt", "-9"),
}
_SCALES = {spelling: scale for scale, spellings in _SPELLINGS.items() for spelling in spellings}
_UNSTATED = ("", "-", "?", "none", "na", "n/a", "unknown", "raw", "counts", "au", "a.u.", "mixed")

# Scalp EEG spreads over a few to a few hundred µV, and loose dry electrodes over some thousands.
_VOLTS_BELOW_UV = 2e-3
_MILLIVOLTS_BELOW_UV = 0.08
_TOO_LARGE_UV = 3e3
_LARGEST_OFFSET_V = 5.0


def unit_scale(unit: str) -> float | None:
    """How many µV one ``unit`` is; None unless it is a voltage."""
    return _SCALES.get(unit.lower().replace(" ", "").removesuffix("s"))


def is_other_unit(unit: str) -> bool:
    """Whether a unit is stated and measures something other than voltage."""
    return unit_scale(unit) is None and unit.strip().lower() not in _UNSTATED


def unit_correction(samples_uv: np.ndarray, scale: float, stated: bool) -> float | None:
    """The factor that brings (samples, channels) to a plausible amplitude for EEG: mostly 1.

    ``scale`` is the one that gave these samples, and ``stated`` says whether the source named it.
    None if the samples are too few or flat, and so say nothing.
    """
    signal = samples_uv[:, np.isfinite(samples_uv).any(axis=0)].astype(float)
    signal = signal[np.isfinite(signal).all(axis=1)]
    if len(signal) < 8:
        return None
    low, high = np.percentile(signal, (16, 84), axis=0)
    alive = high > low
    if not alive.any():
        return None
    signal = signal[:, alive]
    spread_uv = float(np.median((high - low)[alive])) / 2
    if spread_uv < _VOLTS_BELOW_UV:
        in_volts = spread_uv > 1e-7 and np.median(np.abs(signal)) < _LARGEST_OFFSET_V
        return 1e6 if in_volts else None
    if spread_uv < _MILLIVOLTS_BELOW_UV:
        # A shorted input is this small too, but its noise is white, and must not pass for EEG.
        roughness = np.median(np.diff(signal, axis=0).std(axis=0) / signal.std(axis=0))
        return 1e3 if roughness < 1.1 or not stated else 1.0
    if scale > 1 and spread_uv > _TOO_LARGE_UV:
        return 1 / scale
    return 1.0
