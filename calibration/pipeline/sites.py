"""What the signal path needs to know of where electrodes sit."""

from collections.abc import Sequence

import numpy as np

from brainnet.signal.checks.quality import BLINK_PRONE_UV
from devices.electrodes.positions import position

_HEADBAND_CHANNELS = 6


def site_positions(names: Sequence[str]) -> np.ndarray:
    """(sites, 3) unit vectors, y towards the nose; NaN where a name is no known site."""
    found = [position(name) for name in names]
    return np.array([(np.nan,) * 3 if place is None else place for place in found])


def slow_wave_weights(names: Sequence[str]) -> np.ndarray:
    """Slow waves are read at the back of the head, where they rise first and blinks are faint.

    The other sites count only while none at the back is usable.
    """
    return np.where(site_positions(names)[:, 1] < -0.25, 1.0, 1e-3)


def peak_limits_uv(names: Sequence[str]) -> np.ndarray:
    """The largest peak that is still EEG or a blink at each site; blinks fade towards the back."""
    forward = site_positions(names)[:, 1]
    limits = np.select([forward > 0.75, forward > 0.2], [800.0, 400.0], 200.0)
    # A site that is not known may be by the eyes. A headband's reference is on the forehead, which
    # puts blinks on all of its channels.
    headband = len(names) <= _HEADBAND_CHANNELS and {"TP9", "TP10"} <= set(names)
    return np.where(np.isnan(forward) | headband, np.maximum(limits, BLINK_PRONE_UV), limits)
