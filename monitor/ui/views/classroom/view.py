"""The class's summary and trend, over a tile for each person."""

from collections import Counter
from collections.abc import Sequence
from time import monotonic

import numpy as np
from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QHBoxLayout, QScrollArea, QSizePolicy, QVBoxLayout, QWidget

from monitor.engine.reading import State
from monitor.engine.room import FEWEST_UNNAMED
from monitor.engine.session import Session
from monitor.engine.snapshots import STATES, Summary
from monitor.ui import theme
from monitor.ui.views.classroom.grid import TileGrid
from monitor.ui.views.classroom.summary import Headcount, SummaryCard
from monitor.ui.views.notes import NotesCard
from monitor.ui.views.timeline import SHORTEST_SPAN_S, Timeline
from monitor.ui.views.verdict import Watched
from monitor.ui.widgets.text import Card, Label

# The trend has a row a second, so a longer silence means that the engine has stalled.
_STALE_TREND_S = 3.0
_PRIVATE = (
    "Nothing about any one person is shown or stored.\n\n"
    f"The class has a score only while {FEWEST_UNNAMED} people or more have one."
)


class ClassroomView(QWidget):
    """In an aggregate-only session there are no tiles, and the trend takes their room."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.summary = SummaryCard()
        self.trend = Timeline("Class trend: mean score", "Share focused", theme.ACCENT)
        self.notes = NotesCard("Sources and models")
        self.grid = TileGrid(session)
        for part in (self.summary, self.trend, self.notes):
            part.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.trend.setMinimumHeight(150)
        top = QHBoxLayout()
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(10)
        if session.settings.aggregate_only:
            promise = Label(_PRIVATE, 17, theme.MUTED, wrap=True)
            promise.setAlignment(Qt.AlignmentFlag.AlignTop)
            top.addWidget(self.summary, 3)
            top.addWidget(Card("Aggregate only", promise), 2)
            column.addLayout(top, 2)
            column.addWidget(self.trend, 3)
        else:
            scroll = QScrollArea()
            scroll.setWidgetResizable(True)
            scroll.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            scroll.setWidget(self.grid)
            for part, stretch in ((self.summary, 28), (self.trend, 49), (self.notes, 23)):
                top.addWidget(part, stretch)
            column.addLayout(top, 26)
            column.addWidget(scroll, 74)
        self._summary_due = self._trend_due = 0.0
        self._last_row = (0.0, monotonic())

    def refresh(self, watched: Sequence[Watched], held: str, everything: bool = False) -> None:
        """Show everyone. The summary changes slowly, so that its digits can be read."""
        self.grid.refresh(watched, everything)
        now = monotonic()
        if everything or now >= self._trend_due:
            self._trend_due = now + 1.0
            self._draw_trend(now, held)
            self.notes.show_notes(_shared_notes(watched))
        if everything or now >= self._summary_due:
            self._summary_due = now + 0.25
            summary = self._session.summary()
            if now - self._last_row[1] > _STALE_TREND_S:
                summary = Summary(summary.people, None, {State.UNKNOWN: summary.people}, None)
            self.summary.show_headcount(Headcount.of(summary, watched, held))

    def _draw_trend(self, now: float, held: str) -> None:
        trend = self._session.trend()
        newest_s = float(trend.times[-1]) if len(trend.times) else 0.0
        if held or self._session.finished or newest_s != self._last_row[0]:
            self._last_row = (newest_s, now)
        scored = trend.counts.sum(axis=1) - trend.counts[:, STATES.index(State.UNKNOWN)]
        focused = trend.counts[:, STATES.index(State.FOCUSED)] / np.where(scored, scored, np.nan)
        self.trend.set_span(0.0, max(SHORTEST_SPAN_S, 1.02 * self._session.time))
        self.trend.set_lines(trend.times, trend.scores, focused, row_s=1.0)
        self.trend.set_markers(self._session.markers())


def _shared_notes(watched: Sequence[Watched]) -> list[str]:
    """Each distinct note once, with the people it concerns unless that is everyone."""
    counts = Counter(note for person, _ in watched for note in person.notes)
    owner = {note: person.name for person, _ in watched for note in person.notes}
    notes = []
    for note, count in counts.most_common():
        whose = owner[note] if count == 1 else f"{count} people"
        notes.append(note if count == len(watched) else f"For {whose}: {note}")
    return notes
