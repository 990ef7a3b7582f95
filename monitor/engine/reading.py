"""The one result of monitoring."""

from dataclasses import dataclass
from enum import StrEnum


class State(StrEnum):
    """What the monitor says of a person."""

    FOCUSED = "focused"
    UNFOCUSED = "unfocused"
    DROWSY = "drowsy"
    UNKNOWN = "unknown"


@dataclass(frozen=True, slots=True)
class Reading:
    """One person's state at one hop (0.1 s)."""

    time: float
    """Seconds from the start to the newest sample that went into this Reading."""
    stream: str
    score: float | None
    """Smoothed probability of ``focused``; None when it is withheld."""
    state: State
    quality: float
    """From 0 (nothing usable) to 1 (every electrode clean)."""
    reason: str = ""
    """Why the score is withheld or degraded, in words that a person can act on."""
    drowsiness: float | None = None
    """From 0 to 1; None when it is withheld or there is no baseline to compare with."""
    simulated: bool = False
    resting: bool = False
    """The signal is good, and the score is withheld only because the baseline is being taken."""


CLASS_NAME = "(class)"
"""The only ``stream`` of an aggregate-only session."""
