"""The last page: whether the new model can be trusted, and what it is made of."""

import math
from collections.abc import Callable
from pathlib import Path

import pyqtgraph as pg
from PyQt5.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QPainter, QPaintEvent, QPen
from PyQt5.QtWidgets import QScrollArea, QVBoxLayout, QWidget

from calibration.models.assessment import Assessment, Verdict
from calibration.models.model import Model
from monitor.ui import theme
from monitor.ui.calibration.page import Page
from monitor.ui.widgets.head_map import HeadMap
from monitor.ui.widgets.plots import quiet_plot
from monitor.ui.widgets.text import Card, Label

EDGES_SHOWN = 16

_COLOURS = {Verdict.USABLE: theme.GOOD, Verdict.WEAK: theme.WARNING, Verdict.CHANCE: theme.DANGER}


class ResultPage(Page):
    """The verdict leads. A model that is no better than chance is not the one to press on with."""

    def __init__(
        self,
        model: Model,
        path: Path,
        performance: str,
        again: Callable[[], None],
        monitor: Callable[[], None] | None,
    ) -> None:
        assessment = model.assessment
        assert assessment is not None
        simulated = "   ·   simulated data" if model.origin.simulated else ""
        super().__init__(assessment.verdict.capitalize() + simulated, assessment.advice)
        self.heading.set_colour(_COLOURS[assessment.verdict])
        self.explanation.set_colour(theme.TEXT)
        self.note.setText(f"Saved as {path}")
        self.note.setTextInteractionFlags(Qt.TextSelectableByMouse)
        useless = assessment.verdict is Verdict.CHANCE
        self.add_button("Calibrate again", again, primary=useless)
        if monitor:
            self.add_button("Monitor with this model", monitor, primary=not useless)

        self.head = HeadMap()
        self.head.set_channels(model.features.plan.sites)
        edges = model.edges[:EDGES_SHOWN]
        self.head.set_edges(edges, range(len(edges), 0, -1), limits=(0, len(edges)))
        edge_card = Card(f"The best {len(edges)} of {len(model.edges)} edges", self.head)
        edge_card.body.addWidget(_small("Brighter and wider: tells more about the state."))
        self.curve = _curve_plot(assessment)
        curve_card = Card("Accuracy against the number of edges", self.curve)
        curve_card.body.addWidget(
            _small("Edges alone, with the electrodes that they touch. Dashed: chance.")
        )
        left = QVBoxLayout()
        left.addWidget(_accuracy_card(assessment))
        left.addWidget(_details_card(model, assessment, performance), 1)
        self.body.addLayout(left, 1)
        self.body.addWidget(edge_card, 1)
        self.body.addWidget(curve_card, 1)


def _small(text: str, colour: str = theme.MUTED) -> Label:
    return Label(text, 13, colour, wrap=True)


def _accuracy_card(assessment: Assessment) -> Card:
    card = Card(f"Accuracy on held-out {assessment.held_out}")
    card.body.addWidget(Label(f"{assessment.accuracy:.0%}", 52, bold=True))
    card.body.addWidget(_IntervalBar(assessment))
    card.body.addWidget(
        _small(
            f"95% interval {assessment.low:.0%} to {assessment.high:.0%}. "
            f"Balanced, on single 3 s windows; {assessment.coverage:.0%} were clean enough to score."
        )
    )
    return card


def _details_card(model: Model, assessment: Assessment, performance: str) -> Card:
    content = QWidget()
    column = QVBoxLayout(content)
    column.setContentsMargins(0, 0, 0, 0)
    for title, lines, colour in (
        ("Warnings", assessment.warnings, theme.WARNING),
        (f"Electrodes needed ({len(model.sites)})", [" ".join(model.sites)], theme.TEXT),
        ("Cleaning", model.cleaning, theme.TEXT),
        ("Tasks", [performance] if performance else [], theme.TEXT),
    ):
        if lines:
            column.addWidget(Label(title, 13, theme.MUTED, bold=True))
            for line in lines:
                column.addWidget(Label(line, 14, colour, wrap=True))
            column.addSpacing(6)
    column.addStretch()
    scroll = QScrollArea()
    scroll.setWidgetResizable(True)
    scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarAlwaysOff)
    scroll.setWidget(content)
    return Card("", scroll)


def _curve_plot(assessment: Assessment) -> pg.PlotWidget:
    plot, steps = quiet_plot(), assessment.curve
    x = [math.log2(step.edges) for step in steps]
    y = [step.accuracy for step in steps]
    lowest = max(math.floor(10 * min([assessment.chance - 0.05, *y])), 0)
    plot.setYRange(lowest / 10, 1.0, padding=0.04)
    plot.setXRange(min(x, default=0) - 0.5, max(x, default=0) + 0.7, padding=0)
    plot.getAxis("left").setTicks([[(n / 10, f"{10 * n}%") for n in range(lowest, 11)]])
    ticks: list[tuple[float, str]] = []
    for place, step in zip(x, steps, strict=True):
        if not ticks or place - ticks[-1][0] > (x[-1] - x[0]) / 10:
            ticks.append((place, f"{step.edges}\n({step.electrodes})"))
    plot.getAxis("bottom").setTicks([ticks])
    plot.getAxis("bottom").setHeight(42)
    dashed = pg.mkPen(theme.MUTED, style=Qt.DashLine)
    plot.addItem(pg.InfiniteLine(assessment.chance, angle=0, pen=dashed))
    pen = pg.mkPen(theme.ACCENT, width=2)
    plot.plot(x, y, pen=pen, antialias=True, symbolBrush=theme.ACCENT, symbolPen=None, symbolSize=8)
    return plot


class _IntervalBar(QWidget):
    """The accuracy and its interval on a scale from 0 to 100 %, with chance marked."""

    def __init__(self, assessment: Assessment) -> None:
        super().__init__()
        self._assessment = assessment
        self.setFixedHeight(40)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        result = self._assessment

        def at(share: float) -> QPointF:
            return QPointF(7 + share * (self.width() - 14), 10)

        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.Antialiasing)
            for low, high, colour, width in (
                (0.0, 1.0, theme.RAISED, 8),
                (result.low, result.high, _COLOURS[result.verdict], 8),
                (result.accuracy, result.accuracy + 1e-4, theme.TEXT, 13),
            ):
                painter.setPen(QPen(QColor(colour), width, cap=Qt.RoundCap))
                painter.drawLine(QLineF(at(low), at(high)))
            chance = at(result.chance)
            painter.setPen(QPen(QColor(theme.MUTED), 1.5))
            painter.drawLine(QLineF(chance.x(), 0, chance.x(), 20))
            painter.setFont(theme.font(12))
            box = QRectF(chance.x() - 60, 22, 120, 16)
            painter.drawText(box, Qt.AlignCenter, f"chance {result.chance:.0%}")
