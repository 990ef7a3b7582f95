"""Follows a session in the terminal: a live table, or a line a second where output is a log."""

import signal
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic

from devices.text.decoding import printable
from monitor.cli.console import tell
from monitor.engine.alerts.alert import Alert
from monitor.engine.reading import Reading
from monitor.engine.remarks import attributed
from monitor.engine.replay import ReplaySession
from monitor.engine.scoring.preparation import COMPILING
from monitor.engine.session import Session
from monitor.terminal.keys import key_presses
from monitor.terminal.words import class_line, closing_line, person_line
from monitor.times import clock_text

_FRAME_S = 0.25
_LOG_S = 1.0
_LASTING_S = 10.0
_MOST_NAMED = 4
_MOST_REASONS = 1000


class TerminalView:
    """States and alerts go to stdout; progress, notes and warnings go to stderr."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._told: set[str] = set()
        self._noted: set[str] = set()
        self._last_alert: Alert | None = None
        self._logged_at = 0.0
        self._markers = 0
        self._status, self._status_since = "", 0.0
        self._reasons = Counter({"": 0})
        session.listen(self._count_reason)

    def run(self) -> None:
        """Show a started session until it ends, or ``q`` is pressed."""
        session = self._session
        if hasattr(signal, "SIGUSR1"):
            # With no keyboard, as in a vehicle, a button's script can send this.
            signal.signal(signal.SIGUSR1, lambda *_: session.acknowledge())
        with key_presses() as keys, self._drawing(keys is not None) as draw:
            while not session.wait(_FRAME_S):
                for key in keys() if keys else "":
                    self._press(key.lower())
                self._tell_news()
                draw()

    def conclude(self) -> None:
        """After the session has stopped: what has not been said yet, and the time in each state."""
        session = self._session
        if session.error is None:
            self._tell_news()
            if line := closing_line(session, max(self._reasons, key=self._reasons.__getitem__)):
                print(line, flush=True)

    @contextmanager
    def _drawing(self, has_keys: bool) -> Iterator[Callable[[], None]]:
        if not sys.stdout.isatty():
            yield self._log
            return
        from rich.live import Live

        from monitor.terminal.board import draw_board

        with Live(auto_refresh=False, transient=True, redirect_stderr=sys.stderr.isatty()) as live:
            console = live.console
            plain = console.options.ascii_only

            def draw() -> None:
                live.update(
                    draw_board(self._session, console.height, has_keys, plain), refresh=True
                )

            yield self._log if console.is_dumb_terminal else draw

    def _log(self) -> None:
        session = self._session
        if monotonic() - self._logged_at < _LOG_S - _FRAME_S / 2 or not session.time:
            return
        self._logged_at, people = monotonic(), session.people()
        is_few = 0 < len(people) <= _MOST_NAMED
        line = " | ".join(map(person_line, people)) if is_few else class_line(session)
        print(f"{clock_text(session.time)} {'[simulated] ' * session.simulated}{line}", flush=True)

    def _count_reason(self, reading: Reading) -> None:
        if reading.score is None:
            reason = "taking baseline" if reading.resting else reading.reason
            if reason in self._reasons or len(self._reasons) < _MOST_REASONS:
                self._reasons[reason] += 1

    def _lasting_status(self) -> str:
        """Passing ones are left to the table, so that in a log an error stands alone."""
        status = "" if self._session.finished else self._session.status
        if status != self._status:
            self._status, self._status_since = status, monotonic()
        is_news = status == COMPILING or monotonic() - self._status_since > _LASTING_S
        return status if is_news else ""

    def _new_notes(self) -> list[str]:
        """Each is told once. With several people, it says whom it concerns, unless that is all."""
        people = [person for person in self._session.people() if person.notes]
        new = [(p.name, note) for p in people for note in p.notes if note not in self._noted]
        self._noted.update(note for _, note in new)
        return attributed(new, len(people))

    def _tell_news(self) -> None:
        session = self._session
        notes = self._new_notes()
        warnings = (f"Warning: {warning}" for warning in session.warnings())
        status = self._lasting_status()
        for text in (status and f"{status}.", *notes, *warnings):
            if text and text not in self._told:
                self._told.add(text)
                tell(printable(" ".join(text.split())))
        steps = session.alerts()
        seen = next((i for i in range(len(steps), 0, -1) if steps[i - 1] is self._last_alert), 0)
        for step in steps[seen:]:
            self._last_alert = step
            advice = f". {step.message}" if step.level and not step.acknowledged else ""
            print(f"{clock_text(step.time)} ALERT {step.stream}: {step.label}{advice}", flush=True)

    def _press(self, key: str) -> None:
        session = self._session
        if key in "a \r\n":
            session.acknowledge()
        elif key == "m":
            self._markers += 1
            session.add_marker(f"marker {self._markers}")
            print(f"{clock_text(session.time)} marker {self._markers}")
        elif key == "b":
            session.take_baseline()
        elif key == "p" and isinstance(session, ReplaySession):
            session.paused = not session.paused
        elif key == "q":
            session.stop()
