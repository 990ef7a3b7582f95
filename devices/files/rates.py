"""The sampling rate that a run of timestamps implies."""

import numpy as np

_USUAL_RATES_HZ = np.array(
    [100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 600, 1000, 1024, 1200, 2000, 2048,
     2400, 2500, 4000, 4096, 4800, 5000, 8000, 8192, 10000, 16000, 16384]
)  # fmt: skip
# Half the distance from 250 to 256 Hz.
_SNAP = 0.012


def measured_rate(times: np.ndarray) -> float | None:
    """Samples a second from stamps in seconds; None if they do not advance.

    It is the median over many stretches, so that bursts, repeated stamps and a few gaps do not
    matter. A rate close to one that amplifiers use becomes that one, unless the stamps are exact.
    """
    # Only the first stamp of a burst is near its sample's true time.
    firsts = np.flatnonzero(np.diff(times, prepend=-np.inf) != 0)
    firsts = firsts[1:] if len(firsts) < len(times) else firsts
    if len(firsts) < 2:
        return None
    lag = max(1, min(len(firsts) // 4, 4096))
    intervals = (times[firsts[lag:]] - times[firsts[:-lag]]) / (firsts[lag:] - firsts[:-lag])
    interval_s = float(np.median(intervals))
    step_s = float(np.median(np.diff(times)))
    is_even = np.mean(np.abs(np.diff(times) - step_s) <= 1e-3 * step_s) > 0.95
    if is_even and interval_s > step_s > 0:
        # Evenly stamped samples with pauses between them.
        interval_s = step_s if interval_s > 1.05 * step_s else interval_s
    if not 1e-9 < interval_s < 1e9:
        return None
    rate = 1 / interval_s
    usual = float(_USUAL_RATES_HZ[np.abs(_USUAL_RATES_HZ - rate).argmin()])
    return usual if abs(rate / usual - 1) < (1e-3 if is_even else _SNAP) else float(f"{rate:.5g}")
