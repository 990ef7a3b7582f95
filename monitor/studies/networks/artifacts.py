"""Warnings of what is left in the signal and is not EEG, yet joins every channel to the others."""

import numpy as np

from monitor.studies.networks.preparation import Prepared, spans_uv

ARTIFACT_UV = 500.0
"""No EEG spans this much within a second."""
_SPECTRUM_S = 30
_DRIFT_HZ, _MAINS_HZ = 0.5, (50, 60)


def artifact_notes(signal: Prepared) -> tuple[str, ...]:
    """Name each kind of artifact that dwarfs the EEG, with its remedy."""
    method, notes = signal.method, []
    if not method.reject_uv and any(
        (spans_uv(block, signal.rate) > ARTIFACT_UV).any() for block in signal
    ):
        notes.append(
            f"Some seconds span over {ARTIFACT_UV:g} µV, and such artifacts can make edges. "
            f"--reject {ARTIFACT_UV:g} leaves them out, and --exclude a bad channel."
        )
    if method.used_band is None and _share_outside_eeg(signal) > 0.5:
        remedy = "Read its edges with care" if method.directed else "--band 1-40 removes both"
        notes.append(f"Most of the signal is slow drift or mains hum, not EEG. {remedy}.")
    return tuple(notes)


def _share_outside_eeg(signal: Prepared) -> float:
    """Of the median channel's variance, at the start of the signal."""
    block = next(iter(signal))
    start = block[np.isfinite(block).all(axis=1)][: round(_SPECTRUM_S * signal.rate)]
    power = np.abs(np.fft.rfft(start - start.mean(axis=0, dtype=np.float64), axis=0)) ** 2
    freqs = np.fft.rfftfreq(len(start), 1 / signal.rate)
    outside = (freqs < _DRIFT_HZ) | (np.abs(freqs[:, None] - _MAINS_HZ) < 1).any(axis=1)
    return float(np.median(power[outside].sum(axis=0) / np.maximum(power.sum(axis=0), 1e-30)))
