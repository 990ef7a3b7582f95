"""One person of a recording, fed to their scorer as far as the replay has come."""

import math
from bisect import bisect_right
from collections import deque
from dataclasses import replace
from typing import TYPE_CHECKING

from calibration.plan import HOP_S
from devices.samples import Chunk
from monitor.engine.journal import JournalEntry
from monitor.engine.person import GAP
from monitor.engine.preparation import Preparer
from monitor.engine.reading import Reading
from monitor.engine.room import Room
from monitor.engine.roster import Seat
from monitor.engine.scorer import PersonScorer, Setup
from monitor.engine.settings import Settings

if TYPE_CHECKING:
    from devices.files.recording import Recording

_ROUNDING_S = 1e-6
_ENDED = "the recording of this person has ended"
_TOO_SHORT = (
    "The recording is too short for the usual {:g} s baseline, so it is scored without one, which "
    "is less accurate. Give --baseline FILE if you have the person at rest."
)
_LONGEST_OUTAGES_S = 86400


class Playback:
    """Repeats what the journal says, if there is one, at the very samples where it happened.

    A model or a baseline that the user gives takes the place of the journal's.
    """

    def __init__(
        self,
        recording: "Recording",
        entries: list[JournalEntry],
        seat: Seat | None,
        room: Room,
        preparer: Preparer,
        settings: Settings,
    ) -> None:
        self._recording, self._entries, self._seat = recording, entries, seat
        self._room, self._preparer, self._settings = room, preparer, settings
        self._model = next((entry for entry in entries if entry.action == "model"), None)
        setup = self._setup(self._model)
        notes = tuple(recording.notes)
        is_by_default = settings.baseline_s is None and not entries
        if is_by_default and self.duration_s <= setup.baseline_s:
            notes += (_TOO_SHORT.format(setup.baseline_s),)
            setup = replace(setup, baseline_s=0.0)
        name, joined = (entries[0].value, entries[0].time) if entries else (recording.name, 0.0)
        self.person = person = room.join((seat and seat.name) or name, joined)
        self.scorer = person.scorer = PersonScorer(person.name, setup, recording.simulated, joined)
        self.scorer.clock.planned = [entry.value for entry in entries if entry.action == "segment"]
        person.simulated, person.notes = recording.simulated, notes
        person.status = f"recording, {len(recording.channels)} channels at {recording.rate:g} Hz"
        self._start_at(0)

    @property
    def duration_s(self) -> float:
        """When this person's recording ends."""
        recording = self._recording
        if self._entries:
            last = self._entries[-1]
            return last.time + max(recording.n_samples - last.sample, 0) / recording.rate
        sampled_s = recording.n_samples / recording.rate
        # Stamps that span much longer have changed their clock on the way.
        is_likely = sampled_s / 2 < recording.duration_s < sampled_s + _LONGEST_OUTAGES_S
        return recording.duration_s if is_likely else sampled_s

    @property
    def is_done(self) -> bool:
        """Whether everything has been delivered."""
        return self._is_read and not self._pending

    def advance(self, until: float) -> None:
        """Deliver every row up to ``until``."""
        until += _ROUNDING_S
        while self._deliver(until) and not self._is_read:
            self._read(until)

    def end(self, until: float) -> None:
        """Show that this recording is over, while those of others go on."""
        if until > self.person.time + 1:
            self.person.lost = True
            self._room.outage(self.person, until, _ENDED)

    def jump(self, time: float) -> None:
        """Go on from ``time``, with the model and the baseline that were in use then."""
        recording, offset = self._recording, 0.0
        past = [entry for entry in self._entries if entry.time <= time] or self._entries[:1]
        if past:
            later = (entry.sample for entry in self._entries if entry.time > time)
            sample = past[-1].sample + round(max(time - past[-1].time, 0) * recording.rate)
            sample = min(sample, next(later, recording.n_samples))
        else:
            sample = max(int(recording.sample_index(time)[0]), 0)
        self._start_at(sample, after=len(past))
        for entry in past:
            if entry.action == "segment":
                offset = entry.value[1]
            elif entry.action == "shift":
                offset += entry.value
        self._restore(past)
        self.scorer.jump(sample, time, offset)

    def _start_at(self, sample: int, after: int = 0) -> None:
        self._chunks = self._recording.chunks_from(sample)
        self._chunk: Chunk | None = None
        self._script = deque(self._entries[after:])
        self._pending: deque[list[Reading] | JournalEntry] = deque()
        self._is_read = False

    def _read(self, until: float) -> None:
        """Score the samples up to about ``until``, or up to the journal's next entry."""
        scorer, script = self.scorer, self._script
        if script and script[0].sample <= scorer.taken:
            self._repeat(script.popleft())
            return
        chunk = self._chunk or next(self._chunks, None)
        if chunk is None:
            self._pending.append(scorer.flush())
            self._is_read = True
            return
        count = math.ceil(max(until - scorer.time, HOP_S / 2) * self._recording.rate)
        if script:
            count = min(count, script[0].sample - scorer.taken)
        self._pending.append(scorer.push(Chunk(chunk.samples[:count], chunk.times[:count])))
        rest = Chunk(chunk.samples[count:], chunk.times[count:])
        self._chunk = rest if len(rest.times) else None

    def _deliver(self, until: float) -> bool:
        """Pass on what is pending and due, and say whether that was all of it."""
        person, room, pending = self.person, self._room, self._pending
        while pending:
            item = pending[0]
            if isinstance(item, JournalEntry):
                person.lost = True
                room.outage(person, min(until, item.time), item.value)
                if item.time > until:
                    return False
            elif item:
                due = bisect_right(item, until, key=lambda reading: reading.time)
                person.lost = person.lost and not due
                room.score(person, item[:due])
                if due < len(item):
                    pending[0] = item[due:]
                    if person.reading and item[due].time > person.time + 5 * HOP_S:
                        room.outage(person, min(until, item[due].time - 5 * HOP_S), GAP)
                    return False
            pending.popleft()
        return True

    def _repeat(self, entry: JournalEntry) -> None:
        if entry.action == "outage":
            self._pending.append(entry)
        elif entry.action == "shift":
            self.scorer.shift(entry.value)
        elif entry.action == "withhold":
            self.scorer.withhold(entry.value)
        elif entry.action == "rest":
            self.scorer.take_baseline(entry.value)
        elif entry.action == "model" and entry is not self._model:
            self._model = entry
            self.scorer.use(self._setup(entry))

    def _restore(self, past: list[JournalEntry]) -> None:
        from calibration.models.baseline import Baseline

        kept = [entry for entry in past if entry.action in ("model", "rested")]
        if models := [entry for entry in kept if entry.action == "model"]:
            self._repeat(models[-1])
        if kept and kept[-1].action == "rested":
            baseline = Baseline.from_json(kept[-1].value)
            if self.scorer.setup.decoder.accepts(baseline):
                self.scorer.adopt_baseline(baseline)

    def _setup(self, entry: JournalEntry | None) -> Setup:
        from calibration.models.baseline import Baseline

        preparer, settings, seat = self._preparer, self._settings, self._seat
        channels, rate = self._recording.channels, self._recording.rate
        if entry is None:
            return preparer.for_seat(channels, rate, seat)
        key, stored, seconds = entry.value
        # What the user gives stands for the start. Later changes were made on purpose.
        is_first = entry.sample == 0
        if is_first and (model := (seat and seat.model) or settings.model):
            key = preparer.model_key(model)
        setup = preparer.setup(key, channels, rate)
        baseline = Baseline.from_json(stored) if stored else None
        is_given = (seat and seat.baseline) or settings.baseline or settings.baseline_s is not None
        if (is_first and is_given) or (baseline and not setup.decoder.accepts(baseline)):
            return preparer.adapted(setup, seat)
        return replace(setup, baseline=baseline, baseline_s=seconds)
