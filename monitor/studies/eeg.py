"""A recording's EEG as offline studies take it: what is not signal is NaN, dead channels known."""

import zlib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from brainnet.networks.segments import runs
from devices.errors import InputError
from devices.files.opening import open_recording
from devices.samples import NO_HINTS, Hints

MAX_LOADED_VALUES = 500_000_000
_STUCK_S, _STUCK_SAMPLES = 0.25, 25
"""EEG never keeps one exact value for this long."""
_PADDING_SAMPLES = 4
_MOST_MISSING = 0.2
"""A channel that lacks more of the signal than this is left out, to save the others' samples."""


@dataclass(frozen=True)
class Eeg:
    """A whole recording in memory."""

    samples: np.ndarray
    """(samples, channels), float32 µV, one row for each in the file. NaN where there is no EEG."""
    times: np.ndarray
    """(samples,), seconds from the first sample, as stamped."""
    channels: tuple[str, ...]
    """Those that carry a signal."""
    rate: float
    events: dict[str, np.ndarray]
    """For each event name, the rows at which it occurs."""
    notes: tuple[str, ...]
    """What the reader guessed, and what was left out."""
    simulated: bool


@dataclass(frozen=True)
class Survey:
    """What a stretch of EEG holds."""

    dead: tuple[str, ...]
    """Channels that are flat, stuck or missing for too much of it."""
    twins: tuple[tuple[str, ...], ...]
    """Groups of channels that hold the very same samples."""
    empty_s: float
    """Time in which no channel has a signal."""

    @property
    def notes(self) -> tuple[str, ...]:
        """The findings, in sentences."""
        notes = [f"{', '.join(group)} hold the very same samples." for group in self.twins]
        if self.dead:
            notes.append(f"Left out as flat, stuck or missing: {', '.join(self.dead)}.")
        if self.empty_s:
            notes.append(f"Left out {self.empty_s:.3g} s of padding or missing samples.")
        return tuple(notes)


def load_eeg(path: Path, hints: Hints = NO_HINTS, stream: str | None = None) -> Eeg:
    """Read a whole recording, without its dead channels."""
    recording = open_recording(path, hints, stream)
    if recording.n_samples * len(recording.channels) > MAX_LOADED_VALUES:
        raise InputError(
            f"{path} holds over {MAX_LOADED_VALUES:,} values, too many to study at once. "
            "Export a shorter part of it, or a lower rate."
        )
    samples, times = recording.read()
    samples = blank_non_signal(samples, recording.rate)
    found = survey([samples], recording.channels, recording.rate)
    alive = [i for i, name in enumerate(recording.channels) if name not in found.dead]
    if not alive:
        raise InputError(f"Every channel of {path} is flat or missing. Check the recording.")
    event_times = defaultdict(list)
    for event in recording.events:
        event_times[event.name].append(event.time)
    return Eeg(
        samples=samples.take(alive, axis=1) if found.dead else samples,
        times=times,
        channels=tuple(recording.channels[i] for i in alive),
        rate=recording.rate,
        events={name: recording.sample_index(np.array(at)) for name, at in event_times.items()},
        notes=(*recording.notes, *found.notes),
        simulated=recording.simulated,
    )


def blank_non_signal(samples: np.ndarray, rate: float) -> np.ndarray:
    """Copy (samples, channels), with NaN for padding, stuck values and rows of stray zeros."""
    finite = np.isfinite(samples)
    blanked = np.where(finite, samples, np.float32(np.nan))
    repeated = samples[1:] == samples[:-1]
    for channel, same in enumerate(repeated.T):
        held = runs(same)
        for start, stop in held[np.diff(held)[:, 0] >= max(_STUCK_S * rate, _STUCK_SAMPLES)]:
            blanked[start : stop + 1, channel] = np.nan
    # Padding fills up a file's last record, so it can be much shorter than a stuck value.
    for start, stop in runs(repeated.all(axis=1))[-1:]:
        if stop == len(repeated) and stop - start >= _PADDING_SAMPLES - 1:
            blanked[start:] = np.nan
    # Some amplifiers write zeros for a lost packet: on top of a DC offset, that is a huge spike.
    zeros = ~samples.any(axis=1)
    if zeros.any() and not zeros.all():
        others = np.where(finite, samples, 0)[np.flatnonzero(~zeros)[:: 1 + len(samples) // 10_000]]
        if (np.abs(others.mean(axis=0)) > 10 * others.std(axis=0)).mean() >= 0.5:
            blanked[zeros] = np.nan
    return blanked


def survey(blocks: Iterable[np.ndarray], channels: Sequence[str], rate: float) -> Survey:
    """Look through blocks from :func:`blank_non_signal`, one at a time."""
    present, n_empty = np.zeros(len(channels)), 0
    varies = np.zeros(len(channels), dtype=bool)
    checksums = [0] * len(channels)
    for block in filter(len, blocks):
        finite = np.isfinite(block)
        present += finite.sum(axis=0)
        n_empty += int((~finite.any(axis=1)).sum())
        varies |= np.fmax.reduce(block) > np.fmin.reduce(block)
        checksums = [zlib.crc32(x.tobytes(), c) for x, c in zip(block.T, checksums, strict=True)]
    alive = varies & (present >= (1 - _MOST_MISSING) * present[varies].max(initial=0))
    alike = defaultdict(list)
    for channel in np.flatnonzero(alive).tolist():
        alike[checksums[channel]].append(channels[channel])
    return Survey(
        dead=tuple(channels[channel] for channel in np.flatnonzero(~alive).tolist()),
        twins=tuple(tuple(group) for group in alike.values() if len(group) > 1),
        empty_s=n_empty / rate,
    )
