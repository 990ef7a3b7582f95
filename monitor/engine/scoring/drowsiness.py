"""Drowsiness for models without a ``drowsy`` class: slow waves against the person's own rest.

The index is ln((theta + alpha) / beta power), after Jap et al. 2009,
doi:10.1016/j.eswa.2007.12.043. It has not been validated on drivers.
"""

import math

_HALF_AT_SDS = 3.0
"""Drowsiness is 0.5 this many resting standard deviations above the resting mean."""
_SD_RANGE = (0.15, 0.3)
"""A short baseline can give any spread. Outside this range it is not believed."""


def slow_wave_drowsiness(index: float, resting_mean: float, resting_sd: float) -> float:
    """From 0 to 1. It is a scale, not a probability."""
    sd = min(max(resting_sd, _SD_RANGE[0]), _SD_RANGE[1])
    excess = (index - resting_mean) / sd - _HALF_AT_SDS
    return 0.5 + 0.5 * math.tanh(excess / 2) if math.isfinite(excess) else 0.0
