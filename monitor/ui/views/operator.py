"""The operator view: everything about one person."""

from time import monotonic
from typing import TYPE_CHECKING

from PyQt5.QtCore import QRectF, Qt
from PyQt5.QtGui import QColor, QPainter, QPaintEvent
from PyQt5.QtWidgets import QHBoxLayout, QSizePolicy, QStackedWidget, QVBoxLayout, QWidget

from devices.samples import Event
from monitor.engine.alerts import TOP_LEVEL
from monitor.engine.reading import State
from monitor.engine.session import Session
from monitor.engine.snapshots import EegSnapshot, PersonSnapshot
from monitor.ui import theme
from monitor.ui.bars import Banner
from monitor.ui.views.score_chart import SHORTEST_SPAN_S, ScoreChart
from monitor.ui.views.signal_tab import SignalTab
from monitor.ui.views.standing import NotesCard, Standing
from monitor.ui.widgets.controls import (
    ButtonRow,
    Label,
    button,
    capitalised,
    fitted_font,
    paint_paragraph,
    plain_tooltip,
)
from monitor.ui.widgets.symbols import paint_bar, paint_symbol

if TYPE_CHECKING:
    from monitor.ui.views.network_tab import NetworkTab


_EVERY_S = {"traces": 0.09, "head": 0.2, "timeline": 0.25}
_TAB_ROW_PX = 36


class VerdictCard(QWidget):
    """Its text grows with the window."""

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(300, 170)
        self.verdict = Standing("Waiting")

    def show_verdict(self, verdict: Standing) -> None:
        """Repaint, if anything changed."""
        if verdict != self.verdict:
            self.verdict = verdict
            self.setToolTip(plain_tooltip(verdict.detail))
            self.setAccessibleName(f"{verdict.held} {verdict.word} {verdict.figure}".strip())
            self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        verdict, colour = self.verdict, QColor(self.verdict.colour)
        inner = QRectF(self.rect()).adjusted(20, 12, -20, -14)
        left, width, height = inner.left(), inner.width(), inner.height()
        title = QRectF(left, inner.top(), width, min(0.33 * height, 0.17 * width))
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(theme.blend(theme.PANEL, verdict.colour, 0.11))
            painter.drawRoundedRect(QRectF(self.rect()), 10, 10)

            side = 0.72 * title.height()
            symbol = QRectF(left, title.center().y() - side / 2, side, side)
            paint_symbol(painter, symbol, verdict.state, colour)
            title.setLeft(left + 1.3 * side)
            painter.setPen(colour)
            # Sized for the longest word, so that the text keeps still when the state changes.
            painter.setFont(fitted_font("Unfocused", title))
            painter.drawText(title, Qt.AlignmentFlag.AlignVCenter, verdict.word)

            rest = QRectF(left, title.bottom(), width, inner.bottom() - title.bottom())
            if verdict.figure:
                self._paint_figure(painter, rest)
            else:
                painter.setPen(QColor(theme.TEXT))
                text = "\n".join(filter(None, (verdict.held, verdict.detail)))
                paint_paragraph(painter, rest.adjusted(0, 8, 0, 0), text, max(16, int(height / 10)))

    def _paint_figure(self, painter: QPainter, box: QRectF) -> None:
        verdict = self.verdict
        share = verdict.progress if verdict.percent is None else verdict.percent / 100
        bar = QRectF(box.left(), box.bottom() - 8, box.width(), 8)
        paint_bar(painter, bar, share or 0.0, QColor(verdict.colour), QColor(theme.LINE))
        number = QRectF(box.left(), box.top(), 0.56 * box.width(), box.height() - 12)
        painter.setFont(fitted_font("100%", number))
        painter.setPen(QColor(theme.FAINT if verdict.held else theme.TEXT))
        painter.drawText(number, Qt.AlignmentFlag.AlignVCenter, verdict.figure)

        aside = box.adjusted(number.width() + 8, 2, 0, -14)
        if verdict.held:
            text, colour = verdict.held, theme.WARNING
        elif verdict.detail:
            text, colour = verdict.detail, theme.TEXT
        else:
            text, colour = "Attention score", theme.MUTED
        painter.setPen(QColor(colour))
        size_px = max(14, int(self.height() / (9 if verdict.held else 16)))
        paint_paragraph(
            painter,
            aside,
            text,
            size_px,
            theme.MIDDLE_RIGHT,
        )


