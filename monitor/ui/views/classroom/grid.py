"""All the tiles, painted by one widget."""

import math
import re
from collections.abc import Sequence
from functools import partial

from PyQt5.QtCore import QEvent, QPoint, QRect, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QHelpEvent, QMouseEvent, QPainter, QPaintEvent, QResizeEvent
from PyQt5.QtWidgets import QToolTip, QWidget

from monitor.engine.session import Session
from monitor.ui import theme
from monitor.ui.views.classroom.sparkline import Sparkline
from monitor.ui.views.classroom.tile import Look, Tile, TileShape
from monitor.ui.views.verdict import Watched
from monitor.ui.widgets.text import plain_tooltip
from monitor.ui.widgets.wording import capitalised

_NARROWEST_PX, _LOWEST_PX, _TALLEST_PX = 112, 44, 400
_ASPECT = 2.0
_SPARK_TURN = 25
"""Sparklines take turns: each is drawn again once in about this many frames."""


def columns_for(count: int, width: int, height: int) -> int:
    """The number of columns that makes tiles largest."""
    most = max(1, min(count, width // _NARROWEST_PX))

    def size(columns: int) -> float:
        return min(width / columns / _ASPECT, height / math.ceil(max(count, 1) / columns))

    return max(range(1, most + 1), key=size)


def _alphabetical(name: str) -> str:
    """Desk 9 comes before Desk 10."""
    return re.sub(r"\d+", lambda number: number[0].zfill(12), name.casefold())


class TileGrid(QWidget):
    """A hundred child widgets would each take the interpreter lock to paint; this takes it once."""

    opened = pyqtSignal(str)
    """The name of the person whose tile was clicked."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self._session = session
        self._watched: Sequence[Watched] = ()
        self.tiles: dict[str, Tile] = {}
        self._frame = 0
        self._shape = TileShape(_NARROWEST_PX, _LOWEST_PX)

    def refresh(self, watched: Sequence[Watched], everything: bool = False) -> None:
        """Mark for painting only what changed."""
        self._watched = watched
        mixed = len({person.simulated for person, _ in watched}) > 1
        looks = {person.name: Look.of(person, verdict, mixed) for person, verdict in watched}
        if looks.keys() != self.tiles.keys():
            self.tiles = {
                name: self.tiles.get(name)
                or Tile(looks[name], Sparkline(partial(self._session.history, name)))
                for name in sorted(looks, key=_alphabetical)
            }
            self._arrange()
        for index, tile in enumerate(self.tiles.values()):
            if everything or (index - self._frame) % _SPARK_TURN == 0:
                tile.picture = None
                self.update(tile.box)
        self._frame += 1
        for person, verdict in watched:
            tile, look = self.tiles[person.name], looks[person.name]
            tile.sparkline.follow(person.reading)
            if look != tile.look:
                tile.look, tile.picture = look, None
                self.update(tile.box)
            elif verdict.figure != tile.figure:
                self.update(tile.figure_box)
            tile.figure = verdict.figure

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._arrange()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        assert event is not None
        region, shape, ratio = event.region(), self._shape, self.devicePixelRatioF()
        bright, faint, now_s = QColor(theme.TEXT), QColor(theme.FAINT), self._session.time
        with QPainter(self) as painter:
            painter.setFont(shape.figure_font)
            for tile in self.tiles.values():
                if not region.intersects(tile.box):
                    continue
                if tile.picture is None:
                    tile.render(shape, now_s, ratio)
                painter.drawPixmap(tile.box.topLeft(), tile.picture)
                painter.setPen(faint if tile.look.colour == theme.FAINT else bright)
                painter.drawText(tile.figure_box, shape.figure_align, tile.figure)

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        if (
            event
            and event.button() == Qt.MouseButton.LeftButton
            and (found := self._at(event.pos()))
        ):
            self.opened.emit(found[0].name)

    def event(self, event: QEvent | None) -> bool:
        if not isinstance(event, QHelpEvent):
            return super().event(event)
        lines = []
        if found := self._at(event.pos()):
            person, verdict = found
            lines = [person.name, f"{verdict.word} {verdict.figure}", verdict.detail]
            lines += [f"Alert: {person.alert.label}" if person.alert else "", person.status]
        tip = "\n".join(
            capitalised(line) if index else line for index, line in enumerate(lines) if line
        )
        QToolTip.showText(event.globalPos(), plain_tooltip(tip), self)
        return True

    def _at(self, point: QPoint) -> Watched | None:
        hits = (pair for pair in self._watched if self.tiles[pair[0].name].box.contains(point))
        return next(hits, None)

    def _arrange(self) -> None:
        count = max(1, len(self.tiles))
        columns = columns_for(count, self.width(), self.height())
        rows = math.ceil(count / columns)
        # Past the smallest readable tile, the scroll area takes over.
        self.setMinimumHeight(math.ceil(count / max(1, self.width() // _NARROWEST_PX)) * _LOWEST_PX)
        gap = 2 if count > 48 else 7
        step_x = (self.width() + gap) / columns
        step_y = min(max((self.height() + gap) / rows, _LOWEST_PX), _TALLEST_PX)
        width, height = max(1, int(step_x) - gap), int(step_y) - gap
        self._shape = TileShape(width, height)
        for index, tile in enumerate(self.tiles.values()):
            row, column = divmod(index, columns)
            tile.box = QRect(int(column * step_x), int(row * step_y), width, height)
            tile.figure_box = self._shape.figure.toAlignedRect().translated(tile.box.topLeft())
            tile.picture = None
        self.update()
