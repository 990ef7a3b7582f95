"""The start page: go live, calibrate, open a recording, or try the demo."""

import math
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from PyQt5.QtCore import QPointF, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PyQt5.QtWidgets import QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from devices.errors import InputError
from devices.lsl.network import configure
from monitor.engine.demo import DemoSession
from monitor.engine.live import LiveSession
from monitor.engine.replay import ReplaySession
from monitor.engine.session import Session
from monitor.engine.settings import Settings
from monitor.interrupts import leave_at_exit
from monitor.outputs.destinations import OUTPUTS
from monitor.outputs.scores_writer import with_scores
from monitor.ui import theme
from monitor.ui.application import closing_is_forced, fit_to_screen, run_widget
from monitor.ui.bars import Banner
from monitor.ui.start.options import Options, ask_for_file
from monitor.ui.widgets.controls import Card, Label, button
from monitor.ui.window import MonitorWindow, end_session

Wave = Callable[[float, int], float]
"""The height, from -1 to 1, of one of two lines at a place from 0 to 1."""

_DEMO_CLASS = 24
_SMALL_PRINT = "A research tool, not a certified safety or medical device."


def live_wave(x: float, line: int) -> float:
    """Two restless traces."""
    ripple = sum(math.sin(x * pace + line * pace) for pace in (23, 51, 97))
    return 0.5 - line + 0.15 * ripple


def locking_wave(x: float, line: int) -> float:
    """Two rhythms that fall into phase."""
    return 0.8 * math.sin(26 * x + line * math.pi * (1 - x) ** 2)


def recorded_wave(x: float, line: int) -> float:
    """A score over its midline."""
    return 0.0 if line else 0.7 * math.tanh(3 * math.sin(11 * x - 1)) + 0.08 * math.sin(70 * x)


def simulated_wave(x: float, line: int) -> float:
    """A rhythm and its envelope."""
    return 0.9 * math.sin(math.pi * x) ** 2 * (1.0 if line else math.sin(60 * x))


class _Emblem(QWidget):
    def __init__(self, wave: Wave) -> None:
        super().__init__()
        self.setFixedHeight(64)
        self._wave = wave

    def paintEvent(self, event: QPaintEvent | None) -> None:
        width, half = self.width(), self.height() / 2
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for line, colour in ((1, theme.FAINT), (0, theme.ACCENT)):
                heights = (self._wave(x / width, line) for x in range(width))
                points = [QPointF(x, half - (half - 2) * y) for x, y in enumerate(heights)]
                painter.setPen(QPen(QColor(colour), 1.8))
                painter.drawPolyline(QPolygonF(points))


class EntryCard(Card):
    """A title, a sentence, and the buttons that start it."""

    def __init__(self, wave: Wave, title: str, text: str, *buttons: QPushButton) -> None:
        super().__init__()
        self.ignore_width_hint()
        self.body.setContentsMargins(20, 22, 20, 20)
        self.body.setSpacing(8)
        self.body.addWidget(_Emblem(wave))
        self.body.addSpacing(6)
        self.body.addWidget(Label(title, 18, bold=True, wrap=True))
        about = Label(text, 14, theme.MUTED, wrap=True)
        about.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.body.addWidget(about, 1)
        for each in buttons:
            self.body.addWidget(each)


