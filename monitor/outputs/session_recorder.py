"""The recording of a live session: EEG and markers, with Readings, alerts and the journal."""

from collections.abc import Mapping
from pathlib import Path

from devices.samples import Event
from monitor.engine.alerts.alert import Alert
from monitor.engine.scoring.journal import FIRST_ENTRY, STREAM_TYPE, Entry, model_file_entry
from monitor.engine.snapshots import Countdown
from monitor.outputs.output import Row
from monitor.outputs.recorder import Recorder
from monitor.outputs.streams import (
    ALERTS,
    StreamSpec,
    alert_sample,
    attention_sample,
    attention_spec,
)

_JOURNAL = StreamSpec("Phasewatch journal", STREAM_TYPE, ("json",))


class SessionRecorder(Recorder):
    """``zero`` is the start of the session on the LSL clock; ``models`` are files by their keys."""

    def __init__(
        self, path: Path, overwrite: bool, zero: float, models: Mapping[str, bytes]
    ) -> None:
        super().__init__(path, overwrite)
        self._zero, self._models = zero, models
        self._stored: set[str] = set()
        self._outages: dict[int | None, Entry] = {}
        self.note(FIRST_ENTRY)

    def note(self, entry: Entry) -> None:
        """Add to the journal."""
        # An outage grows at every hop. Its latest extent says it all, so only that is written.
        outage = self._outages.pop(entry.stream, None)
        if outage and outage._replace(time=entry.time) != entry:
            self._journal(outage)
        if entry.action == "outage":
            self._outages[entry.stream] = entry
            return
        if (
            entry.action == "model"
            and (key := entry.value[0]) in self._models.keys() - self._stored
        ):
            self._stored.add(key)
            self._journal(model_file_entry(key, self._models[key]))
        self._journal(entry)

    def write(self, rows: list[Row], countdown: Countdown | None) -> None:
        spec = attention_spec(rows[0][0].stream, rows[0][0].simulated)
        times = [self._zero + reading.time for reading, _ in rows]
        self._add(spec, list(map(attention_sample, rows)), times)

    def alert(self, step: Alert) -> None:
        self._add(ALERTS, [alert_sample(step)], [self._zero + step.time])

    def mark(self, marker: Event) -> None:
        self.note(Entry("marker", marker.name, marker.time))

    def _flush(self) -> None:
        while self._outages:
            self._journal(self._outages.popitem()[1])
        super()._flush()

    def _journal(self, entry: Entry) -> None:
        self._add(_JOURNAL, [[entry.to_json()]], [self._zero + entry.time])
