"""What the user chose for a session."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from devices.errors import InputError
from devices.samples import NO_HINTS, Hints
from monitor.engine.alerts import AlertSettings

if TYPE_CHECKING:
    from calibration.models.model import Model
    from devices.files.recording import Recording

PRETRAINED = "pretrained"
BASELINE_S = 60.0
SHORTEST_BASELINE_S = 5.0


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How people are scored, and where their Readings go. A path may be given as a string."""

    model: "str | Path | Model | None" = None
    """A model, its file or ``pretrained``. None is ``pretrained``, or what a recording names."""
    baseline: "Path | Recording | None" = None
    """A recording of the person at rest."""
    baseline_s: float | None = None
    """Seconds of rest to take instead; 0 is no baseline. None is 60, or what a recording names."""
    hints: Hints = NO_HINTS
    roster: Path | None = None
    aggregate_only: bool = False
    alerts: AlertSettings = field(default_factory=AlertSettings)
    sound: bool = False
    duration_s: float | None = None
    scores: Path | None = None
    """The scores CSV to write."""
    record: Path | None = None
    """The XDF file to write. Live sessions only."""
    publish: bool = False
    overwrite: bool = False
    osc: str | None = None
    """``HOST:PORT`` to which Readings and alerts are sent as OSC."""
    check: bool = False
    """Begin with a check: of everyone's model or, for a driver, of the alert. Live only."""
    driver: bool = False
    """The closed-eye alert is what matters, so even unnamed electrodes are taken."""

    def __post_init__(self) -> None:
        for name in ("baseline", "roster", "scores", "record"):
            if isinstance(path := getattr(self, name), str):
                object.__setattr__(self, name, Path(path))
        if self.baseline is not None and self.baseline_s is not None:
            raise InputError("Give --baseline or --baseline-seconds, not both.")
        if self.baseline_s and not SHORTEST_BASELINE_S <= self.baseline_s < math.inf:
            raise InputError(
                f"A baseline cannot last {self.baseline_s:g} s. "
                f"Give --baseline-seconds {SHORTEST_BASELINE_S:g} or more, or 0 for none."
            )
        if self.duration_s is not None and not 0 < self.duration_s < math.inf:
            raise InputError(f"--duration cannot be {self.duration_s:g}. Give seconds above 0.")
        if self.aggregate_only and self.record is not None:
            raise InputError(
                "--record stores each person's EEG, which --aggregate-only rules out. "
                "Leave out one of them."
            )
