"""Records EEG and markers as XDF while they arrive, and a session's Readings and journal too."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from time import monotonic
from xml.etree.ElementTree import Element, SubElement, tostring

from devices.files.xdf.writer import XdfWriter
from devices.lsl.inlet import Arrival, EegInlet
from devices.lsl.network import now
from devices.samples import Event
from monitor.engine.alerts import Alert
from monitor.engine.journal import FIRST_ENTRY, STREAM_TYPE, JournalEntry, model_file_entry
from monitor.engine.output import Output, RecordingOutput, ScoreRow
from monitor.engine.snapshots import Countdown
from monitor.engine.streams import (
    ALERTS,
    OWN_MARKERS,
    StreamSpec,
    alert_sample,
    attention_sample,
    attention_spec,
)

_FLUSH_S = 1.0
_OFFSET_S = 5.0

_JOURNAL = StreamSpec("Phasewatch journal", STREAM_TYPE, ("json",))


class Recorder(Output):
    """EEG keeps every column and stamp as it was sent. All else is on this machine's LSL clock."""

    def __init__(self, path: Path, overwrite: bool = False) -> None:
        self._writer = XdfWriter(path, overwrite)
        self._inlets: dict[EegInlet, int] = {}
        self._own: dict[object, int] = {}
        self._flushed_at = self._measured_at = -math.inf

    @property
    def failure(self) -> str | None:
        return self._writer.failure

    def stream_id(self, inlet: EegInlet) -> int:
        """The number in the file of an inlet's stream. The inlet must have received samples."""
        if inlet not in self._inlets:
            self._inlets[inlet] = self._writer.add_stream(inlet.info_xml, inlet.layout)
            self._writer.clock_offset(self._inlets[inlet], now(), inlet.clock_offset)
        return self._inlets[inlet]

    def eeg(self, inlet: EegInlet, arrival: Arrival) -> None:
        """Add what an inlet has received."""
        self._writer.write(self.stream_id(inlet), arrival.raw, arrival.chunk.times)

    def marker(self, name: str, time: float, source: str = OWN_MARKERS) -> None:
        """Add a marker to the stream called ``source``."""
        self._add(StreamSpec(source, "Markers", ("marker",)), [[name]], [time])

    def tick(self) -> None:
        if monotonic() - self._flushed_at >= _FLUSH_S:
            self._flushed_at = monotonic()
            self._flush()

    def close(self, failed: bool = False) -> None:
        self._measured_at = -math.inf
        self._flush()
        self._writer.close()

    def _flush(self) -> None:
        if (time := now()) - self._measured_at >= _OFFSET_S:
            self._measured_at = time
            for inlet, number in list(self._inlets.items()):
                self._writer.clock_offset(number, time, inlet.clock_offset)
            for number in list(self._own.values()):
                self._writer.clock_offset(number, time, 0.0)
        self._writer.flush()

    def _add(
        self, spec: StreamSpec, rows: Sequence[Sequence[object]], times: Sequence[float]
    ) -> None:
        key = spec.name, spec.kind
        if key not in self._own:
            self._own[key] = self._writer.add_stream(_header(spec))
            # Readers warn of a stream whose clock was never measured.
            self._writer.clock_offset(self._own[key], now(), 0.0)
        self._writer.write(self._own[key], rows, times)


def _header(spec: StreamSpec) -> str:
    info = Element("info")
    fields = {
        "name": spec.name,
        "type": spec.kind,
        "channel_count": len(spec.labels),
        "nominal_srate": spec.rate,
        "channel_format": spec.channel_format,
    }
    description = Element("desc")
    for parent, texts in ((info, fields), (description, spec.metadata)):
        for tag, text in texts.items():
            SubElement(parent, tag).text = str(text)
    info.append(description)
    channels = SubElement(description, "channels")
    for label in spec.labels:
        SubElement(SubElement(channels, "channel"), "label").text = label
    return tostring(info, encoding="unicode")


class SessionRecorder(Recorder, RecordingOutput):
    """``zero`` is the start of the session on the LSL clock; ``models`` are files by their keys."""

    def __init__(
        self, path: Path, overwrite: bool, zero: float, models: Mapping[str, bytes]
    ) -> None:
        super().__init__(path, overwrite)
        self._zero, self._models = zero, models
        self._stored: set[str] = set()
        self._outages: dict[int | None, JournalEntry] = {}
        self.note(FIRST_ENTRY)

    def note(self, entry: JournalEntry) -> None:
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

    def write(self, rows: list[ScoreRow], countdown: Countdown | None) -> None:
        spec = attention_spec(rows[0][0].stream, rows[0][0].simulated)
        times = [self._zero + reading.time for reading, _ in rows]
        self._add(spec, list(map(attention_sample, rows)), times)

    def alert(self, step: Alert) -> None:
        self._add(ALERTS, [alert_sample(step)], [self._zero + step.time])

    def mark(self, marker: Event) -> None:
        self.note(JournalEntry("marker", marker.name, marker.time))

    def _flush(self) -> None:
        while self._outages:
            self._journal(self._outages.popitem()[1])
        super()._flush()

    def _journal(self, entry: JournalEntry) -> None:
        self._add(_JOURNAL, [[entry.to_json()]], [self._zero + entry.time])
