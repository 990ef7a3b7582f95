"""What the sources of a live session share."""

from collections.abc import Callable
from time import monotonic

from devices.lsl.network import now
from monitor.engine.room import Room

QUIET_S = 1.6
"""A person with no Reading for this long shows as unknown. Shorter stalls only delay their rows."""


class Context:
    """The room, the session's clock, and the way for other threads to hand work to the session."""

    def __init__(self, room: Room, post: Callable[[Callable[[], None]], None]) -> None:
        self.room, self.post = room, post
        self.zero = 0.0
        """The start of the session on the LSL clock."""
        self._began: float | None = None

    def begin(self) -> None:
        """Start the clock, unless it runs. It waits for the first stream."""
        if self._began is None:
            self.zero, self._began = now(), monotonic()

    def time(self) -> float:
        """Seconds from the start."""
        return 0.0 if self._began is None else monotonic() - self._began
