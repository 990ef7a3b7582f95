"""Makes alerts audible. Each kind has a tune of its own, louder and more often at each level."""

import math
import shutil
import tempfile
import wave
from pathlib import Path
from time import monotonic

import numpy as np

from monitor.engine.alerts import Alert, AlertKind
from monitor.engine.output import Output
from monitor.outputs.sound import Speaker

_RATE = 22050
_NOTES_HZ = {
    AlertKind.INATTENTION: (660, 880),
    AlertKind.DROWSINESS: (1320, 990, 1320, 990),
    AlertKind.SIGNAL_LOST: (520, 390, 260),
}
_NOTE_S = 0.15
_LOUDNESS = {1: 0.3, 2: 0.6, 3: 0.95}
_REPEAT_S = {1: 5.0, 2: 3.0, 3: 2.0}


class Alarm(Output):
    """Sounds the most urgent alert that nobody has acknowledged, until someone does."""

    def __init__(self) -> None:
        self._speaker = Speaker()
        self._sounding: dict[str, Alert] = {}
        self._folder: Path | None = None
        self._due = -math.inf
        self._problem: str | None = None

    @property
    def failure(self) -> str | None:
        problem = self._problem or self._speaker.problem
        return (
            f"Alerts are silent: {problem}. They are still shown and logged." if problem else None
        )

    def alert(self, step: Alert) -> None:
        if step.level and not step.acknowledged:
            self._sounding[step.stream] = step
            self._due = -math.inf
        elif self._sounding.pop(step.stream, None) and not self._sounding:
            self._speaker.stop()

    def tick(self) -> None:
        if not self._sounding or monotonic() < self._due:
            return
        alert = max(self._sounding.values(), key=lambda alert: (alert.level, alert.time))
        self._due = monotonic() + _REPEAT_S[alert.level]
        try:
            self._speaker.play(self._file(alert.kind, alert.level))
            self._problem = None
        except OSError as error:
            self._problem = f"their sound cannot be stored ({error.strerror})"

    def close(self, failed: bool) -> None:
        self._speaker.stop()
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)

    def _file(self, kind: AlertKind, level: int) -> Path:
        self._folder = self._folder or Path(tempfile.mkdtemp(prefix="phasewatch-"))
        path = self._folder / f"{kind.name.lower()}-{level}.wav"
        if not path.exists():
            partial = path.with_suffix(".part")
            with partial.open("wb") as file, wave.open(file, "wb") as sound:
                sound.setparams((1, 2, _RATE, 0, "NONE", ""))
                sound.writeframes(_tune(kind, level).tobytes())
            partial.replace(path)
        return path


def _tune(kind: AlertKind, level: int) -> np.ndarray:
    times = np.arange(round(_NOTE_S * _RATE)) / _RATE
    # A note that starts or stops at full height clicks.
    envelope = np.minimum(np.minimum(times, _NOTE_S - times) / 0.01, 1)
    notes = [envelope * np.sin(2 * np.pi * freq * times) for freq in _NOTES_HZ[kind] * level]
    return (np.concatenate(notes) * _LOUDNESS[level] * 32767).astype(np.int16)
