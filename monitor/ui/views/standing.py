"""What every view says of a person. This is the one place that decides if a score is current."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QScrollArea

from monitor.engine.reading import Reading, State
from monitor.engine.snapshots import PersonSnapshot
from monitor.ui import theme
from monitor.ui.widgets.controls import Card, Label, capitalised

STALE_S = 1.5
"""Readings come ten times a second, in an outage too, so this long without one is a stall."""
LATE_S = 2.5
"""A live Reading this far behind the clock describes the past, however recently it came."""

# The large number is the countdown already, so its place beside that goes to an instruction.
_COUNTDOWN = re.compile(r"taking baseline: rest for \d+ s more")
_RESTING = "Sit still and rest, with open eyes"


@dataclass(frozen=True, slots=True)
class Standing:
    """A person's state, ready to draw."""

    word: str
    state: State = State.UNKNOWN
    percent: int | None = None
    figure: str = ""
    """The large number: the score, or the seconds of baseline left."""
    detail: str = ""
    progress: float | None = None
    """From 0 to 1, while a baseline is being taken."""
    quality: float | None = None
    failing: bool = False
    """Nothing is arriving, so nobody is being watched."""
    held: str = ""
    """Why this is the past, such as ``Paused``; empty when it is current."""

    @property
    def colour(self) -> str:
        """Only a current state gets its own colour."""
        if self.held:
            return theme.FAINT
        return theme.DANGER if self.failing else theme.STATE_COLOURS[self.state]


Watched = tuple[PersonSnapshot, Standing]


def verdict_of(person: PersonSnapshot, stale: bool = False, held: str = "") -> Standing:
    """Put a snapshot into words."""
    reading = person.reading
    if reading is None:
        return Standing("Waiting", detail=capitalised(person.status), held=held)
    reason = capitalised(reading.reason)
    if person.lost:
        detail = reason or capitalised(person.status)
        return Standing("No signal", detail=detail, failing=True, held=held)
    if stale:
        return Standing("No signal", detail="No current score is arriving.", failing=True)
    word, percent, figure, progress = "No score", None, "", None
    if person.baseline is not None:
        word, figure = "Baseline", f"{math.ceil(person.baseline.left_s)} s"
        progress = round(1 - person.baseline.left_s / person.baseline.total_s, 2)
        reason = _RESTING if _COUNTDOWN.fullmatch(reading.reason) else reason
    if reading.score is not None:
        word, percent = capitalised(reading.state), round(100 * reading.score)
        figure = f"{percent}%"
    quality = round(reading.quality, 2)
    return Standing(word, reading.state, percent, figure, reason, progress, quality, held=held)


class Freshness:
    """Times each person's Readings by the window's own clock, so that a hung engine shows too."""

    def __init__(self) -> None:
        self._seen: dict[str, tuple[Reading | None, float]] = {}

    def judge(
        self, people: Sequence[PersonSnapshot], now: float, held: str = "", live_s: float = 0.0
    ) -> list[Watched]:
        """Each person with a verdict.

        ``held`` says why no new Readings are due, if none are. ``live_s`` is a live session's time.
        """
        before, self._seen = self._seen, {}
        watched = []
        for person in people:
            reading, since = before.get(person.name, (None, now))
            if held or reading is not person.reading:
                since = now
            self._seen[person.name] = (person.reading, since)
            late = person.reading is not None and live_s - person.reading.time > LATE_S
            watched.append((person, verdict_of(person, late or now - since > STALE_S, held)))
        return watched


class NotesCard(Card):
    """Every note in full; it scrolls when they are many."""

    def __init__(self, title: str) -> None:
        self.text = Label("", 13, theme.MUTED, wrap=True)
        self.text.setAlignment(Qt.AlignmentFlag.AlignTop)
        scroll = QScrollArea()
        scroll.setWidgetResizable(True)
        scroll.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        scroll.setWidget(self.text)
        super().__init__(title, scroll)
        self.setMinimumWidth(190)

    def show_notes(self, notes: Sequence[str]) -> None:
        """A paragraph for each note."""
        self.text.setText("\n\n".join(map(capitalised, notes)))
