"""The driver view: one word, one shape, and alerts that cannot be missed."""

from dataclasses import dataclass
from time import monotonic
from typing import NamedTuple

from PyQt5.QtCore import QLineF, QRectF, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen
from PyQt5.QtWidgets import QWidget

from monitor.engine.alerts import TOP_LEVEL, Alert, AlertKind
from monitor.engine.reading import State
from monitor.engine.snapshots import PersonSnapshot
from monitor.ui import theme
from monitor.ui.views.standing import Standing
from monitor.ui.widgets.controls import capitalised, elided, fitted_font, paint_paragraph
from monitor.ui.widgets.symbols import paint_bar, paint_symbol

DISCLAIMER = "Not a certified safety or medical device. It has not been validated on drivers."

_CALLS = {
    AlertKind.INATTENTION: (State.UNFOCUSED, "Attention", "Eyes on the road"),
    AlertKind.DROWSINESS: (State.DROWSY, "Drowsy", "Pull over and rest"),
}
# One flash a second, well under the three that can set off a photosensitive seizure.
_FLASH_S = 1.0


@dataclass(frozen=True)
class Palette:
    """The driver view's colours."""

    ground: str
    quiet: str
    well: str
    caution: str
    danger: str
    blind: str


NIGHT = Palette("#000000", "#8c7a62", "#3f9c86", "#d98a1f", "#e0492e", "#b8a88e")
"""Dim and short of blue, to spare dark-adapted eyes."""
DAY = Palette("#f4f6f8", "#46515f", "#00689e", "#a85a00", "#c2280f", "#1d252f")


class Sign(NamedTuple):
    """What the driver sees."""

    state: State
    word: str
    advice: str
    percent: int | None = None
    level: int = 0
    acknowledged: bool = False
    progress: float | None = None
    """From 0 to 1, while a baseline is being taken."""

    @property
    def urgency(self) -> int:
        """The level of an alert that has had no answer, else 0."""
        return 0 if self.acknowledged else self.level

    @property
    def blind(self) -> bool:
        """Nobody is watching the driver, for whatever reason."""
        return self.state is State.UNKNOWN

    @classmethod
    def of(cls, verdict: Standing, alert: Alert | None) -> "Sign":
        """Anything but a current score says, in words, that the driver is not being monitored."""
        if verdict.held:
            return cls(State.UNKNOWN, "Not monitoring", verdict.held)
        level, acknowledged = (alert.level, alert.acknowledged) if alert else (0, False)
        if alert and alert.kind in _CALLS and not verdict.failing:
            return cls(*_CALLS[alert.kind], verdict.percent, level, acknowledged)
        if verdict.percent is None or alert:
            advice = verdict.detail or "The signal is unsteady"
            return cls(
                State.UNKNOWN, "Not monitoring", advice, None, level, acknowledged, verdict.progress
            )
        return cls(verdict.state, verdict.word, verdict.detail, verdict.percent)


