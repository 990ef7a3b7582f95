"""Runs a ``phasewatch`` command as it is, and prints what its window did, as JSON.

python -m benchmarks.speed.watched PEOPLE SECONDS ARGUMENTS...

It waits until that many people have a score, or for a minute, and then watches for that long. With
no people, it ends at the first picture.
"""

import json
import signal
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from PyQt5.QtCore import QEvent, QObject, QTimer

from monitor.ui import application
from phasewatch.cli.app import main

_PATIENCE_S = 60.0
_HOP_S = 0.1
_PROMPT_S = 0.5
"""A Reading that is older is late, even if the person has had none sooner."""


class Watcher(QObject):
    """Reads the window's own count of frames, and the Qt thread's own processor time."""

    def __init__(self, window: Any, people: int, seconds: float) -> None:
        super().__init__(window)
        self._window, self._people, self._seconds = window, people, seconds
        self._deadline = time.monotonic() + _PATIENCE_S
        window.installEventFilter(self)

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if event is not None and event.type() == QEvent.Paint:
            self._window.removeEventFilter(self)
            QTimer.singleShot(0, self._wait if self._people else _end)
        return False

    def _wait(self) -> None:
        people = self._window.session.people()
        scored = sum(bool(each.reading and each.reading.score is not None) for each in people)
        if scored >= self._people or time.monotonic() > self._deadline:
            QTimer.singleShot(2000, self._begin)
        else:
            QTimer.singleShot(200, self._wait)

    def _begin(self) -> None:
        session = self._window.session
        self._ages_s: dict[str, list[float]] = defaultdict(list)
        self._scored = 0

        def hear(reading: Any) -> None:
            self._ages_s[reading.stream].append(session.time - reading.time)
            self._scored += reading.score is not None

        session.listen(hear)
        self._before = self._counters()
        QTimer.singleShot(round(1000 * self._seconds), self._finish)

    def _counters(self) -> tuple[float, float, float]:
        return self._window.frames, time.thread_time(), time.monotonic()

    def _finish(self) -> None:
        import psutil

        pairs = zip(self._counters(), self._before, strict=True)
        frames, busy_s, elapsed_s = (after - before for after, before in pairs)
        # A Reading's own time is only as true as its stream's clock, so take each person's best.
        ages = [list(each) for each in self._ages_s.copy().values()]
        waits_s = sorted(age - min(*each, _PROMPT_S) for each in ages for age in each)
        waits_s = waits_s or [elapsed_s]
        _end(
            frames_a_second=frames / elapsed_s,
            cpu_s_a_frame=busy_s / max(frames, 1),
            wait_s=waits_s[int(0.99 * len(waits_s))],
            scored=min(self._scored / (self._people * elapsed_s / _HOP_S), 1.0),
            memory_mb=psutil.Process().memory_info().rss / 1e6,
        )


def _end(**result: float) -> None:
    print(json.dumps({**result, "ended_at": time.time()}), flush=True)
    signal.raise_signal(signal.SIGTERM)


def _watch(people: int, seconds: float) -> None:
    run_widget = application.run_widget

    def run_watched(factory: Callable[[], Any]) -> Any:
        def make() -> Any:
            window = factory()
            Watcher(window, people, seconds)
            return window

        return run_widget(make)

    application.run_widget = run_watched


if __name__ == "__main__":
    _watch(int(sys.argv.pop(1)), float(sys.argv.pop(1)))
    main()
