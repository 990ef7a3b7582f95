"""Choosing EEG streams, and scoring them as they arrive."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from calibration.plan import HOP_S
from devices.errors import InputError
from devices.lsl.discovery import StreamId, matching, only_match
from devices.samples import Event
from monitor.engine.feed import Feed
from monitor.engine.output import Outputs, RecordingOutput
from monitor.engine.preparation import Background, Preparer
from monitor.engine.realtime import RealTimeSession
from monitor.engine.roster import Seat
from monitor.engine.scorer import PersonScorer, Setup
from monitor.engine.settings import Settings
from monitor.engine.streams import OWN_MARKERS


class StreamChoice:
    """The named streams, the only one, or with ``everyone`` all of them whenever they come.

    With ``ask``, a missing or ambiguous stream is no error: the user can start or choose it.
    """

    def __init__(self, names: Sequence[str], everyone: bool, ask: bool) -> None:
        self.offer: tuple[StreamId, ...] = ()
        """The streams among which the user must choose."""
        self.is_open = everyone
        """Whether people may still join later."""
        self._names, self._ask = tuple(names), ask
        wanted: list[str | None] = [*dict.fromkeys(names)]
        self._missing = [] if everyone else wanted or [None]

    @property
    def status(self) -> str:
        """What is being waited for while nobody has joined."""
        if self.offer:
            return "Choose a stream"
        wanted = f"the stream {', '.join(self._names)}" if self._names else "an EEG stream"
        return f"Looking for {wanted}"

    def wanted(self, streams: Sequence[StreamId], is_late: bool) -> list[StreamId]:
        """The streams to take now. If one is missing and it ``is_late``, raise InputError."""
        if self.is_open and self._names:
            return [stream for name in self._names for stream in matching(name, streams)]
        if self.is_open:
            return [stream for stream in streams if stream.is_eeg]
        taken, offer = [], []
        for name in list(self._missing):
            found = matching(name, streams)
            # Once there has been a choice, the last stream left may be the wrong person's.
            if self._ask and (len(found) > 1 or self.offer):
                offer += found
            elif found or (is_late and not self._ask):
                taken.append(only_match(name, streams))
                self._missing.remove(name)
        self.offer = tuple(offer)
        return taken

    def settle(self) -> None:
        """The user has chosen."""
        self._missing, self.offer = [], ()

    def give_up(self, streams: Sequence[StreamId]) -> None:
        """Raise the InputError that says why nobody has joined."""
        stream = only_match(self._names[0] if self._names else None, streams)
        raise InputError(
            f"{stream.label} was not monitored. Give --stream {stream.name!r} to try it."
        )


class LiveSession(RealTimeSession):
    """Monitors the named ``streams``, the only EEG stream, or ``everyone`` as they come and go.

    With ``ask``, it waits for a stream that is missing, and offers a choice among several.
    """

    def __init__(
        self,
        outputs: Outputs,
        settings: Settings,
        streams: Sequence[str] = (),
        everyone: bool = False,
        ask: bool = False,
    ) -> None:
        super().__init__(outputs, settings)
        self._choice = StreamChoice(streams, everyone, ask)
        self._feeds: dict[str, Feed] = {}
        self._preparer = Preparer(settings, self._report)
        self._recorder: RecordingOutput | None = None
        self._busy = ""

    def on_offer(self) -> tuple[StreamId, ...]:
        """The streams among which the user must choose; empty if there is no choice to make."""
        return self._choice.offer

    def choose(self, stream: StreamId) -> None:
        """Monitor one of ``on_offer()``."""

        def take() -> None:
            self._choice.settle()
            self._join(stream)

        self._tasks.put(take)

    def stream_of(self, name: str) -> StreamId | None:
        """The stream that a person's EEG comes from."""
        person = self._room.shown.get(name)
        feeds = self._feeds.copy().values()
        return next((feed.inlet.stream for feed in feeds if feed.person is person), None)

    def _run(self) -> None:
        self._background = Background(self._tasks.put)
        try:
            self._background.do(self._preparer.warm_up, lambda _: self._report(""))
            super()._run()
            feeds = self._feeds.values()
            for feed in feeds:
                feed.hang_up()
            # A first run that is still compiling owes the scores of the samples it has taken.
            while any(feed.is_preparing for feed in feeds) and not self._stopping.is_set():
                self._serve(HOP_S)
            for feed in feeds:
                feed.finish()
            if not self._stopping.is_set():
                self._fail_if_all_refused()
        finally:
            self._background.stop()

    def _admit(self, streams: Sequence[StreamId], is_late: bool) -> None:
        for stream in self._choice.wanted(streams, is_late):
            self._join(stream)
        self.status = self._busy or ("" if self._feeds else self._choice.status)

    def _give_up(self, streams: Sequence[StreamId]) -> None:
        self._choice.give_up(streams)

    def _watch(self, time: float) -> None:
        for feed in self._feeds.values():
            feed.tick(time, self._busy)
        if not self._choice.is_open:
            self._fail_if_all_refused()

    def _fail_if_all_refused(self) -> None:
        feeds = self._feeds.values()
        if all(feed.refusal for feed in feeds):
            for feed in feeds:
                raise InputError(str(feed.refusal))

    def _join(self, stream: StreamId) -> None:
        if stream.origin in self._feeds:
            return
        self._context.begin()
        seat = self._roster.find(stream.name, stream.source_id, stream.host)
        person = self._room.join((seat and seat.name) or stream.label, self.time)

        def prepare(feed: Feed) -> None:
            job = partial(self._setup, feed, seat)
            self._background.do(job, partial(self._begin, feed), partial(self._refuse, feed))

        feed = Feed(stream, person, self._context, self.settings.hints, prepare)
        self._feeds[stream.origin] = feed
        self._follow(feed.inlet)

    def _setup(self, feed: Feed, seat: Seat | None) -> Setup:
        """In the background."""
        layout = feed.inlet.layout
        assert layout is not None
        try:
            return self._preparer.for_seat(layout.channels, layout.rate, seat)
        finally:
            self._report("")

    def _begin(self, feed: Feed, setup: Setup) -> None:
        feed.begin(setup, self._recording())

    def _refuse(self, feed: Feed, error: InputError) -> None:
        feed.refuse(error)
        if not self._choice.is_open:
            self._fail_if_all_refused()

    def _recording(self) -> RecordingOutput | None:
        """Opened when there is something to record, so that a failed start replaces no file."""
        settings = self.settings
        if settings.record and self._recorder is None:
            shared = self._context.zero, self._preparer.model_files
            self._recorder = self._room.add_output(
                lambda: self._outputs.recording(settings, *shared)
            )
        return self._recorder

    def _mark(self, marker: Event, source: str = "") -> None:
        if self._feeds and (recorder := self._recording()):
            recorder.marker(marker.name, self._context.zero + marker.time, source or OWN_MARKERS)
        super()._mark(marker)

    def _use_model(self, path: Path, name: str | None) -> None:
        def prepare(scorer: PersonScorer) -> Setup:
            try:
                return self._preparer.in_place_of(scorer.setup, path)
            finally:
                self._report("")

        def use(scorer: PersonScorer, setup: Setup) -> None:
            scorer.use(setup)
            self._room.warn_of(scorer.name, None)

        def refuse(scorer: PersonScorer, error: InputError) -> None:
            self._room.warn_of(scorer.name, f"{path.name} is not used. {error}")

        for scorer in self._scorers(name):
            job = partial(prepare, scorer)
            self._background.do(job, partial(use, scorer), partial(refuse, scorer))

    def _report(self, status: str) -> None:
        self._busy = status
        if status:
            self.status = status