class DriverView(QWidget):
    """Level 1 draws a frame, level 2 fills the screen, and level 3 flashes.

    With no score the edges are striped, which no state of a watched driver ever is.
    """

    touched = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.colours = NIGHT
        self.sign = Sign.of(Standing("Waiting"), None)
        self.warnings: tuple[str, ...] = ()
        self._small_print = ("", "", "")
        self._pulse = 0
        self._lit = True

    def toggle_palette(self) -> None:
        """Switch between night and day."""
        self.colours = DAY if self.colours is NIGHT else NIGHT
        self.update()

    def refresh(self, person: PersonSnapshot | None, verdict: Standing) -> None:
        """Show a person, or that there is nobody yet."""
        sign = Sign.of(verdict, person.alert if person else None)
        name = ("SIMULATED  ·  " if person.simulated else "") + person.name if person else ""
        notes = " ".join(map(capitalised, person.notes if person and not sign.urgency else ()))
        small_print = (name, notes, " ".join(self.warnings))
        # The pulse follows the Readings, so a frozen screen can be told from a calm one.
        pulse = int(person.reading.time) % 3 if person and person.reading else 0
        flashing = sign.urgency == TOP_LEVEL
        lit = not flashing or monotonic() % _FLASH_S < _FLASH_S / 2
        shown = (sign, small_print, pulse, lit)
        if shown != (self.sign, self._small_print, self._pulse, self._lit):
            self.sign, self._small_print, self._pulse, self._lit = shown
            self.setAccessibleName(f"{sign.word}. {sign.advice}")
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        self.touched.emit()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        sign, colours = self.sign, self.colours
        ground, ink, quiet = colours.ground, self._signal_colour(), colours.quiet
        if sign.urgency >= 2 and self._lit:
            ground, ink, quiet = ink, ground, ground
        whole = QRectF(self.rect())
        edge = 0.035 * whole.height()
        with QPainter(self) as painter:
            painter.fillRect(whole, QColor(ground))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if sign.urgency:
                painter.setPen(QPen(QColor(ink), 2 * edge, join=Qt.PenJoinStyle.MiterJoin))
                painter.drawRect(whole)
            if sign.blind:
                _paint_stripes(painter, whole, edge, QColor(ink), QColor(ground))
            inner = whole.adjusted(2 * edge, 1.6 * edge, -2 * edge, -1.6 * edge)
            self._paint_sign(painter, inner, QColor(ink), theme.blend(ground, ink, 0.25))
            painter.setPen(QColor(quiet))
            self._paint_small_print(painter, inner, ink if sign.urgency else colours.caution)

    def _signal_colour(self) -> str:
        sign, colours = self.sign, self.colours
        if sign.blind:
            return colours.blind
        if sign.level == TOP_LEVEL or sign.state is State.DROWSY:
            return colours.danger
        return colours.well if sign.state is State.FOCUSED else colours.caution

    def _paint_sign(self, painter: QPainter, inner: QRectF, ink: QColor, track: QColor) -> None:
        sign = self.sign

        def band(top: float, height: float, width: float = 1.0) -> QRectF:
            box = QRectF(0, 0, width * inner.width(), height * inner.height())
            box.moveCenter(inner.center())
            box.moveTop(inner.top() + top * inner.height())
            return box

        symbol = band(0.07, 0.25, 0.25 * inner.height() / inner.width())
        paint_symbol(painter, symbol, sign.state, ink)
        painter.setPen(ink)
        painter.setFont(fitted_font(sign.word, band(0.33, 0.25, 0.94)))
        painter.drawText(band(0.33, 0.25), Qt.AlignmentFlag.AlignCenter, sign.word)
        if sign.percent is not None and not sign.level:
            # Under "Drowsy", a bare number would read as how drowsy.
            painter.setFont(fitted_font("Attention 100%", band(0.6, 0.09), bold=False))
            painter.drawText(
                band(0.6, 0.09), Qt.AlignmentFlag.AlignCenter, f"Attention {sign.percent}%"
            )
            size_px = int(0.035 * inner.height())
            paint_paragraph(
                painter, band(0.77, 0.08, 0.9), sign.advice, size_px, Qt.AlignmentFlag.AlignHCenter
            )
            paint_bar(painter, band(0.72, 0.025, 0.5), sign.percent / 100, ink, track)
            return
        size_px = int((0.055 if sign.blind else 0.1) * inner.height())
        paint_paragraph(
            painter, band(0.59, 0.16, 0.94), sign.advice, size_px, Qt.AlignmentFlag.AlignHCenter
        )
        if sign.level:
            action = "acknowledged" if sign.acknowledged else "touch or press Space to acknowledge"
            line = f"Alert {sign.level} of {TOP_LEVEL}: {action}"
            paint_paragraph(
                painter,
                band(0.75, 0.07),
                line,
                int(0.04 * inner.height()),
                Qt.AlignmentFlag.AlignCenter,
            )
        elif sign.progress is not None:
            paint_bar(painter, band(0.77, 0.025, 0.5), sign.progress, ink, track)

    def _paint_small_print(self, painter: QPainter, inner: QRectF, warning: str) -> None:
        name, notes, warnings = self._small_print
        size_px = max(14, int(0.022 * inner.height()))
        painter.setFont(theme.font(size_px))
        painter.drawText(inner, Qt.AlignmentFlag.AlignRight, "N: day or night     Esc: controls")
        painter.setFont(theme.font(size_px, bold=True))
        painter.drawText(
            inner, Qt.AlignmentFlag.AlignLeft, elided(name, painter.font(), 0.42 * inner.width())
        )
        painter.drawText(inner, theme.BOTTOM_CENTRE, DISCLAIMER)
        if not self.sign.blind:
            painter.drawText(
                inner, Qt.AlignmentFlag.AlignHCenter, " ".join("○○●○○"[2 - self._pulse :][:3])
            )
        low = theme.BOTTOM_CENTRE
        notes_box = inner.adjusted(0, inner.height() - 4 * size_px, 0, -1.5 * size_px)
        paint_paragraph(painter, notes_box, notes, size_px - 2, low)
        painter.setPen(QColor(warning))
        paint_paragraph(painter, notes_box.translated(0, -2.6 * size_px), warnings, size_px, low)


def _paint_stripes(
    painter: QPainter, whole: QRectF, depth: float, ink: QColor, ground: QColor
) -> None:
    for top in (whole.top(), whole.bottom() - depth):
        painter.save()
        painter.setClipRect(QRectF(0, top, whole.width(), depth))
        painter.fillRect(whole, ground)
        painter.setPen(QPen(ink, 0.7 * depth))
        for stripe in range(-1, int(whole.width() / (2 * depth)) + 2):
            x = 2 * depth * stripe
            painter.drawLine(QLineF(x, top + depth, x + depth, top))
        painter.restore()
