"""Windows that are closed with the test, and a session whose Readings a test dictates."""

import threading
from time import monotonic

import pytest
from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QAbstractButton, QLabel

from monitor.engine.reading import Reading, State
from monitor.engine.session import Session
from monitor.engine.settings import Settings
from monitor.ui.application import application


class DictatedSession(Session):
    """The real room, history, trend, alerts and outputs, fed with dictated scores."""

    def __init__(self, scores, settings=None):
        super().__init__(settings or Settings())
        self.scores = dict(scores)
        """By name: a score, or None for a lost signal."""
        self.running = threading.Event()
        self.running.set()
        self.baselines = []
        self._began = monotonic()

    @property
    def time(self):
        return monotonic() - self._began

    @property
    def room(self):
        return self._room

    def stop(self):
        self.running.set()
        super().stop()

    def _run(self):
        self.status, people = "", {}
        while self.running.wait() and not self._stopping.is_set():
            self._serve(0.02)
            now = self.time
            for name, score in dict(self.scores).items():
                if name not in people:
                    people[name] = self._room.join(name, now)
                self._feed(people[name], score, now)
            self._room.tick(now)

    def _feed(self, person, score, now):
        person.lost = score is None
        if score is None:
            self._room.outage(person, now, "no samples are arriving")
        while score is not None and person.time + 0.1 <= now:
            state = State.FOCUSED if score >= 0.5 else State.UNFOCUSED
            self._room.score(person, [Reading(person.time + 0.1, person.name, score, state, 1.0)])

    def _take_baseline(self, name):
        self.baselines.append(name)

    def _use_model(self, path, name):
        raise AssertionError("these scores come from no model")


@pytest.fixture(scope="session")
def qapp():
    return application()


@pytest.fixture
def dictated():
    return DictatedSession


@pytest.fixture
def until(qtbot):
    """Run the event loop until a condition holds."""
    return lambda condition, seconds=60: qtbot.waitUntil(
        lambda: bool(condition()), timeout=1000 * seconds
    )


@pytest.fixture
def show(qtbot):
    """Start a session, and show it in a window."""
    from monitor.ui.window import MonitorWindow

    windows = []

    def open_window(session, view="operator", size=(1366, 736)):
        session.start()
        windows.append(MonitorWindow(session, view))
        windows[-1].resize(*size)
        windows[-1].show()
        qtbot.waitExposed(windows[-1])
        return windows[-1]

    yield open_window
    for window in windows:
        window.close()
        window.session.stop()
        window.deleteLater()


@pytest.fixture
def click(qtbot):
    def press(widget, where=None):
        assert widget.isVisible() and widget.isEnabled()
        qtbot.mouseClick(widget, Qt.LeftButton, pos=where or widget.rect().center())

    return press


@pytest.fixture
def visible_text():
    """What the labels and buttons of a window say."""

    def read(window):
        parts = window.findChildren((QLabel, QAbstractButton))
        return "\n".join(part.text() for part in parts if part.isVisible())

    return read
