"""Finds a stream that repeats itself, as when a stuck driver sends its last packet for ever.

Such a signal has the size and spectrum of EEG, and perfect phase locking.
"""

import numpy as np

from brainnet.compiled import step
from brainnet.signal.intake import ring_length

_LONGEST_PERIOD_S, _COMPARED_S = 1.0, 0.3


def new_sums(rate: float) -> np.ndarray:
    """An empty ring for each sample's sum over the channels, which stands for the whole sample."""
    return np.full(ring_length(round((_LONGEST_PERIOD_S + _COMPARED_S) * rate) + 2), np.nan)


@step
def repeats(history: np.ndarray, sums: np.ndarray, start: int, stop: int, rate: float) -> bool:
    """Take a hop's samples. Whether the newest ones vary, and equal earlier ones exactly."""
    mask = len(sums) - 1
    for index in range(start, stop):
        row = np.uint64(index & (len(history) - 1))
        a = b = c = d = np.float32(0)
        for quarter in range(history.shape[1] // 4):
            a += history[row, 4 * quarter]
            b += history[row, 4 * quarter + 1]
            c += history[row, 4 * quarter + 2]
            d += history[row, 4 * quarter + 3]
        # Unequal weights, since the plain sum of average-referenced channels is zero.
        sums[index & mask] = a + 2.0 * b + 4.0 * c + 8.0 * d
    newest, compared = stop - 1, int(_COMPARED_S * rate)
    for period in range(1, int(_LONGEST_PERIOD_S * rate) + 1):
        back = 0
        while sums[(newest - back) & mask] == sums[(newest - back - period) & mask]:
            back += 1
            if back == compared:
                return period > 1
    return False
