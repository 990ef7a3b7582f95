"""What the views of all tasks share, and the one for tasks that show almost nothing."""

from PyQt5.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QPainter, QPaintEvent, QPen
from PyQt5.QtWidgets import QWidget

from calibration.protocols.protocol import Task
from monitor.calibrating.schedule import Position
from monitor.ui import theme


class TaskView(QWidget):
    """Shown while a task runs. A pause ends the task, which then begins again."""

    def begin(self, position: Position) -> None:
        """The task starts now."""

    def follow(self, position: Position) -> None:
        """Called many times a second while the task runs."""

    def end(self) -> None:
        """The task is over, or paused."""

    def summary(self) -> str:
        """How the person did in all blocks so far; empty if there is nothing to say."""
        return ""


class StillView(TaskView):
    """A cross to rest the eyes on, or the instruction where there is nothing to look at."""

    def __init__(self) -> None:
        super().__init__()
        self.text = ""

    def begin(self, position: Position) -> None:
        self.text = "" if position.block.task is Task.REST else position.block.instruction
        self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        field = QRectF(self.rect())
        with QPainter(self) as painter:
            if self.text:
                painter.setPen(QColor(theme.MUTED))
                painter.setFont(theme.font(28))
                box = field.adjusted(field.width() / 6, 0, -field.width() / 6, 0)
                painter.drawText(
                    box, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, self.text
                )
            else:
                paint_cross(painter, field.center())


def paint_cross(painter: QPainter, centre: QPointF) -> None:
    """A fixation cross."""
    painter.setPen(QPen(QColor(theme.MUTED), 3, cap=Qt.PenCapStyle.FlatCap))
    for arm in (QPointF(18, 0), QPointF(0, 18)):
        painter.drawLine(QLineF(centre - arm, centre + arm))
