"""The state and the score, large enough to read from across a room."""

from PyQt5.QtCore import QRectF, Qt
from PyQt5.QtGui import QColor, QPainter, QPaintEvent
from PyQt5.QtWidgets import QWidget

from monitor.ui import theme
from monitor.ui.views.verdict import Verdict
from monitor.ui.widgets.symbols import paint_bar, paint_symbol
from monitor.ui.widgets.text import fitted_font, paint_paragraph, plain_tooltip


class VerdictCard(QWidget):
    """Its text grows with the window."""

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(300, 170)
        self.verdict = Verdict("Waiting")

    def show_verdict(self, verdict: Verdict) -> None:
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
