"""What an alert is, and when one is due."""

import math
from dataclasses import dataclass, fields
from enum import StrEnum

from devices.errors import InputError

TOP_LEVEL = 3


class AlertKind(StrEnum):
    """What is wrong."""

    INATTENTION = "inattention"
    DROWSINESS = "drowsiness"
    SIGNAL_LOST = "signal lost"


_MESSAGES = {
    AlertKind.INATTENTION: "Attention has been low. Refocus.",
    AlertKind.DROWSINESS: "Signs of drowsiness. Take a break.",
    AlertKind.SIGNAL_LOST: "Not monitoring. Check the headset.",
}


@dataclass(frozen=True, slots=True)
class Alert:
    """One step in the life of an alert: raised, escalated, acknowledged or over."""

    time: float
    """Seconds from the start of the session to this step."""
    stream: str
    kind: AlertKind
    level: int
    """From 1 to ``TOP_LEVEL``; 0 says that the alert is over."""
    since: float
    """When the alert was first raised."""
    acknowledged: bool = False

    @property
    def message(self) -> str:
        """What the person should do."""
        return _MESSAGES[self.kind]

    @property
    def label(self) -> str:
        """As in the scores file: ``drowsiness 2``, ``drowsiness 2 acknowledged``."""
        if not self.level:
            return f"{self.kind} over"
        return f"{self.kind} {self.level}{' acknowledged' if self.acknowledged else ''}"


@dataclass(frozen=True, kw_only=True)
class AlertSettings:
    """Thresholds and times. ``benchmarks/alerts.py`` measures what they lead to."""

    inattention_below: float = 0.3
    inattention_hold_s: float = 10.0
    drowsiness_above: float = 0.6
    drowsiness_hold_s: float = 5.0
    lost_hold_s: float = 5.0
    escalate_s: float = 10.0
    """How long an unacknowledged alert stays at each level."""
    cool_down_s: float = 30.0
    """The quiet after an acknowledgement, or after an alert about the person ends."""

    def __post_init__(self) -> None:
        for field in fields(self):
            value, is_time = getattr(self, field.name), field.name.endswith("_s")
            if not (math.isfinite(value) and value >= 0 and (is_time or value <= 1)):
                wanted = "0 or more seconds" if is_time else "a number from 0 to 1"
                name = field.name.removesuffix("_s").replace("_", "-")
                raise InputError(f"The alert setting {name} cannot be {value:g}. Give {wanted}.")
