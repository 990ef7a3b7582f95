"""The EEG streams of an XDF file as recordings, with the marker streams as their events."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from devices.errors import InputError
from devices.files.rates import measured_rate
from devices.files.recording import BLOCK_VALUES, Blocks, Recording
from devices.files.xdf.clocks import StreamClock
from devices.files.xdf.container import XdfStream, scan_xdf
from devices.files.xdf.samples import Cursor, Piece, read_pieces
from devices.layout import Layout, carries_eeg, may_carry_eeg, resolve_layout
from devices.limits import MAX_EVENTS, check_limit
from devices.markers import MarkerDecoder, code_onsets, is_marker_stream, is_trigger, kept_apart
from devices.profiles.naming import list_names
from devices.samples import Chunk, Event, Hints
from devices.text.decoding import plain_spaces

# No computer has been up for three years; such stamps count from 1970.
_UNIX_TIME_S = 1e8

Markers = Callable[[], list[list[Event]]]


def open_xdf(path: Path, hints: Hints, as_stamped: bool = False) -> list[Recording]:
    """A recording for each EEG stream that has samples and can be used.

    With ``as_stamped``, times keep the jumps of a clock that was reset, as a live monitor saw them.
    """
    file = scan_xdf(path)
    filled = [stream for stream in file.streams if stream.chunks]
    candidates = [stream for stream in filled if carries_eeg(stream.description)]
    candidates.sort(key=lambda stream: stream.description.kind.lower() != "eeg")
    if not candidates and (hints.channels or hints.device):
        candidates = [stream for stream in filled if may_carry_eeg(stream.description)]
    markers = cache(partial(_markers, [s for s in filled if is_marker_stream(s.description)]))

    recordings, refusals = [], []
    for stream, name in zip(candidates, _names(candidates), strict=True):
        try:
            recordings.append(_open_stream(_Index(stream, as_stamped), name, hints, markers))
        except InputError as error:
            refusals.append(str(error))
    if refusals and not recordings:
        raise InputError(f"{path}: {refusals[0]}")
    if not recordings:
        raise InputError(_no_eeg(path, file.streams))
    for recording in recordings:
        recording.notes += (*file.notes, *(f"A stream is left out. {each}" for each in refusals))
    return recordings


def _no_eeg(path: Path, streams: tuple[XdfStream, ...]) -> str:
    if any(carries_eeg(stream.description) for stream in streams):
        return f"{path} has an EEG stream but no samples. Check that the amplifier was sending."
    kinds = list_names([stream.description.kind or "untyped" for stream in streams])
    found = f"; its streams are of type {kinds}" if streams else ""
    return f"{path} has no EEG stream{found}. Record again with the amplifier's stream selected."


class _Index:
    """Where each block of a stream begins, from one pass over its stamps."""

    def __init__(self, stream: XdfStream, as_stamped: bool) -> None:
        self.stream, self.clock = stream, StreamClock(stream)
        self.is_mended = bool(self.clock.n_resets) and not as_stamped
        self.cursors = [Cursor()]
        self.stops: list[int] = []
        self.reached_s: list[float] = []
        self.origin_s = 0.0
        size = max(1, BLOCK_VALUES // max(1, len(stream.description.labels)))
        count, reached_s, open_block = 0, 0.0, False
        for piece in read_pieces(stream):
            times = self._times(piece)
            if not count:
                self.origin_s = float(times[0])
            if not open_block:
                self.stops.append(count)
                self.reached_s.append(reached_s)
                full = count + size
            count += len(times)
            reached_s = max(reached_s, float(times.max()) - self.origin_s)
            self.stops[-1], self.reached_s[-1] = count, reached_s
            if not (open_block := count < full):
                self.cursors.append(piece.after)

    def _times(self, piece: Piece) -> np.ndarray:
        return self.clock.steady(piece.times, piece.position) if self.is_mended else piece.times

    def raw(self, block: int) -> tuple[np.ndarray, np.ndarray]:
        """All columns of a block as they were recorded, and their times from the first sample."""
        missing = self.stops[block] - (self.stops[block - 1] if block else 0)
        values, times = [], []
        with closing(read_pieces(self.stream, self.cursors[block])) as pieces:
            for piece in pieces:
                values.append(piece.values)
                times.append(self._times(piece))
                if (missing := missing - len(piece.times)) == 0:
                    return np.concatenate(values), np.concatenate(times) - self.origin_s
        raise InputError(f"{self.stream.path} changed while it was read. Open it again.")


def _open_stream(index: _Index, name: str, hints: Hints, markers: Markers) -> Recording:
    stream, source, notes = index.stream, index.stream.description, []
    if not index.stops:
        raise InputError(f"{name} has no samples that can be read. Record it again.")
    if not source.rate and not hints.rate and (rate := measured_rate(index.raw(0)[1])):
        source = replace(source, rate=rate)
        notes.append(f"The stream states no rate; its timestamps give {rate:g} Hz.")
    if index.is_mended:
        notes.append("The stream's clock was reset; times go on by the recorder's clock.")
    layout = resolve_layout(source, hints)
    for block in (0, len(index.stops) // 2, len(index.stops) - 1):
        layout = layout if layout.settled else layout.checked(index.raw(block)[0])

    def load(block: int) -> Chunk:
        values, times = index.raw(block)
        return Chunk(layout.eeg(values), times)

    return Recording(
        stream.path,
        layout,
        Blocks(np.array(index.stops), np.array(index.reached_s), load),
        events=partial(_events, index, markers),
        triggers=partial(_triggers, index, layout),
        notes=notes,
        name=name,
        stream_id=stream.id,
    )


def _triggers(index: _Index, layout: Layout) -> Iterator[tuple[int, str]]:
    for column, label in enumerate(index.stream.description.labels):
        if is_trigger(label) and column not in layout.columns:
            yield from code_onsets(index.raw(at)[0][:, column] for at in range(len(index.stops)))


def _markers(streams: list[XdfStream]) -> list[list[Event]]:
    """The events of each marker stream, on the recorder's clock."""
    found, n_coded, total = [], 0, 0
    for stream in streams:
        clock, decoder = StreamClock(stream), MarkerDecoder(stream.description)
        events: list[Event] = []
        for piece in read_pieces(stream):
            times = clock.to_recorder(clock.steady(piece.times, piece.position))
            events += decoder.events(piece.values.tolist(), times.tolist())
            check_limit(total + len(events), MAX_EVENTS, "events", stream.path)
        found.append([] if decoder.is_noise else events)
        total += len(found[-1])
        n_coded += bool(found[-1]) and decoder.sends_codes
    if n_coded > 1:
        return [kept_apart(*each) for each in zip(found, _names(streams), strict=True)]
    return found


