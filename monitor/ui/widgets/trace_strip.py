"""The picture of scrolling EEG, kept like paper in a chart recorder."""

import math

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QPointF, QRect, QRectF, QSize
from PyQt5.QtGui import QColor, QPainter, QPen, QPixmap, QTransform

from monitor.ui import theme

SPAN_S = 5.0
"""How much EEG is on screen."""
MAX_LAG_S = 0.3
"""How much more the paper holds, to the right of the screen."""
MARGIN_ROWS = 1.0
"""The room above the first row and below the last."""

_CLIP_ROWS = 1.5
# Neighbours differ, so that the eye can follow a trace where they cross.
_INKS = ("#c3cedb", "#7fa6c6")


class TraceStrip(pg.GraphicsObject):
    """Only new samples are drawn; the rest of the paper is moved, and a frame is one copy."""

    def __init__(self) -> None:
        super().__init__()
        self.area = QRectF()
        self.lag_s = 0.0
        """How far the screen's right edge is behind the newest sample."""
        self._paper = QPixmap()
        self._ratio = self._px_a_second = 1.0
        self._right_px: int | None = None

    def boundingRect(self) -> QRectF:
        return self.area

    def new_paper(self, rows: int, size: QSize, ratio: float) -> None:
        """Start again, for a plot of this size in logical pixels."""
        self.prepareGeometryChange()
        self.area = QRectF(-SPAN_S, 1 - rows - MARGIN_ROWS, SPAN_S, rows - 1 + 2 * MARGIN_ROWS)
        self._ratio, self._px_a_second = ratio, max(size.width(), 1) * ratio / SPAN_S
        width = math.ceil((SPAN_S + MAX_LAG_S) * self._px_a_second) + 1
        self._paper = QPixmap(width, max(1, round(size.height() * ratio)))
        self._paper.fill(QColor(theme.PANEL))
        self._right_px = None
        self.update()

    def write(
        self, samples: np.ndarray, rate: float, end_s: float, scale_uv: float, bad: frozenset[int]
    ) -> None:
        """Add what is new in (samples, rows). NaN leaves a gap."""
        paper, right_px = self._paper, math.floor(end_s * self._px_a_second)
        moved = paper.width() if self._right_px is None else right_px - self._right_px
        fresh = moved if 0 <= moved < paper.width() else paper.width()
        self._right_px = right_px
        paper.scroll(-fresh, 0, paper.rect())
        strip = QRect(paper.width() - fresh, 0, fresh, paper.height())
        rows = samples[-math.ceil(fresh / self._px_a_second * rate) - 3 :].T
        times = end_s + np.arange(1 - rows.shape[1], 1) / rate
        x = times * self._px_a_second - right_px + paper.width()
        places = np.arange(len(rows))
        is_bad = np.isin(places, list(bad))
        # A loose electrode keeps to its own row, or it would hide its neighbours.
        reach = np.where(is_bad, 0.5, _CLIP_ROWS)[:, None]
        heights = places[:, None] + MARGIN_ROWS - np.clip(rows / scale_uv, -reach, reach)
        y = heights * (paper.height() / self.area.height())
        inks = np.where(is_bad, len(_INKS), places % len(_INKS))
        with QPainter(paper) as painter:
            painter.fillRect(strip, QColor(theme.PANEL))
            painter.setClipRect(strip)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for index, ink in enumerate((*_INKS, theme.DANGER)):
                if (own := y[inks == index]).size:
                    painter.setPen(QPen(QColor(ink), 0))
                    _draw_rows(painter, x, own)
        self.update()

    def paint(self, painter: QPainter, *_: object) -> None:
        box = painter.transform().mapRect(self.area)
        painter.setTransform(QTransform.fromScale(1 / self._ratio, 1 / self._ratio))
        width = round(SPAN_S * self._px_a_second)
        left = self._paper.width() - width - round(self.lag_s * self._px_a_second)
        corner = QPointF(box.topLeft() * self._ratio).toPoint()
        painter.drawPixmap(corner, self._paper, QRect(left, 0, width, self._paper.height()))


def _draw_rows(painter: QPainter, x: np.ndarray, y: np.ndarray) -> None:
    finite = np.isfinite(y)
    joined = np.zeros_like(finite)
    joined[:, :-1] = finite[:, :-1] & finite[:, 1:]
    flat_y = np.where(finite, y, 0.0).ravel()
    painter.drawPath(pg.arrayToQPath(np.tile(x, len(y)), flat_y, joined.ravel(), finiteCheck=False))
