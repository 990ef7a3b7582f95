"""A shape for each state and each trust, so that none is told by colour alone."""

from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QPainter, QPainterPath, QPen, QPolygonF

from calibration.models.assessment import Trust
from monitor.engine.reading import State
from monitor.ui import theme

_TRUST_STROKES = {
    Trust.USABLE: (((-0.45, 0.03), (-0.12, 0.38), (0.47, -0.35)),),
    Trust.WEAK: (((-0.52, 0.14), (-0.2, -0.17), (0.2, 0.17), (0.52, -0.14)),),
    Trust.FAILED: (((-0.36, -0.36), (0.36, 0.36)), ((-0.36, 0.36), (0.36, -0.36))),
    Trust.UNCHECKED: (
        ((-0.28, -0.32), (-0.14, -0.5), (0.14, -0.5), (0.28, -0.27), (0, 0), (0, 0.12)),
        ((0, 0.5), (0, 0.52)),
    ),
}


def paint_symbol(painter: QPainter, box: QRectF, state: State, colour: QColor) -> None:
    """In a square: a bullseye (focused), triangle (unfocused), moon (drowsy) or broken ring."""
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.translate(box.center())
    painter.scale(box.width() / 2, box.width() / 2)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(colour)
    if state is State.FOCUSED:
        painter.drawEllipse(QPointF(), 0.48, 0.48)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.setPen(QPen(colour, 0.22))
        painter.drawEllipse(QPointF(), 0.87, 0.87)
    elif state is State.UNFOCUSED:
        painter.setPen(QPen(colour, 0.2, join=Qt.PenJoinStyle.RoundJoin))
        painter.drawPolygon(
            QPolygonF([QPointF(-0.88, -0.72), QPointF(0.88, -0.72), QPointF(0, 0.82)])
        )
    elif state is State.DROWSY:
        # Paths are flattened when they are subtracted, so build this one large.
        painter.scale(0.001, 0.001)
        moon, shadow = QPainterPath(), QPainterPath()
        moon.addEllipse(QPointF(), 950, 950)
        shadow.addEllipse(QPointF(500, -380), 800, 800)
        painter.drawPath(moon.subtracted(shadow))
    else:
        painter.setPen(QPen(colour, 0.2, cap=Qt.PenCapStyle.FlatCap))
        for degrees in range(10, 360, 60):
            painter.drawArc(QRectF(-0.87, -0.87, 1.74, 1.74), 16 * degrees, 16 * 40)
    painter.restore()


def paint_trust(painter: QPainter, box: QRectF, trust: Trust, colour: QColor | None = None) -> None:
    """In a square: a tick (usable), wave (weak), cross (failed) or question mark (unchecked)."""
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.translate(box.center())
    painter.scale(box.width() / 2, box.width() / 2)
    ink = colour or QColor(theme.TRUST_COLOURS[trust])
    frame = QRectF(-0.93, -0.93, 1.86, 1.86)
    painter.setPen(QPen(ink, 0.12))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawRoundedRect(frame, 0.4, 0.4)
    painter.setPen(QPen(ink, 0.22, cap=Qt.PenCapStyle.RoundCap, join=Qt.PenJoinStyle.RoundJoin))
    for stroke in _TRUST_STROKES[trust]:
        painter.drawPolyline(QPolygonF([QPointF(x, y) for x, y in stroke]))
    painter.restore()


def paint_bar(painter: QPainter, box: QRectF, share: float, colour: QColor, track: QColor) -> None:
    """A rounded bar, filled from the left by ``share`` (0 to 1)."""
    radius = box.height() / 2
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(track)
    painter.drawRoundedRect(box, radius, radius)
    painter.setBrush(colour)
    painter.drawRoundedRect(box.adjusted(0, 0, (share - 1) * box.width(), 0), radius, radius)
