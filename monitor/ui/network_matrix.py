"""A network's matrix as coloured cells."""

from collections.abc import Sequence

import numpy as np
from PyQt5.QtCore import QEvent, QRectF
from PyQt5.QtGui import QColor, QHelpEvent, QImage, QPainter, QPaintEvent
from PyQt5.QtWidgets import QToolTip, QWidget

from monitor.ui import theme
from monitor.ui.widgets.text import elided, plain_tooltip

_MARGIN_PX, _NAME_PX = 34, 10
_LEVELS = 64


class MatrixView(QWidget):
    """From row to column, in the head map's colours. A cell's tooltip gives its value."""

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(120, 120)
        colours = [theme.scale_colour(level / _LEVELS) for level in range(_LEVELS + 1)]
        self._palette = np.array([colour.rgb() for colour in colours], np.uint32)
        self.set_matrix((), np.empty((0, 0)))

    def set_matrix(
        self, channels: Sequence[str], values: np.ndarray, high: float = 1.0, directed: bool = False
    ) -> None:
        """Show (channels, channels) values on a scale from 0 to ``high``."""
        self._channels, self._values, self._directed = channels, values, directed
        pixels = self._palette[np.rint(np.clip(values / high, 0, 1) * _LEVELS).astype(int)]
        np.fill_diagonal(pixels, QColor(theme.PANEL).rgb())
        size = len(channels)
        self._image = QImage(pixels.tobytes(), size, size, QImage.Format.Format_RGB32).copy()
        self.update()

    def event(self, event: QEvent | None) -> bool:
        if not (isinstance(event, QHelpEvent) and self._channels):
            return super().event(event)
        box = self._box()
        place = (event.pos() - box.topLeft()) * len(self._channels) / box.width()
        row, column = int(place.y() // 1), int(place.x() // 1)
        if row == column or not 0 <= min(row, column) <= max(row, column) < len(self._channels):
            return super().event(event)
        pair = (" → " if self._directed else " – ").join(self._channels[i] for i in (row, column))
        tip = plain_tooltip(f"{pair}: {self._values[row, column]:.3g}")
        QToolTip.showText(event.globalPos(), tip, self)
        return True

    def paintEvent(self, event: QPaintEvent | None) -> None:
        box = self._box()
        with QPainter(self) as painter:
            if not self._channels:
                painter.fillRect(box, QColor(theme.BACKGROUND))
                return
            painter.drawImage(box, self._image)
            painter.setPen(QColor(theme.MUTED))
            painter.setFont(theme.font(_NAME_PX))
            cell_px = box.width() / len(self._channels)
            painter.translate(box.topLeft())
            for index in range(0, len(self._channels), int(-(-(_NAME_PX + 0.5) // cell_px))):
                name = elided(self._channels[index], painter.font(), _MARGIN_PX - 4)
                place = QRectF(-_MARGIN_PX, (index + 0.5) * cell_px - 8, _MARGIN_PX - 4, 16)
                painter.drawText(place, theme.MIDDLE_RIGHT, name)
                painter.rotate(-90)
                painter.drawText(
                    place.translated(-box.height(), 0),
                    theme.MIDDLE_RIGHT,
                    name,
                )
                painter.rotate(90)

    def _box(self) -> QRectF:
        side = min(self.width(), self.height() - _NAME_PX) - _MARGIN_PX
        left, top = self.width() - side + _MARGIN_PX, self.height() - side - _MARGIN_PX
        return QRectF(left / 2, top / 2, side, side)
