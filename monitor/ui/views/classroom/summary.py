"""The class as a whole: its mean score, and how many people are in each state."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from PyQt5.QtCore import QRectF, Qt
from PyQt5.QtGui import QColor, QPainter, QPaintEvent
from PyQt5.QtWidgets import QWidget

from monitor.engine.reading import State
from monitor.engine.snapshots import STATES, Summary
from monitor.ui import theme
from monitor.ui.views.verdict import Watched
from monitor.ui.widgets.symbols import paint_symbol
from monitor.ui.widgets.text import elided, fitted_font
from monitor.ui.widgets.wording import capitalised


class Headcount(NamedTuple):
    """What the summary card shows."""

    figure: str
    caption: str
    counts: tuple[int, ...]
    """People in each of ``STATES``."""
    held: bool = False

    @classmethod
    def of(cls, summary: Summary, watched: Sequence[Watched], held: str) -> "Headcount":
        """Count the tiles where there are any, so that the card and the tiles always agree."""
        counts, score = summary.counts, summary.score
        if watched:
            counts = Counter(verdict.state for _, verdict in watched)
            percents = [verdict.percent for _, verdict in watched if verdict.percent is not None]
            score = sum(percents) / len(percents) / 100 if percents else None
        figure, caption = ("–", "No score") if score is None else (f"{score:.0%}", "Mean score")
        if score is None and summary.baseline is not None:
            figure, caption = f"{math.ceil(summary.baseline.left_s)} s", "Baseline"
        numbers = tuple(counts.get(state, 0) for state in STATES)
        return cls(figure, held or caption, numbers, bool(held))


class SummaryCard(QWidget):
    """Its list of states is also the key to the tiles' symbols."""

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(300, 130)
        self.headcount = Headcount("–", "No score", (0,) * len(STATES))

    def show_headcount(self, headcount: Headcount) -> None:
        """Repaint, if anything changed."""
        if headcount != self.headcount:
            self.headcount = headcount
            self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        shown = self.headcount
        inner = QRectF(self.rect()).adjusted(16, 12, -16, -12)
        left = QRectF(inner.left(), inner.top(), 0.5 * inner.width(), inner.height())
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(theme.PANEL))
            painter.drawRoundedRect(QRectF(self.rect()), 10, 10)
            people = sum(shown.counts)
            painter.setPen(QColor(theme.MUTED))
            painter.setFont(theme.font(13, bold=True))
            painter.drawText(
                left, Qt.AlignmentFlag.AlignTop, f"{people} {'person' if people == 1 else 'people'}"
            )
            painter.setPen(QColor(theme.WARNING if shown.held else theme.MUTED))
            painter.setFont(theme.font(14))
            painter.drawText(
                left,
                Qt.AlignmentFlag.AlignBottom,
                elided(shown.caption, painter.font(), left.width()),
            )
            number = left.adjusted(0, 16, -10, -16)
            painter.setPen(QColor(theme.FAINT if shown.held else theme.TEXT))
            painter.setFont(fitted_font("100%", number))
            painter.drawText(number, Qt.AlignmentFlag.AlignVCenter, shown.figure)
            self._paint_counts(painter, inner.adjusted(left.width() + 6, 0, 0, 0))

    def _paint_counts(self, painter: QPainter, box: QRectF) -> None:
        height = min(box.height() / len(STATES), 0.2 * box.width())
        top = box.center().y() - height * len(STATES) / 2
        side = 0.5 * height
        size = fitted_font("Unfocused 100", QRectF(0, 0, box.width() - 1.5 * side, 0.66 * height))
        for index, (state, count) in enumerate(zip(STATES, self.headcount.counts, strict=True)):
            row = QRectF(box.left(), top + index * height, box.width(), height)
            lit = count and not self.headcount.held
            colour = QColor(theme.STATE_COLOURS[state] if lit else theme.FAINT)
            symbol = QRectF(row.left(), row.center().y() - side / 2, side, side)
            paint_symbol(painter, symbol, state, colour)
            painter.setPen(colour)
            painter.setFont(theme.font(size.pixelSize()))
            word = "No score" if state is State.UNKNOWN else capitalised(state)
            painter.drawText(row.adjusted(1.5 * side, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, word)
            painter.setFont(size)
            painter.drawText(row, theme.MIDDLE_RIGHT, str(count))
