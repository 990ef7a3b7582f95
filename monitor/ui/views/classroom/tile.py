"""One person's tile in the classroom."""

from typing import NamedTuple

from PyQt5.QtCore import QRect, QRectF, Qt
from PyQt5.QtGui import QColor, QFont, QPainter, QPen, QPixmap

from monitor.engine.reading import State
from monitor.engine.snapshots import PersonSnapshot
from monitor.ui import theme
from monitor.ui.views.classroom.sparkline import Sparkline
from monitor.ui.views.verdict import Verdict
from monitor.ui.widgets.symbols import paint_symbol
from monitor.ui.widgets.text import elided, fitted_font, paint_paragraph
from monitor.ui.widgets.wording import capitalised

_BARS = 4


class Look(NamedTuple):
    """All that a tile's cached picture depends on, but its sparkline."""

    name: str
    word: str
    state: State
    colour: str
    figured: bool
    detail: str
    bars: int
    alert: str
    alarming: bool

    @classmethod
    def of(cls, person: PersonSnapshot, verdict: Verdict, mark_simulated: bool) -> "Look":
        """``mark_simulated`` is for a class in which only some people are simulated."""
        alert = person.alert
        return cls(
            ("SIM · " if mark_simulated and person.simulated else "") + person.name,
            verdict.word,
            verdict.state,
            verdict.colour,
            bool(verdict.figure),
            verdict.detail if verdict.percent is None else "",
            round(_BARS * (verdict.quality or 0.0)),
            capitalised(alert.kind) if alert else "",
            alert is not None and not alert.acknowledged,
        )


class TileShape:
    """Where the parts lie in a tile of one size. Small tiles leave the state to its symbol."""

    def __init__(self, width: int, height: int) -> None:
        unit = min(height, 0.62 * width)
        pad = min(max(0.08 * unit, 4.0), 20.0)
        self.roomy = height >= 78
        self.outline = QRectF(1, 1, width - 2, height - 2)
        inner = self.outline.adjusted(pad + 2, pad - 1, -pad - 2, -pad + 1)
        left, wide = inner.left(), inner.width()
        self.name_font = theme.font(int(min(max(0.13 * unit, 11), 28)))
        name_px = 1.3 * self.name_font.pixelSize()
        self.bars = QRectF(inner.right() - name_px, inner.top(), name_px, 0.8 * name_px)
        self.name = QRectF(left, inner.top(), wide - name_px - 4, name_px)
        below = inner.bottom() - self.name.bottom()
        row = min(0.55 * below, 0.2 * wide) if self.roomy else min(below, 0.24 * wide)
        top = self.name.bottom() + (0 if self.roomy else (below - row) / 2)
        side = (0.56 if self.roomy else 0.7) * row
        self.symbol = QRectF(left, top + (row - side) / 2, side, side)
        after = self.symbol.right() + 0.35 * side
        if self.roomy:
            self.figure = QRectF(inner.right() - 0.37 * wide, top, 0.37 * wide, row)
            self.word = QRectF(after, top, self.figure.left() - after, row)
            self.spark = QRectF(left, top + row + 2, wide, below - row - 3)
        else:
            self.figure = QRectF(after, top, 0.4 * wide, row)
            self.word = QRectF(after, top, inner.right() - after, row)
            self.spark = QRectF(self.figure.topRight(), self.word.bottomRight())
            self.spark.adjust(2, 2, 0, -2)
        self.figure_font: QFont = fitted_font("100%", self.figure)
        self.figure_align = Qt.AlignmentFlag.AlignVCenter | (
            Qt.AlignmentFlag.AlignRight if self.roomy else Qt.AlignmentFlag.AlignLeft
        )
        word_px = fitted_font("Unfocused", self.word).pixelSize()
        self.word_font = theme.font(min(word_px, self.figure_font.pixelSize()), bold=True)


class Tile:
    """A cached picture, and over it the one thing that changes ten times a second: the score."""

    def __init__(self, look: Look, sparkline: Sparkline) -> None:
        self.look, self.sparkline = look, sparkline
        self.figure = ""
        self.box = QRect()
        self.figure_box = QRect()
        self.picture: QPixmap | None = None

    def render(self, shape: TileShape, now_s: float, ratio: float) -> None:
        """Draw the cached picture again."""
        look, colour = self.look, QColor(self.look.colour)
        self.picture = QPixmap(self.box.size() * ratio)
        self.picture.setDevicePixelRatio(ratio)
        self.picture.fill(QColor(theme.BACKGROUND))
        tint = {State.UNKNOWN: 0.0, State.FOCUSED: 0.07}.get(look.state, 0.16)
        with QPainter(self.picture) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(
                QPen(QColor(theme.DANGER), 2) if look.alarming else QPen(Qt.PenStyle.NoPen)
            )
            painter.setBrush(theme.blend(theme.PANEL, look.colour, tint))
            painter.drawRoundedRect(shape.outline, 7, 7)
            paint_symbol(painter, shape.symbol, look.state, colour)
            self._paint_name(painter, shape)
            if shape.roomy or not look.figured:
                painter.setPen(colour)
                painter.setFont(shape.word_font)
                painter.drawText(shape.word, Qt.AlignmentFlag.AlignVCenter, look.word)
            if look.figured and not look.detail:
                self.sparkline.paint(painter, shape.spark, now_s, colour)
            elif shape.roomy:
                painter.setPen(QColor(theme.MUTED))
                paint_paragraph(painter, shape.spark, look.detail, shape.name_font.pixelSize())
            _paint_bars(painter, shape.bars, look.bars)

    def _paint_name(self, painter: QPainter, shape: TileShape) -> None:
        look, box = self.look, QRectF(shape.name)
        painter.setFont(shape.name_font)
        if look.alert:
            tag = f"! {look.alert}" if box.width() >= 15 * shape.name_font.pixelSize() else "!"
            painter.setPen(QColor(theme.DANGER if look.alarming else theme.MUTED))
            painter.drawText(box, theme.MIDDLE_RIGHT, tag)
            box.setWidth(box.width() - painter.fontMetrics().horizontalAdvance(tag) - 4)
        painter.setPen(QColor(theme.TEXT))
        painter.drawText(
            box, Qt.AlignmentFlag.AlignVCenter, elided(look.name, shape.name_font, box.width())
        )


def _paint_bars(painter: QPainter, box: QRectF, filled: int) -> None:
    """Signal quality, as on a telephone."""
    step = box.width() / _BARS
    lit = QColor(theme.MUTED if filled == _BARS else theme.WARNING)
    for bar in range(_BARS):
        height = box.height() * (bar + 1) / (_BARS + 0.6)
        shape = QRectF(box.left() + (bar + 0.35) * step, box.bottom() - height, 0.65 * step, height)
        painter.fillRect(shape, lit if bar < filled else QColor(theme.LINE))
