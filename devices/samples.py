"""What every source of EEG hands over."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np


class Chunk(NamedTuple):
    """Consecutive samples from one source."""

    samples: np.ndarray
    """(samples, channels), C-ordered float32, in µV. NaN marks a missing value."""
    times: np.ndarray
    """(samples,), float64 seconds, as the source stamped them: they may jitter or jump."""


@dataclass(frozen=True)
class Event:
    """A named moment, in seconds on the same clock as the samples it belongs to."""

    time: float
    name: str
    duration_s: float = field(default=0.0, compare=False)
    """How long it lasted, where the source says so."""


@dataclass(frozen=True)
class Hints:
    """What the user knows about a source that lacks metadata."""

    device: str | None = None
    """The name of a device profile, or the path of one."""
    channels: tuple[str, ...] | None = None
    rate: float | None = None
    unit: str | float | None = None
    """'V', 'mV', 'uV' or 'nV', or the µV of one count. It overrules what the source states."""


NO_HINTS = Hints()
