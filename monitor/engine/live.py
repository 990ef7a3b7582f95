"""Scoring EEG streams as they arrive."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from calibration.pipeline.plan import HOP_S
from devices.errors import InputError
from devices.lsl.discovery import StreamId
from devices.samples import Event
from monitor.engine.realtime import RealTimeSession
from monitor.engine.roster import Seat
from monitor.engine.scoring.background import Background
from monitor.engine.scoring.preparation import Preparer
from monitor.engine.scoring.scorer import Scorer, Setup
from monitor.engine.settings import Settings
from monitor.engine.sources.choice import StreamChoice
from monitor.engine.sources.feed import Feed
from monitor.outputs.recorder import OWN_MARKERS
from monitor.outputs.session_recorder import SessionRecorder


class LiveSession(RealTimeSession):
    """Monitors the named ``streams``, the only EEG stream, or ``everyone`` as they come and go.

    With ``ask``, it waits for a stream that is missing, and offers a choice among several.
    """

    def __init__(
        self,
        settings: Settings,
        streams: Sequence[str] = (),
        everyone: bool = False,
        ask: bool = False,
    ) -> None:
        super().__init__(settings)
        self._choice = StreamChoice(streams, everyone, ask)
        self._feeds: dict[str, Feed] = {}
        self._preparer = Preparer(settings, self._report)
        self._recorder: SessionRecorder | None = None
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
        self._begin_clock()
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

    def _recording(self) -> SessionRecorder | None:
        """Opened when there is something to record, so that a failed start replaces no file."""
        settings = self.settings
        if (path := settings.record) and self._recorder is None:
            shared = self._context.zero, self._preparer.model_files
            self._recorder = self._room.add_output(
                lambda: SessionRecorder(path, settings.overwrite, *shared)
            )
        return self._recorder

    def _mark(self, marker: Event, source: str = "") -> None:
        if self._feeds and (recorder := self._recording()):
            recorder.marker(marker.name, self._context.zero + marker.time, source or OWN_MARKERS)
        super()._mark(marker)

    def _use_model(self, path: Path, name: str | None) -> None:
        def prepare(scorer: Scorer) -> Setup:
            try:
                return self._preparer.in_place_of(scorer.setup, path)
            finally:
                self._report("")

        def use(scorer: Scorer, setup: Setup) -> None:
            scorer.use(setup)
            self._room.warn_of(scorer.name, None)

        def refuse(scorer: Scorer, error: InputError) -> None:
            self._room.warn_of(scorer.name, f"{path.name} is not used. {error}")

        for scorer in self._scorers(name):
            job = partial(prepare, scorer)
            self._background.do(job, partial(use, scorer), partial(refuse, scorer))

    def _report(self, status: str) -> None:
        self._busy = status
        if status:
            self.status = status