class StartPage(QWidget):
    """Hides while a session is on show, and comes back, with the reason, if that fails."""

    _done = pyqtSignal(object, object)

    def __init__(self) -> None:
        super().__init__()
        self.setWindowTitle("Phasewatch")
        self.monitor: MonitorWindow | None = None
        self.wizard: QWidget | None = None
        self._going_home = False
        self._worker = ThreadPoolExecutor(1, "start page")
        self._done.connect(self._go_on)
        self.options = Options()
        self.problem = Banner()
        self._show_problem(self.options.problem)
        self.buttons = {
            "live": button("Monitor a person", lambda: self.go_live("operator"), primary=True),
            "class": button("Monitor a class", lambda: self.go_live("classroom")),
            "driver": button("Monitor a driver", lambda: self.go_live("driver")),
            "calibrate": button("Calibrate a person", self.calibrate),
            "open": button("Choose a file…", self._ask_recording),
            "demo": button("One person", lambda: self.demo("operator")),
            "demo class": button(f"A class of {_DEMO_CLASS}", lambda: self.demo("classroom")),
            "demo driver": button("A driver", lambda: self.demo("driver")),
        }
        self._lay_out()
        fit_to_screen(self, 1140, 680)

    def go_live(self, view: str, stream: str | None = None) -> None:
        """Monitor a stream, or in the classroom every stream."""
        streams = () if stream is None else (stream,)
        everyone = view == "classroom"
        self._launch(lambda chosen: LiveSession(OUTPUTS, chosen, streams, everyone, ask=True), view)

    def open_recording(self, path: Path) -> None:
        """Replay a file."""
        self._launch(
            lambda chosen: ReplaySession(OUTPUTS, path, chosen, linger=True), uses_lsl=False
        )

    def demo(self, view: str) -> None:
        """Monitor simulated people. They bring their own names, device and baseline."""
        people = _DEMO_CLASS if view == "classroom" else 1

        def make(chosen: Settings) -> Session:
            plain = Settings(
                aggregate_only=chosen.aggregate_only, sound=chosen.sound, scores=chosen.scores
            )
            return DemoSession(OUTPUTS, plain, people, driver=view == "driver")

        self._launch(make, view)

    def calibrate(self) -> None:
        """Open the calibration, and then monitor with the model that it makes."""
        scope = self._scope()
        self._in_background(lambda: configure(scope), lambda _: self._open_wizard())

    def _lay_out(self) -> None:
        row, made = QHBoxLayout(), self.buttons
        for wave, title, text, keys in (
            (
                live_wave,
                "Go live",
                "Score attention from a headset that streams over LSL.",
                ("live", "class", "driver"),
            ),
            (
                locking_wave,
                "Calibrate",
                "Make a personal model in under ten minutes, and see how far to trust it.",
                ("calibrate",),
            ),
            (
                recorded_wave,
                "Open a recording",
                "Replay XDF, EDF, BDF, BrainVision, EEGLAB or a headset app's own export.",
                ("open",),
            ),
            (
                simulated_wave,
                "Try the demo",
                "Simulated EEG through the real pipeline. It needs no headset.",
                ("demo", "demo class", "demo driver"),
            ),
        ):
            entry = EntryCard(wave, title, text, *(made[key] for key in keys))
            entry.setMinimumHeight(330)
            row.addWidget(entry, 1)
        page = QWidget()
        page.setMaximumWidth(1240)
        column = QVBoxLayout(page)
        column.setContentsMargins(10, 0, 10, 0)
        column.setSpacing(12)
        column.addStretch(1)
        column.addWidget(Label("Phasewatch", 38, bold=True))
        column.addWidget(Label("Attention from EEG, as it happens.", 17, theme.MUTED))
        column.addSpacing(6)
        column.addWidget(self.problem)
        column.addLayout(row)
        column.addWidget(self.options)
        column.addWidget(Label(_SMALL_PRINT, 13, theme.MUTED))
        column.addStretch(1)
        QHBoxLayout(self).addWidget(page)
        self.setMinimumSize(960, 600)

    def _scope(self) -> str | None:
        scope = self.options.network.value
        return scope if isinstance(scope, str) else None

    def _ask_recording(self) -> None:
        ask_for_file(self, "Open a recording", self.open_recording, recordings=True)

    def _launch(
        self, make: Callable[[Settings], Session], view: str = "operator", uses_lsl: bool = True
    ) -> None:
        chosen, scope = self.options.settings(view), self._scope()

        def build() -> Session:
            if uses_lsl:
                configure(scope)
            settings = with_scores(chosen)
            try:
                return make(settings)
            except BaseException:
                if settings.scores is not None:
                    settings.scores.unlink()
                raise

        self._in_background(build, lambda session: self._open_monitor(session, view))

    def _in_background(self, work: Callable[[], Any], then: Callable[[Any], None]) -> None:
        self._show_problem("")
        self.setEnabled(False)
        self._worker.submit(work).add_done_callback(lambda done: self._done.emit(done, then))

    def _go_on(self, done: Future[Any], then: Callable[[Any], None]) -> None:
        self.setEnabled(True)
        try:
            result = done.result()
        except (InputError, OSError) as error:
            self._show_problem(str(error))
            self.show()
        else:
            then(result)

    def _open_monitor(self, session: Session, view: str) -> None:
        self.monitor, self._going_home = MonitorWindow(session, view), False
        self.home = self.monitor.header.add_action("Start page", self._go_home, "End this session")
        self.monitor.closed.connect(self._monitor_closed)
        self.monitor.show()
        self.hide()

    def _go_home(self) -> None:
        self._going_home = True
        if self.monitor is not None:
            self.monitor.close()

    def _monitor_closed(self) -> None:
        """Closing the window quits, as it does everywhere; the button or a failure comes back."""
        monitor = self.monitor
        if monitor is None or closing_is_forced() or (monitor.dismissed and not self._going_home):
            return
        self.monitor = None
        self.show()
        problem = str(monitor.session.error or "")

        def forget(_: object) -> None:
            self._show_problem(problem)
            monitor.deleteLater()

        self._in_background(lambda: end_session(monitor.session, monitor.dismissed), forget)

    def _open_wizard(self) -> None:
        from monitor.ui.calibration.wizard import CalibrationWizard

        def monitor_with(model: Path) -> None:
            self.show()
            self.options.model.add_file(model)
            self.go_live("operator", wizard.stream.label if wizard.stream else None)
            wizard.close()

        if self.wizard is None or not self.wizard.isVisible():
            self.wizard = wizard = CalibrationWizard(hints=self.options.hints)
            wizard.model_ready.connect(monitor_with)
        self.wizard.show()
        self.wizard.activateWindow()

    def _show_problem(self, text: str) -> None:
        self.problem.show_lines(text.splitlines())


def run_start_page() -> None:
    """Show the start page, and whatever the user opens from it, until the last window closes."""
    page = run_widget(StartPage)
    if page.monitor is not None:
        end_session(page.monitor.session, page.monitor.dismissed)
    leave_at_exit(0)
