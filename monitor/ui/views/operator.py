"""The operator view: everything about one person."""

from time import monotonic
from typing import TYPE_CHECKING

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QHBoxLayout, QSizePolicy, QTabWidget, QVBoxLayout, QWidget

from devices.samples import Event
from monitor.engine.reading import State
from monitor.engine.session import Session
from monitor.engine.snapshots import Eeg, PersonSnapshot
from monitor.ui import theme
from monitor.ui.views.notes import NotesCard
from monitor.ui.views.signal_tab import SignalTab
from monitor.ui.views.timeline import Timeline
from monitor.ui.views.verdict import Verdict, sentence
from monitor.ui.views.verdict_card import VerdictCard
from monitor.ui.widgets.choice import Choice
from monitor.ui.widgets.text import Label

if TYPE_CHECKING:
    from monitor.ui.network_tab import NetworkTab

_TURN_S = 0.1


class OperatorView(QWidget):
    """State, score history, EEG, head map, notes, and the network tab."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._name = ""
        self.card = VerdictCard()
        self.timeline = Timeline("Attention score", "Drowsiness", theme.STATE_COLOURS[State.DROWSY])
        self.span = Choice({120: "2 min", 600: "10 min", 1800: "30 min"}, small=True)
        self.timeline.title_row.addWidget(self.span)
        self.signal = SignalTab()
        self.network: NetworkTab | None = None
        self._network_page = QWidget()
        QVBoxLayout(self._network_page).setContentsMargins(0, 0, 0, 0)
        self.tabs = QTabWidget()
        self.tabs.setFocusPolicy(Qt.TabFocus)
        self.tabs.addTab(self.signal, "Signal")
        self.tabs.addTab(self._network_page, "Network")
        self.tabs.currentChanged.connect(self._open_network)
        self.notes = NotesCard("Source and model")
        self.status = Label("", 13, wrap=True)
        self.notes.body.insertWidget(1, self.status)

        top, bottom = QHBoxLayout(), QHBoxLayout()
        for row, part, stretch in (
            (top, self.card, 36),
            (top, self.timeline, 64),
            (bottom, self.tabs, 79),
            (bottom, self.notes, 21),
        ):
            part.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Ignored)
            row.addWidget(part, stretch)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(10)
        column.addLayout(top, 33)
        column.addLayout(bottom, 67)
        self._due = dict.fromkeys(("traces", "head", "timeline"), 0.0)

    def refresh(self, person: PersonSnapshot, verdict: Verdict, everything: bool = False) -> None:
        """Show a person. The slow parts take turns, one for each call, to keep frames even."""
        if person.name != self._name:
            self._name, everything = person.name, True
            self.signal.traces.clear()
            if self.network is not None:
                self.network.clear()
        self.card.show_verdict(verdict)
        self.status.setText(sentence(person.status))
        self.notes.show_notes(person.notes)
        now = monotonic()
        for part in sorted(self._due, key=self._due.__getitem__):
            if everything or self._due[part] <= now:
                self._due[part] = now + self._draw(part, verdict)
                if not everything:
                    break

    def close_network(self) -> None:
        """End the network tab's work."""
        if self.network is not None:
            self.network.close()

    def _draw(self, part: str, verdict: Verdict) -> float:
        """Draw one slow part, and return the seconds until it is due again."""
        if part == "timeline":
            self._draw_timeline()
            return 2.5 * _TURN_S
        if self.tabs.currentWidget() is self.signal:
            show = self.signal.show_traces if part == "traces" else self.signal.show_head
            show(self._session, self._name, verdict)
        return _TURN_S

    def _draw_timeline(self) -> None:
        session, span_s = self._session, self.span.value
        history = session.history(self._name, span_s)
        stop_s = max(session.time, span_s)
        self.timeline.set_span(stop_s - span_s, stop_s)
        self.timeline.set_lines(history.times, history.scores, history.drowsiness, row_s=0.1)
        self.timeline.set_states(history.times, history.states)
        raised = {
            Event(alert.since, f"Alert: {alert.kind}")
            for alert in session.alerts()
            if alert.stream == self._name
        }
        self.timeline.set_markers(session.markers(), list(raised))

    def _open_network(self) -> None:
        """Build the tab when it is first wanted, so that it adds nothing to the start."""
        layout = self._network_page.layout()
        if self.network is None and layout and self.tabs.currentWidget() is self._network_page:
            from monitor.ui.network_tab import NetworkTab

            self.network = NetworkTab(self._recent_eeg)
            layout.addWidget(self.network)

    def _recent_eeg(self, span_s: float) -> Eeg | None:
        return self._session.recent_eeg(self._name, span_s)
