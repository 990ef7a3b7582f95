"""Holds the views of a session, and the lobby that shows until someone has joined."""

from time import monotonic

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtWidgets import QHBoxLayout, QProgressBar, QStackedWidget, QVBoxLayout, QWidget

from monitor.engine.live import LiveSession
from monitor.engine.realtime import RealTimeSession
from monitor.engine.session import Session
from monitor.ui import theme
from monitor.ui.views.classroom import ClassroomView
from monitor.ui.views.driver import DriverView
from monitor.ui.views.operator import OperatorView
from monitor.ui.views.standing import Freshness, Standing, Watched, standing_of
from monitor.ui.widgets.controls import Card, Label, button, capitalised
from monitor.ui.widgets.stream_picker import StreamPicker

_LIVE_ADVICE = (
    "Start the headset's LSL app, and monitoring begins by itself. A stream on another computer "
    "needs --network lan. If a stream stays away, run “phasewatch doctor”."
)


class Lobby(QWidget):
    """Says what the session is waiting for, and offers the streams when there is a choice."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._live = session if isinstance(session, LiveSession) else None
        self.title = Label("", 22, bold=True, wrap=True)
        self.advice = Label(_LIVE_ADVICE, 15, theme.MUTED, wrap=True)
        self._busy = QProgressBar()
        self._busy.setRange(0, 0)
        self.picker = StreamPicker(self._live.on_offer if self._live else tuple)
        self.picker.setFixedHeight(280)
        self.picker.chosen.connect(self._choose)
        self.go = button("Monitor this stream", self._choose, primary=True)
        card = Card()
        card.setFixedWidth(680)
        card.body.setContentsMargins(32, 28, 32, 28)
        card.body.setSpacing(14)
        for part in (self.title, self._busy, self.advice, self.picker):
            card.body.addWidget(part)
        card.body.addWidget(self.go, 0, Qt.AlignmentFlag.AlignRight)
        row = QHBoxLayout()
        row.addWidget(card)
        column = QVBoxLayout(self)
        column.addStretch(2)
        column.addLayout(row)
        column.addStretch(3)
        self.refresh()

    @property
    def has_choice(self) -> bool:
        """Whether the session waits for the user to choose a stream."""
        return bool(self._live and self._live.on_offer())

    def refresh(self) -> None:
        """Show how things stand."""
        choosing, status = self.has_choice, self._session.status
        self.title.setText("Choose a stream" if choosing else capitalised(status) or "Starting")
        self.advice.setVisible(not choosing and self._live is not None and "stream" in status)
        if choosing and self.picker.isHidden():
            self.picker.refresh()
            self.picker.list.setFocus()
        self._busy.setVisible(not choosing)
        self.picker.setVisible(choosing)
        self.go.setVisible(choosing)
        self.go.setEnabled(self.picker.selected() is not None)

    def _choose(self) -> None:
        if self._live and (stream := self.picker.selected()):
            self._live.choose(stream)


class ViewStack(QStackedWidget):
    """``view`` and ``name`` say what is shown, and of whom."""

    opened = pyqtSignal(str)
    """The name of a person whose tile was clicked."""

    def __init__(self, session: Session, view: str) -> None:
        super().__init__()
        self._session = session
        self.view = view
        self.name = ""
        self.watched: list[Watched] = []
        self.anyone = False
        """Someone has joined, whether or not they may be shown."""
        self._freshness = Freshness()
        self.lobby = Lobby(session)
        self.operator = OperatorView(session)
        self.classroom = ClassroomView(session)
        self.classroom.grid.opened.connect(self.opened)
        self.driver = DriverView()
        for page in (self.lobby, self.operator, self.classroom, self.driver):
            self.addWidget(page)

    def refresh(self, held: str, everything: bool = False) -> None:
        """Read the session once, and hand it to the view on show."""
        session = self._session
        if session.finished:
            # The last picture shows the last Readings, however long the ending took.
            self.watched = [
                Watched(each, standing_of(each, held=held)) for each in session.people()
            ]
        else:
            live_s = session.time if isinstance(session, RealTimeSession) else 0.0
            self.watched = self._freshness.judge(session.people(), monotonic(), held, live_s)
        first = self.watched[0] if self.watched else None
        chosen = next((pair for pair in self.watched if pair[0].name == self.name), first)
        self.name = chosen[0].name if chosen else ""
        self.anyone = bool(chosen or session.summary().people)
        page = self._page()
        if page is not self.currentWidget():
            self.setCurrentWidget(page)
            everything = True
        if page is self.lobby:
            self.lobby.refresh()
        elif page is self.classroom:
            self.classroom.refresh(self.watched, held, everything)
        elif chosen is None:
            self.driver.refresh(None, Standing("Waiting", detail=capitalised(session.status)))
        elif page is self.driver:
            self.driver.refresh(*chosen)
        else:
            self.operator.refresh(chosen, everything)

    def _page(self) -> QWidget:
        # A driver is told "not monitoring" rather than shown a calm waiting page.
        if self.view == "driver" and not self.lobby.has_choice:
            return self.driver
        if not self.anyone:
            return self.lobby
        return self.operator if self.view == "operator" and self.name else self.classroom
