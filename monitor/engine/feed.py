"""One person's live EEG, from their inlet to their scorer."""

from collections.abc import Callable
from typing import Any

from calibration.plan import HOP_S
from devices.errors import InputError
from devices.lsl.discovery import StreamId
from devices.lsl.inlet import Arrival, EegInlet
from devices.lsl.receiver import LinkState
from devices.samples import Hints
from monitor.engine.journal import JournalEntry
from monitor.engine.output import RecordingOutput
from monitor.engine.person import GAP, Person
from monitor.engine.realtime import QUIET_S, SourceContext
from monitor.engine.scorer import PersonScorer, Setup

_DOWN = (LinkState.SILENT, LinkState.LOST, LinkState.REFUSED)
_CONNECT_S = 3.0


class Feed:
    """Samples wait here until ``begin`` brings a model, and are scored as they come from then on.

    ``prepare`` is called once, when the first samples have shown what the stream holds.
    """

    def __init__(
        self,
        stream: StreamId,
        person: Person,
        context: SourceContext,
        hints: Hints,
        prepare: Callable[["Feed"], None],
    ) -> None:
        self.person = person
        self.inlet = EegInlet(stream, hints, self._wake)
        self.refusal: InputError | None = None
        """Why this stream cannot be scored as it is."""
        self._context, self._prepare = context, prepare
        self._room = context.room
        self._recorder: RecordingOutput | None = None
        self._told: InputError | None = None
        self._backlog: list[tuple[Arrival, float]] = []
        self._is_queued = self._is_closed = False
        self._due = context.time() + _CONNECT_S
        self._lead_s = 0.0
        """How far the rows are ahead of the session's clock, for a source that is sent fast."""

    @property
    def is_preparing(self) -> bool:
        """Whether samples are waiting for the model."""
        return bool(self._backlog)

    def begin(self, setup: Setup, recorder: RecordingOutput | None) -> None:
        """Score, from the first sample that ever came."""
        person, layout, (first, arrived) = self.person, self.inlet.layout, self._backlog[0]
        assert layout is not None
        by_arrival = arrived - len(first.raw) / layout.rate
        by_stamp = float(first.chunk.times[0]) + self.inlet.clock_offset - self._context.zero
        start = max(by_stamp if by_arrival - 1 < by_stamp < by_arrival else by_arrival, person.time)
        self._recorder, self.refusal = recorder, None
        person.time = start
        self._note(0, "join", person.name)
        scorer = person.scorer = PersonScorer(
            person.name, setup, layout.simulated, start, self._note
        )
        scorer.clock.steered = not self.inlet.clock.is_playback
        person.notes = layout.notes
        backlog, self._backlog = self._backlog, []
        for arrival, arrived in backlog:
            if not self.refusal:
                self._score(scorer, arrival, arrived)
        self.drain()

    def refuse(self, error: InputError) -> None:
        """Give up the stream, as when no model fits it."""
        self.refusal, self._backlog, self._is_closed = error, [], True
        self.inlet.stop()

    def drain(self) -> None:
        """Deal with what has arrived."""
        self._is_queued = False
        if self._is_closed or (arrival := self.inlet.read()) is None:
            return
        if scorer := self.person.scorer:
            self._score(scorer, arrival, self._context.time())
            return
        self._backlog.append((arrival, self._context.time()))
        layout = self.inlet.layout
        assert layout is not None
        # When a whole class joins at once, the time is better spent on preparing their models.
        self.inlet.wake_after(round(layout.rate))
        if len(self._backlog) == 1:
            self.person.simulated, self.refusal = layout.simulated, None
            self._prepare(self)

    def tick(self, time: float, status: str) -> None:
        """Look at the connection, and give withheld rows while no Readings come."""
        person, inlet, link = self.person, self.inlet, self.inlet.status
        if link.state is LinkState.REFUSED and not (inlet.layout or self.refusal):
            self.refusal = InputError(link.detail)
        is_down = link.state in _DOWN or self.refusal is not None
        if (is_down or time > self._due) and inlet.waiting:
            self.drain()
        if self.refusal is not self._told:
            self._told = self.refusal
            self._room.warn_of(person.name, f"Not scored. {self.refusal}" if self.refusal else None)
        if self._backlog:
            person.status = status or "preparing the model"
            return
        detail = " ".join(str(self.refusal).split()) if self.refusal else link.detail
        if person.scorer and inlet.layout and not detail:
            person.scorer.withhold(link.fault)
            person.status = (
                f"receiving, {len(inlet.layout.channels)} channels at {inlet.layout.rate:g} Hz"
                + (f"; {link.overruns} samples lost to overload" if link.overruns else "")
            )
        else:
            person.status = detail
        if is_down or person.lost or time > self._due:
            person.lost, reason = True, detail or GAP
            self._room.outage(person, time + self._lead_s, reason)
            if person.scorer:
                self._note(person.scorer.taken, "outage", reason, time + self._lead_s)

    def hang_up(self) -> None:
        """Take what has arrived, and no more."""
        self.inlet.stop()
        self.drain()
        self._is_closed = True

    def finish(self) -> None:
        """Score the samples that were still held back."""
        if (scorer := self.person.scorer) and not self.refusal:
            self._room.score(self.person, scorer.flush(self._context.time() + self._lead_s))

    def _wake(self) -> None:
        """On the inlet's thread."""
        if not self._is_queued:
            self._is_queued = True
            self._context.post(self.drain)

    def _score(self, scorer: PersonScorer, arrival: Arrival, arrived: float) -> None:
        person = self.person
        try:
            readings = scorer.push(arrival.chunk, arrived + self._lead_s * person.lost)
        except Exception as error:  # Whatever one headset sends must not end everyone's session.
            self.refuse(InputError(f"Scoring failed ({error!r}). Record this, and report it."))
            return
        self.inlet.wake_after(scorer.wanted)
        self._room.score(person, readings)
        if self._recorder:
            self._recorder.eeg(self.inlet, arrival)
        if readings:
            lead_s = readings[-1].time - arrived
            is_real_time = scorer.clock.steered and lead_s < 5 * HOP_S
            person.lost, self._lead_s = False, 0.0 if is_real_time else lead_s
            self._due = arrived + QUIET_S

    def _note(self, sample: int, action: str, value: Any, time: float | None = None) -> None:
        if self._recorder:
            if time is None:
                time = self.person.scorer.time if self.person.scorer else self.person.time
            stream = self._recorder.stream_id(self.inlet)
            self._recorder.note(JournalEntry(action, value, time, stream, sample))
