"""The bars around a view: the header, banners for what must not be missed, and replay controls."""

import math
from collections.abc import Callable, Iterable, Sequence

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtGui import QMouseEvent
from PyQt5.QtWidgets import (
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLineEdit,
    QPushButton,
    QSizePolicy,
    QSlider,
    QStyle,
    QWidget,
)

from monitor.engine.replay import ReplaySession
from monitor.ui import theme
from monitor.ui.widgets.controls import (
    ButtonRow,
    ElidedLabel,
    Label,
    button,
    capitalised,
    plain_tooltip,
)
from monitor.words import clock_text

VIEWS = {"operator": "Operator", "classroom": "Classroom", "driver": "Driver"}

_LINES = 3
_LINE_LENGTH = 400

_SPEEDS = (0.5, 1.0, 2.0, 5.0, 20.0, math.inf)
_STEPS_A_SECOND = 10


class Header(QWidget):
    """The view, whose data it shows, whether they are simulated, the time, and the actions."""

    person_picked = pyqtSignal(str)
    marker_named = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        self.views = ButtonRow(VIEWS)
        self.title = ElidedLabel("", 16, bold=True)
        self.title.cut = Qt.TextElideMode.ElideMiddle
        self.people = QComboBox()
        self.people.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.people.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.people.setMinimumContentsLength(12)
        self.people.textActivated.connect(self.person_picked)
        self.badge = Label("SIMULATED", 12, bold=True)
        self.badge.setObjectName("badge")
        self.clock = Label("", 14, theme.MUTED)
        self.marker = QLineEdit()
        self.marker.setPlaceholderText("Name the marker, then Enter")
        self.marker.setMaxLength(120)
        self.marker.returnPressed.connect(lambda: self.marker_named.emit(self.marker.text()))
        self.row = QHBoxLayout(self)
        self.row.setContentsMargins(0, 0, 0, 0)
        self.row.setSpacing(8)
        for part in (self.views, self.title, self.people, self.badge):
            self.row.addWidget(part, 0, Qt.AlignmentFlag.AlignVCenter)
        self.row.insertSpacing(1, 10)
        self.row.addStretch(1)
        self.row.addWidget(self.marker, 20)
        self.row.addWidget(self.clock)
        for hidden in (self.people, self.badge, self.marker):
            hidden.hide()
        self._names: Sequence[str] = ()

    def add_action(self, caption: str, action: Callable[[], object], tip: str) -> QPushButton:
        """Put a button at the right end."""
        added = button(caption, action, tip=tip)
        self.row.addWidget(added)
        return added

    def show_subject(self, names: Sequence[str], chosen: str) -> None:
        """Name what is shown, or offer a choice where there are several people."""
        several = len(names) > 1
        if names != self._names:
            self._names = names
            self.people.clear()
            self.people.addItems(names)
        self.people.setCurrentText(chosen)
        self.people.setVisible(several)
        self.title.setText(chosen)
        self.title.setVisible(not several)


class Banner(QFrame):
    """Hidden while it has nothing to say. Only an alert is ``loud``."""

    def __init__(self, loud: bool = False) -> None:
        super().__init__()
        self.setObjectName("loud" if loud else "warning")
        ink = theme.BACKGROUND if loud else theme.WARNING
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self.text = Label("", 15 if loud else 14, ink, bold=loud, wrap=True)
        self.row = QHBoxLayout(self)
        self.row.setContentsMargins(14, 4, 5, 4)
        self.row.setSpacing(12)
        self.row.addWidget(Label("!", 20, ink, bold=True))
        self.row.addWidget(self.text, 1)
        self._lines: tuple[str, ...] = ()
        self.hide()

    def show_lines(self, lines: Sequence[str]) -> None:
        """Show the first few lines; the tooltip has them all."""
        if tuple(lines) == self._lines:
            return
        self._lines = tuple(lines)
        shown = [capitalised(" ".join(line.split()))[:_LINE_LENGTH] for line in lines[:_LINES]]
        if len(lines) > _LINES:
            shown[-1] += f"  (and {len(lines) - _LINES} more)"
        self.text.setText("\n".join(shown))
        self.setToolTip(plain_tooltip("\n".join(lines)))
        self.setVisible(bool(lines))


