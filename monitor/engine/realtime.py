"""The loop of a session that follows the network: it sleeps until something arrives or is due."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from time import monotonic

from calibration.plan import HOP_S
from devices.lsl.discovery import StreamId, shared_discovery
from devices.lsl.markers import MarkerInlet
from devices.lsl.network import now
from devices.lsl.receiver import Receiver, stop_all
from devices.samples import Event
from monitor.engine.output import Outputs
from monitor.engine.room import Room
from monitor.engine.roster import Roster, read_roster
from monitor.engine.session import Session
from monitor.engine.settings import Settings

QUIET_S = 1.6
"""A person with no Reading for this long shows as unknown. Shorter stalls only delay their rows."""

PATIENCE_S = 6.0
"""How long a stream is looked for before its absence is an error."""
_STALLED_S = 0.5


class SourceContext:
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
            self.room.begin(self.zero)

    def time(self) -> float:
        """Seconds from the start."""
        return 0.0 if self._began is None else monotonic() - self._began


class RealTimeSession(Session):
    """Its clock, and with it ``settings.duration_s``, starts when the first person joins."""

    def __init__(self, outputs: Outputs, settings: Settings) -> None:
        super().__init__(outputs, settings)
        self._roster = read_roster(settings.roster) if settings.roster else Roster()
        self._context = SourceContext(self._room, self._tasks.put)
        self._receivers: list[Receiver] = []
        self._marker_inlets: dict[str, MarkerInlet] = {}

    @property
    def time(self) -> float:
        return self._context.time()

    @abstractmethod
    def _admit(self, streams: Sequence[StreamId], is_late: bool) -> None:
        """Take the new streams that are wanted. ``is_late``: the search has lasted long enough."""

    @abstractmethod
    def _give_up(self, streams: Sequence[StreamId]) -> None:
        """The time is up and nobody has joined: raise the InputError that says so."""

    @abstractmethod
    def _watch(self, time: float) -> None:
        """Look for people whose Readings have stopped."""

    def _streams(self) -> list[StreamId]:
        return shared_discovery().streams()

    def _run(self) -> None:
        duration_s = self.settings.duration_s or math.inf
        due, searched_s, was_stalled = monotonic(), 0.0, False
        while not self._stopping.is_set() and self.time < duration_s:
            if (wait_s := due - monotonic()) > 0:
                self._serve(wait_s)
                continue
            # Counting ticks, not time, gives a busy machine as many searches as an idle one.
            due, searched_s = monotonic() + HOP_S, searched_s + HOP_S
            streams = self._streams()
            self._admit(streams, searched_s > PATIENCE_S)
            if self._room.everyone:
                self._hear_markers(streams)
            elif searched_s > max(duration_s, PATIENCE_S):
                self._give_up(streams)
            # After this process has stood still, the inlets get a moment to show what they hold.
            was_stalled = -wait_s > _STALLED_S and not was_stalled
            if not was_stalled:
                self._watch(self.time)
            self._room.tick(self.time)
            # However long a tick takes, those who are waiting come before the next one.
            for _ in range(self._tasks.qsize()):
                self._serve(0)

    def _follow(self, receiver: Receiver) -> None:
        self._receivers.append(receiver)
        receiver.start()

    def _hear_markers(self, streams: Sequence[StreamId]) -> None:
        for stream in streams:
            if stream.is_markers and stream.origin not in self._marker_inlets:
                self._marker_inlets[stream.origin] = MarkerInlet(stream)
                self._follow(self._marker_inlets[stream.origin])
        for inlet in self._marker_inlets.values():
            for event in inlet.read():
                time = event.time - self._context.zero
                marker = Event(max(time, 0.0) if math.isfinite(time) else self.time, event.name)
                self._mark(marker, inlet.stream.label)

    def _release(self) -> None:
        stop_all(self._receivers, timeout_s=0.5)
