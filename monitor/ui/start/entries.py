"""The four ways in, each a card with a picture."""

import math
from collections.abc import Callable

from PyQt5.QtCore import QPointF, Qt
from PyQt5.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PyQt5.QtWidgets import QPushButton, QWidget

from monitor.ui import theme
from monitor.ui.widgets.text import Card, Label

Wave = Callable[[float, int], float]
"""The height, from -1 to 1, of one of two lines at a place from 0 to 1."""


def live_wave(x: float, line: int) -> float:
    """Two restless traces."""
    ripple = sum(math.sin(x * pace + line * pace) for pace in (23, 51, 97))
    return 0.5 - line + 0.15 * ripple


def locking_wave(x: float, line: int) -> float:
    """Two rhythms that fall into phase."""
    return 0.8 * math.sin(26 * x + line * math.pi * (1 - x) ** 2)


def recorded_wave(x: float, line: int) -> float:
    """A score over its midline."""
    return 0.0 if line else 0.7 * math.tanh(3 * math.sin(11 * x - 1)) + 0.08 * math.sin(70 * x)


def simulated_wave(x: float, line: int) -> float:
    """A rhythm and its envelope."""
    return 0.9 * math.sin(math.pi * x) ** 2 * (1.0 if line else math.sin(60 * x))


class _Emblem(QWidget):
    def __init__(self, wave: Wave) -> None:
        super().__init__()
        self.setFixedHeight(64)
        self._wave = wave

    def paintEvent(self, event: QPaintEvent | None) -> None:
        width, half = self.width(), self.height() / 2
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for line, colour in ((1, theme.FAINT), (0, theme.ACCENT)):
                heights = (self._wave(x / width, line) for x in range(width))
                points = [QPointF(x, half - (half - 2) * y) for x, y in enumerate(heights)]
                painter.setPen(QPen(QColor(colour), 1.8))
                painter.drawPolyline(QPolygonF(points))


class Entry(Card):
    """A title, a sentence, and the buttons that start it."""

    def __init__(self, wave: Wave, title: str, text: str, *buttons: QPushButton) -> None:
        super().__init__()
        self.ignore_width_hint()
        self.body.setContentsMargins(20, 22, 20, 20)
        self.body.setSpacing(8)
        self.body.addWidget(_Emblem(wave))
        self.body.addSpacing(6)
        self.body.addWidget(Label(title, 18, bold=True, wrap=True))
        about = Label(text, 14, theme.MUTED, wrap=True)
        about.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.body.addWidget(about, 1)
        for each in buttons:
            self.body.addWidget(each)