class OperatorView(QWidget):
    """State, score history, EEG, head map, notes, and the network tab."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._name = ""
        self.card = VerdictCard()
        self.timeline = ScoreChart(
            "Attention score", "Drowsiness", theme.STATE_COLOURS[State.DROWSY]
        )
        self.span = ButtonRow({120: "2 min", 600: "10 min", 1800: "30 min"}, small=True)
        self.timeline.title_row.addWidget(self.span)
        self.signal = SignalTab()
        self.network: NetworkTab | None = None
        self._pages = QStackedWidget()
        self._pages.addWidget(self.signal)
        self.tabs = ButtonRow({"signal": "Signal", "network": "Network"})
        self.tabs.setFixedHeight(_TAB_ROW_PX)
        self.tabs.picked.connect(self._open_tab)
        # Beside the tabs there is always room, so an alert moves nothing.
        self.alert = Banner(loud=True)
        self.alert.setFixedHeight(_TAB_ROW_PX)
        self.acknowledge = button("Acknowledge", lambda: session.acknowledge(self._name), tip="A")
        self.alert.row.addWidget(self.acknowledge)
        self.notes = NotesCard("Source and model")
        self.status = Label("", 13, wrap=True)
        self.notes.body.insertWidget(1, self.status)

        top, middle, bottom = QHBoxLayout(), QHBoxLayout(), QHBoxLayout()
        middle.addWidget(self.tabs)
        middle.addWidget(self.alert, 1)
        middle.addStretch()
        for row, part, stretch in (
            (top, self.card, 36),
            (top, self.timeline, 64),
            (bottom, self._pages, 79),
            (bottom, self.notes, 21),
        ):
            part.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
            row.addWidget(part, stretch)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(10)
        column.addLayout(top, 36)
        column.addLayout(middle)
        column.addLayout(bottom, 64)
        self._due = dict.fromkeys(_EVERY_S, 0.0)

    def refresh(self, person: PersonSnapshot, verdict: Standing, everything: bool = False) -> None:
        """Show a person. The slow parts take turns, one for each call, to keep frames even."""
        if person.name != self._name:
            self._name, everything = person.name, True
            self.signal.clear()
            if self.network is not None:
                self.network.clear()
        self.card.show_verdict(verdict)
        self.status.setText(capitalised(person.status))
        self.notes.show_notes(person.notes)
        lines = []
        if (alert := person.alert) and not alert.acknowledged and not verdict.held:
            lines = [f"{alert.message} Alert {alert.level} of {TOP_LEVEL}."]
        self.alert.show_lines(lines)
        now = monotonic()
        for part in sorted(self._due, key=self._due.__getitem__):
            if everything or self._due[part] <= now:
                self._due[part] = now + _EVERY_S[part]
                self._draw(part, verdict)
                if not everything:
                    break

    def close_network(self) -> None:
        """End the network tab's work."""
        if self.network is not None:
            self.network.close()

    def _draw(self, part: str, verdict: Standing) -> None:
        if part == "timeline":
            self._draw_timeline()
        elif self._pages.currentWidget() is self.signal:
            show = self.signal.show_traces if part == "traces" else self.signal.show_head
            show(self._session, self._name, verdict)

    def _draw_timeline(self) -> None:
        session, span_s = self._session, self.span.value
        history = session.history(self._name, span_s)
        stop_s = max(session.time, SHORTEST_SPAN_S)
        self.timeline.set_span(max(stop_s - span_s, 0.0), stop_s)
        self.timeline.set_lines(history.times, history.scores, history.drowsiness, row_s=0.1)
        self.timeline.set_states(history.times, history.states)
        raised = {
            Event(alert.since, capitalised(alert.kind))
            for alert in session.alerts()
            if alert.stream == self._name
        }
        self.timeline.set_markers(session.markers(), list(raised))

    def _open_tab(self, tab: str) -> None:
        """Build the network tab when it is first wanted, so that it adds nothing to the start."""
        if tab == "network" and self.network is None:
            from monitor.ui.views.network_tab import NetworkTab

            self.network = NetworkTab(self._recent_eeg)
            self._pages.addWidget(self.network)
        self._pages.setCurrentIndex(int(tab == "network"))

    def _recent_eeg(self, span_s: float) -> EegSnapshot | None:
        return self._session.recent_eeg(self._name, span_s)
