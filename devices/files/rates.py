"""The sampling rate that a run of timestamps implies."""

import numpy as np

from devices.timeline import BACKWARD_JUMP_S

_USUAL_RATES_HZ = np.array(
    [100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 600, 1000, 1024, 1200, 2000, 2048,
     2400, 2500, 4000, 4096, 4800, 5000, 8000, 8192, 10000, 16000, 16384]
)  # fmt: skip
# Half the distance from 250 to 256 Hz.
_SNAP = 0.012
_PAUSE_S = 1.5


def measured_rate(times: np.ndarray) -> float | None:
    """Samples a second from stamps in seconds; None if they do not advance.

    Bursts, repeated stamps, pauses and a clock that starts again do not matter, nor do lost
    samples if each of the others has its own stamp. A rate close to one that amplifiers use
    becomes that one, unless the stamps are exact.
    """
    steps = np.diff(times)
    if not (steps > 0).any():
        return None
    breaks = (steps < -BACKWARD_JUMP_S) | (steps > max(_PAUSE_S, 5 * np.median(steps[steps > 0])))
    interval_s = _even_interval(steps[~breaks]) or _burst_interval(times, breaks)
    if not 1e-9 < interval_s < 1e9:
        return None
    rate = 1 / interval_s
    is_exact = np.mean(np.abs(steps - interval_s) <= 1e-3 * interval_s) > 0.95
    usual = float(_USUAL_RATES_HZ[np.abs(_USUAL_RATES_HZ - rate).argmin()])
    return usual if abs(rate / usual - 1) < (1e-3 if is_exact else _SNAP) else float(f"{rate:.5g}")


def _even_interval(steps: np.ndarray) -> float:
    """The mean step without the gaps; 0 if a long step may be a wait that is made up for."""
    typical = np.median(steps)
    if typical <= 0 or np.mean(steps < typical / 4) > 0.002:
        return 0.0
    ordinary = steps[steps < 2.5 * typical]
    return float(ordinary.mean()) if ordinary.sum() > steps.sum() / 2 else 0.0


def _burst_interval(times: np.ndarray, breaks: np.ndarray) -> float:
    """The median pace from burst to burst, over stretches that span no break."""
    paces = []
    parts = np.split(times, np.flatnonzero(breaks) + 1)
    for part in sorted(parts, key=len)[-100:]:
        steps = np.diff(part)
        if not len(steps):
            continue
        # Only the last sample of a burst is stamped soon after it was taken.
        ends = np.flatnonzero(steps > 1.5 * steps.mean())
        if len(ends) < 2 or steps[ends].sum() < steps.sum() / 2:
            ends = np.arange(len(part))
        lag = max(1, min(len(ends) // 4, 4096))
        paces.append((part[ends[lag:]] - part[ends[:-lag]]) / (ends[lag:] - ends[:-lag]))
    return float(np.median(np.concatenate(paces))) if paces else 0.0
