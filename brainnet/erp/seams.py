"""Notice recordings that are separate trials joined end to end.

Filtering across such a join smears one trial into the next, and what precedes an event there is
the end of another trial, not a baseline.
"""

import numpy as np

_SEARCH_S = 3.0
_SHORTEST_TRIAL_S = 0.3
_FEWEST_TRIALS, _MOST_TRIALS = 5, 60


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
