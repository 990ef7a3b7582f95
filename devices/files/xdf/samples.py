"""The samples of one XDF stream, decoded a piece at a time."""

import struct
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from devices.files.xdf.container import (
    LATEST_STAMP_S,
    VALUE_TYPES,
    XdfStream,
    read_length,
    scan_xdf,
)

_PIECE_BYTES = 2**20
_LONGEST_TEXT_BYTES = 2**26


class Cursor(NamedTuple):
    """A place in a stream from which reading can go on."""

    chunk: int = 0
    bytes_done: int = 0
    samples_done: int = 0
    last_stamp: float = 0.0


class Piece(NamedTuple):
    """Consecutive samples of one chunk."""

    values: np.ndarray
    """(samples, channels) in the stream's own type; for a string stream, objects of type str."""
    times: np.ndarray
    """(samples,) on the stream's own clock, as they were written."""
    position: int
    """Where they are in the file, which tells when they were recorded."""
    after: Cursor


def read_pieces(stream: XdfStream, start: Cursor | None = None) -> Generator[Piece, None, None]:
    """The stream's samples in order. A chunk that is cut or damaged gives what comes before."""
    source = stream.description
    is_text = source.channel_format == "string"
    if not source.labels or not (is_text or source.channel_format in VALUE_TYPES):
        return
    step_s = 1 / source.rate if source.rate > 1e-9 else 0.0
    first_chunk, bytes_done, samples_done, last_stamp = start or Cursor()
    with stream.path.open("rb", buffering=0) as file:
        for chunk in range(first_chunk, len(stream.chunks) // 3):
            begin, end, count = stream.chunks[3 * chunk : 3 * chunk + 3]
            while samples_done < count:
                values, stamps, used = _decode(
                    file, stream, begin + bytes_done, end, count - samples_done
                )
                if not used:
                    break
                times = _fill_stamps(stamps, last_stamp, step_s)
                bytes_done, samples_done = bytes_done + used, samples_done + len(times)
                last_stamp = float(times[-1])
                after = Cursor(chunk, bytes_done, samples_done, last_stamp)
                yield Piece(values, times, begin, after)
            bytes_done = samples_done = 0


def read_strings(path: Path, kind: str) -> Iterator[tuple[float, str]]:
    """The stamp and text of each sample of the string streams of one kind, stream by stream."""
    for stream in scan_xdf(path).streams:
        if stream.description.kind == kind and stream.description.channel_format == "string":
            for piece in read_pieces(stream):
                yield from zip(piece.times.tolist(), piece.values[:, 0], strict=True)


def _decode(
    file: BinaryIO, stream: XdfStream, start: int, end: int, most: int
) -> tuple[np.ndarray, np.ndarray, int]:
    """Up to ``most`` samples: values, stamps (NaN where left out), and the bytes they took."""
    source = stream.description
    file.seek(start)
    data = file.read(min(end - start, _PIECE_BYTES))
    if source.channel_format != "string":
        return _numbers(
            data, most, np.dtype(VALUE_TYPES[source.channel_format]), len(source.labels)
        )
    decoded = _strings(data, most, len(source.labels))
    if not decoded[2]:
        data += file.read(min(end - start - len(data), _LONGEST_TEXT_BYTES))
        decoded = _strings(data, 1, len(source.labels))
    return decoded


def _numbers(
    data: bytes, most: int, dtype: np.dtype, n_channels: int
) -> tuple[np.ndarray, np.ndarray, int]:
    width = n_channels * dtype.itemsize
    # Most writers stamp every sample, and then the bytes are simply an array of records.
    if n := min(most, len(data) // (9 + width)):
        flags = data[: n * (9 + width) : 9 + width]
        if flags.count(8) == n:
            stamps = np.ndarray((n,), "<f8", data, 1, (9 + width,))
            values = np.ndarray((n, n_channels), dtype, data, 9, (9 + width, dtype.itemsize))
            return values, stamps.copy(), n * (9 + width)

    starts, at = [], 0
    for _ in range(most):
        if at >= len(data) or data[at] not in (0, 8) or at + 1 + data[at] + width > len(data):
            break
        starts.append(at)
        at += 1 + data[at] + width
    if not starts:
        return np.empty((0, n_channels), dtype), np.empty(0), 0
    stored, first = np.frombuffer(data + bytes(8), np.uint8), np.array(starts)
    stamp_bytes = stored[first]
    values = sliding_window_view(stored, width)[first + 1 + stamp_bytes].view(dtype)
    stamps = sliding_window_view(stored, 8)[first + 1].view("<f8")[:, 0]
    return values, np.where(stamp_bytes == 8, stamps, np.nan), at


def _strings(data: bytes, most: int, n_channels: int) -> tuple[np.ndarray, np.ndarray, int]:
    rows: list[list[str]] = []
    stamps, used = [], 0
    try:
        while len(rows) < most and data[used] in (0, 8):
            stamp = struct.unpack_from("<d", data, used + 1)[0] if data[used] else np.nan
            at, row = used + 1 + data[used], []
            for _ in range(n_channels):
                length, at = read_length(data, at)
                row.append(data[at : at + length].decode("utf-8", "replace"))
                at += length
            if at > len(data):
                break
            rows.append(row)
            stamps.append(stamp)
            used = at
    except (ValueError, IndexError, struct.error):
        pass
    return np.array(rows, dtype=object), np.array(stamps), used


def _fill_stamps(stamps: np.ndarray, last_stamp: float, step_s: float) -> np.ndarray:
    """A sample with no stamp comes one nominal interval after the one before it."""
    with np.errstate(invalid="ignore"):
        known = np.abs(stamps) < LATEST_STAMP_S
    if known.all():
        return stamps
    count = np.arange(1, len(stamps) + 1)
    anchors = np.maximum.accumulate(count * known)
    return np.append(last_stamp, stamps)[anchors] + (count - anchors) * step_s