class Warnings(Banner):
    """A warning that was dismissed stays away until it has been mended and happens again."""

    def __init__(self) -> None:
        super().__init__()
        self._dismissed: set[str] = set()
        self.dismiss = button("Dismiss", lambda: self._dismissed.update(self._lines))
        self.row.addWidget(self.dismiss)

    def current(self, lines: Iterable[str]) -> tuple[str, ...]:
        """Those of the warnings that were not dismissed."""
        standing = list(filter(None, lines))
        self._dismissed.intersection_update(standing)
        return tuple(line for line in standing if line not in self._dismissed)


class _SeekSlider(QSlider):
    """Goes to where it is clicked; Qt's own slider only steps toward there."""

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        self.setSliderDown(True)
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event is not None and self.isSliderDown():
            place = QStyle.sliderValueFromPosition(
                0, self.maximum(), event.x() - 8, self.width() - 16
            )
            self.setValue(place)

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        self.setSliderDown(False)


class ReplayBar(QWidget):
    """The controls of a replay."""

    def __init__(self, session: ReplaySession) -> None:
        super().__init__()
        self._session = session
        self.play = button("Pause", self.toggle, tip="Space")
        self.play.setMinimumWidth(110)
        self.slider = _SeekSlider(Qt.Orientation.Horizontal)
        self.slider.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.slider.setMinimumHeight(24)
        self.slider.setAccessibleName("Position in the recording")
        self.slider.sliderReleased.connect(
            lambda: session.seek(self.slider.value() / _STEPS_A_SECOND)
        )
        self.position = Label("", 14, theme.MUTED)
        self._speeds = sorted({*_SPEEDS, session.speed})
        captions = {speed: "Max" if math.isinf(speed) else f"{speed:g}×" for speed in self._speeds}
        self.speed = ButtonRow(captions, small=True)
        self.speed.picked.connect(self._set_speed)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(14)
        row.addWidget(self.play)
        row.addWidget(self.slider, 1)
        row.addWidget(self.position)
        row.addWidget(self.speed)

    @property
    def held(self) -> str:
        """Why no new Readings are due; empty while it plays."""
        if self._session.at_end:
            return "Recording ended"
        return "Paused" if self._session.paused else ""

    def toggle(self) -> None:
        """Pause or play; at the end, start again."""
        session = self._session
        if session.at_end:
            session.seek(0.0)
            session.paused = False
        else:
            session.paused = not session.paused

    def skip(self, seconds: float) -> None:
        """Go forward, or back."""
        self._session.seek(min(max(self._session.time + seconds, 0.0), self._session.duration_s))

    def change_speed(self, steps: int) -> None:
        """Take the next faster speed, or with -1 the next slower."""
        index = self._speeds.index(self.speed.value) + steps
        self._set_speed(self._speeds[min(max(index, 0), len(self._speeds) - 1)])

    def refresh(self) -> None:
        """Follow the replay, unless the user is holding the slider."""
        session, slider = self._session, self.slider
        slider.setEnabled(session.duration_s > 0)
        slider.setMaximum(round(session.duration_s * _STEPS_A_SECOND))
        if not slider.isSliderDown():
            now_s = session.duration_s if session.at_end else session.time
            slider.setValue(round(now_s * _STEPS_A_SECOND))
        shown_s, length_s = slider.value() / _STEPS_A_SECOND, slider.maximum() / _STEPS_A_SECOND
        self.position.setText(f"{clock_text(shown_s)} / {clock_text(length_s)}")
        self.play.setText("Play again" if session.at_end else "Play" if session.paused else "Pause")
        self.speed.set_value(session.speed)

    def _set_speed(self, speed: float) -> None:
        self._session.speed = speed
        self.speed.set_value(speed)
