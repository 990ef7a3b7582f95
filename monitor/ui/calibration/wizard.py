"""The window that leads from a headset on a person's head to their own model."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PyQt5.QtCore import QTimer, pyqtSignal
from PyQt5.QtGui import QCloseEvent, QImage
from PyQt5.QtWidgets import QStackedLayout, QWidget

from calibration.protocols.protocol import Protocol
from devices.errors import InputError
from devices.folders import user_folder
from devices.lsl.discovery import StreamId
from devices.samples import NO_HINTS, Hints
from monitor.calibrating.job import Job, Report
from monitor.calibrating.runner import Runner
from monitor.calibrating.sitting import OutputExistsError, Sitting, plan_sitting
from monitor.ui import theme
from monitor.ui.application import fit_to_screen
from monitor.ui.calibration.page import Action, MessagePage, sentence
from monitor.ui.calibration.result_page import ResultPage
from monitor.ui.calibration.run_page import RunPage
from monitor.ui.calibration.setup_page import Choice, SetupPage
from monitor.ui.calibration.signal_page import SignalPage
from monitor.ui.calibration.tasks.oddball_view import load_pictures

if TYPE_CHECKING:
    from calibration.models.model import Model

_FRAME_MS = 20


class CalibrationWizard(QWidget):
    """Stream, signal check, blocks, result. With ``stream`` and ``out`` it starts at the check.

    ``overwrite`` and ``resume`` say what to do with files that are at ``out`` already; without
    them the operator is asked.
    """

    model_ready = pyqtSignal(Path)
    """The operator wants to monitor with this model."""

    def __init__(
        self,
        stream: StreamId | None = None,
        protocol: Protocol | None = None,
        out: Path | None = None,
        hints: Hints = NO_HINTS,
        overwrite: bool = False,
        resume: bool = False,
    ) -> None:
        super().__init__()
        self.setWindowTitle("Phasewatch calibration")
        self.setContentsMargins(20, 16, 20, 16)
        fit_to_screen(self, 1280, 800)
        self.stream = stream
        self.runner: Runner | None = None
        self.saved: Path | None = None
        """The model or, for an oddball protocol, the recording, once it is complete."""
        self.unfinished: Sitting | None = None
        """A sitting that has recorded something, and has no result yet."""
        self._hints, self._performance = hints, ""
        self._images: dict[Path, QImage] = {}
        self._job: tuple[Job[Any], Callable[[Job[Any]], None]] | None = None
        out = out and out.absolute()
        self._consent = out, overwrite, resume
        self.setup = SetupPage(stream, protocol, out, self._accept_setup)
        self._pages = QStackedLayout(self)
        self._pages.addWidget(self.setup)
        self.page: QWidget = self.setup
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._refresh)
        self._timer.start(_FRAME_MS)
        if out and (stream or resume):
            self._accept_setup(stream)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        self._timer.stop()
        if isinstance(self.page, RunPage):
            self.page.end_task()
        if self._job:
            self._job[0].cancel()
            self._job[0].wait(1.0)
        if self.runner:
            self.runner.stop(wait_s=1.5)
            if self.runner.position and not self.saved:
                self.unfinished = self.runner.sitting

    def _refresh(self) -> None:
        page, runner = self.page, self.runner
        if self._job:
            job, then = self._job
            if job.wait():
                self._job = None
                then(job)
            elif isinstance(page, MessagePage):
                page.set_progress(*job.progress)
        elif runner and isinstance(page, SignalPage | RunPage):
            if runner.ended:
                self._run_ended(runner)
            elif isinstance(page, SignalPage) and runner.position:
                self._show(RunPage(runner, self._images))
            else:
                page.refresh()

    def _show(self, page: QWidget) -> None:
        previous, self.page = self.page, page
        if page is not self.setup:
            self._pages.addWidget(page)
        self._pages.setCurrentWidget(page)
        if previous not in (self.setup, page):
            self._pages.removeWidget(previous)
            previous.deleteLater()

    def _back_to_setup(self) -> None:
        if self.runner:
            self.runner.stop()
        self._show(self.setup)

    def _accept_setup(self, stream: StreamId | None = None) -> None:
        choice = self.setup.choice()
        out, overwrite, resume = self._consent
        same = choice.out == out
        choice = replace(
            choice,
            stream=stream or choice.stream
            if self.stream or not resume or not self._first
            else None,
        )
        self._prepare(choice, overwrite and same, resume and same)