def _names(streams: list[XdfStream]) -> Iterator[str]:
    """The name of each stream. The second 'Muse' is 'Muse (2)'."""
    seen = Counter[str]()
    for stream in streams:
        name = plain_spaces(stream.description.name) or stream.path.stem
        seen[name] += 1
        yield f"{name} ({seen[name]})" if seen[name] > 1 else name


def _events(index: _Index, markers: Markers) -> Iterator[Event]:
    for events in markers():
        times, names = np.array([e.time for e in events]), [e.name for e in events]
        times = index.clock.from_recorder(times) - index.origin_s
        if len(times) and times[0] < -_UNIX_TIME_S:
            times += _unix_shift(index)
        yield from map(Event, times.tolist(), names)


def _unix_shift(index: _Index) -> float:
    """Unix time minus LSL time, for EEG stamped in the one beside markers stamped in the other.

    The recorder wrote each clock measurement just after the newest samples. That dates those
    samples on the LSL clock, to within the interval at which it wrote, mostly half a second.
    """
    measured = np.array(index.stream.offsets).reshape(-1, 3)
    newest = np.array([(p.position, p.times[-1]) for p in read_pieces(index.stream)])
    before = np.searchsorted(newest[:, 0], measured[:, 0]) - 1
    shifts = (newest[before, 1] - measured[:, 1])[before >= 0]
    return float(shifts.max()) if len(shifts) and shifts.max() > _UNIX_TIME_S else 0.0
