"""A tile's line of the last minute's scores."""

import math
from collections import deque
from collections.abc import Callable

from PyQt5.QtCore import QPointF, QRectF
from PyQt5.QtGui import QColor, QPainter, QPainterPath, QPen

from monitor.engine.reading import Reading
from monitor.engine.snapshots import History
from monitor.ui import theme

_SPAN_S = 60.0
_STEP_S = 0.5
_HOPS_A_STEP = 5
_GAP_S = 2.0


class Sparkline:
    """Collects its own points, and reads ``history(span_s)`` only when it has missed some.

    NumPy lets go of the interpreter lock, and while a large class is being scored it takes
    milliseconds to get that back: too long to do for each tile.
    """

    def __init__(self, history: Callable[[float], History]) -> None:
        self._history = history
        self._points: deque[tuple[float, float]] = deque(maxlen=round(_SPAN_S / _STEP_S))

    def follow(self, reading: Reading | None) -> None:
        """Take note of the latest Reading."""
        if reading is None or not self._points:
            return
        step_s = reading.time - self._points[-1][0]
        if not 0 <= step_s <= _GAP_S:
            self._points.clear()
        elif step_s >= _STEP_S:
            self._points.append(
                (reading.time, math.nan if reading.score is None else reading.score)
            )

    def path(self, box: QRectF, now_s: float) -> QPainterPath:
        """The line in a box whose right edge is ``now_s``. It breaks where there was no score."""
        if not self._points:
            history = self._history(_SPAN_S)
            rows = list(zip(history.times.tolist(), history.scores.tolist(), strict=True))
            self._points.extend(reversed(rows[::-_HOPS_A_STEP]))
        right, bottom, height = box.right(), box.bottom(), box.height()
        px_a_second, path, before_s = box.width() / _SPAN_S, QPainterPath(), -math.inf
        for time, score in self._points:
            if math.isnan(score) or time < now_s - _SPAN_S:
                before_s = -math.inf
                continue
            draw = path.lineTo if time - before_s <= _GAP_S else path.moveTo
            draw(right - max(now_s - time, 0.0) * px_a_second, bottom - score * height)
            before_s = time
        return path

    def paint(self, painter: QPainter, box: QRectF, now_s: float, colour: QColor) -> None:
        """Draw it over a rule at 50 %."""
        middle = box.center().y()
        painter.setPen(QPen(QColor(theme.LINE), 0))
        painter.drawLine(QPointF(box.left(), middle), QPointF(box.right(), middle))
        # A wide pen is many times slower, which only a small class can afford.
        painter.strokePath(self.path(box, now_s), QPen(colour, 2 if box.width() > 300 else 0))
