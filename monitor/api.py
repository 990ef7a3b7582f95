"""Readings for Python programs, from a recording or a live stream."""

import math
import threading
from collections.abc import Generator
from contextlib import suppress
from pathlib import Path
from queue import Empty, Full, Queue

from monitor.engine.live import LiveSession
from monitor.engine.reading import Reading
from monitor.engine.replay import ReplaySession
from monitor.engine.session import Session
from monitor.engine.settings import Settings
from monitor.outputs.destinations import OUTPUTS

_WAIT_S = 0.1
_MOST_UNREAD = 10_000


def file_readings(
    path: str | Path, *, settings: Settings | None = None
) -> Generator[Reading, None, None]:
    """Score a recording as fast as its Readings are taken. Bad input raises ``InputError``."""
    return readings_of(ReplaySession(OUTPUTS, Path(path), settings or Settings(), speed=math.inf))


def live_readings(
    *streams: str, settings: Settings | None = None
) -> Generator[Reading, None, None]:
    """Score the named LSL streams, or the only one, until the loop is left or the time is up."""
    return readings_of(LiveSession(OUTPUTS, settings or Settings(), streams))


def readings_of(session: Session) -> Generator[Reading, None, None]:
    """Start a session and yield its Readings. Closing the generator stops the session."""
    unread: Queue[Reading] = Queue(_MOST_UNREAD)
    left = threading.Event()

    def hand_over(reading: Reading) -> None:
        while not left.is_set():
            with suppress(Full):
                unread.put(reading, timeout=_WAIT_S)
                return

    session.listen(hand_over)
    with session:
        try:
            while not (session.finished and unread.empty()):
                with suppress(Empty):
                    yield unread.get(timeout=_WAIT_S)
        finally:
            left.set()
    if session.error:
        raise session.error
