"""From what a source says about itself to named EEG channels in µV.

LSL streams and files of every format go through this same code.
"""

import json
import math
from dataclasses import asdict, dataclass, replace
from functools import cached_property

import numpy as np

from devices.electrodes.positions import position
from devices.errors import InputError
from devices.limits import MAX_COLUMNS, MAX_EEG_CHANNELS, check_limit, check_rate
from devices.profiles.catalogue import load_profile, recognise
from devices.profiles.description import Description
from devices.profiles.naming import column_labels, list_names, name_channels
from devices.profiles.profile import Profile
from devices.profiles.units import UNIT_NAMES, unit_correction, unit_scale
from devices.samples import NO_HINTS, Hints

STORED_LAYOUT = "phasewatch_layout"
"""The element under ``<desc>`` in which a recording keeps the layout that was used live."""


@dataclass(frozen=True)
class Layout:
    """Which columns of a source are EEG, what they are called, and how they become µV."""

    channels: tuple[str, ...]
    rate: float
    columns: tuple[int, ...]
    scales: tuple[float, ...]
    """µV for each unit of the source, by channel."""
    ignored: tuple[str, ...] = ()
    device: str | None = None
    notes: tuple[str, ...] = ()
    """Every guess that was made, in words for the user."""
    simulated: bool = False
    unit_stated: bool = True
    trailing: int = 0
    """This many of the last channels may yet turn out to be triggers or counters."""
    settled: bool = False
    """Whether ``checked`` has seen a signal that it could judge."""

    @cached_property
    def _picks(self) -> np.ndarray | slice:
        """Most sources keep their EEG together, and a slice is far quicker than a list."""
        first, count = min(self.columns, default=0), len(self.columns)
        if self.columns == tuple(range(first, first + count)):
            return slice(first, first + count)
        return np.array(self.columns, dtype=np.intp)

    @cached_property
    def _factors(self) -> np.ndarray | None:
        return None if set(self.scales) == {1.0} else np.array(self.scales)

    def eeg(self, raw: np.ndarray) -> np.ndarray:
        """(samples, all columns) as the source gives them, to (samples, channels) float32 µV."""
        picked = raw[:, self._picks]
        if self._factors is None and picked.dtype == np.float32:
            return picked.copy()
        with np.errstate(over="ignore", invalid="ignore"):
            scaled = picked if self._factors is None else picked * self._factors
            return scaled.astype(np.float32, order="C")

    def checked(self, raw: np.ndarray) -> "Layout":
        """The layout after a look at some raw samples, best a quarter of a second or more.

        The unit is checked against the amplitude, and unnamed counters and triggers are left out.
        If the samples are flat, the result is not ``settled``, and may be checked again.
        """
        if self.settled:
            return self
        layout = self._without_counters(raw)
        scale = max(set(layout.scales), key=layout.scales.count)
        with np.errstate(invalid="ignore"):
            factor = unit_correction(layout.eeg(raw), scale, layout.unit_stated)
        if factor is None:
            return self
        unit = UNIT_NAMES.get(scale * factor, f"steps of {scale * factor:g} µV")
        notes = layout.notes
        if not layout.unit_stated:
            notes += (f"The source states no unit; by its amplitude it is taken as {unit}.",)
        elif factor != 1:
            notes += (f"The stated unit does not fit the amplitude; it is taken as {unit}.",)
        scales = tuple(each * factor for each in layout.scales)
        return replace(layout, scales=scales, notes=notes, settled=True)

    def _without_counters(self, raw: np.ndarray) -> "Layout":
        keep = len(self.channels)
        while len(raw) >= 8 and keep > max(1, len(self.channels) - self.trailing):
            with np.errstate(all="ignore"):
                steps = np.diff(raw[:, self.columns[keep - 1]].astype(float))
            if np.unique(steps, return_counts=True)[1].max() < 0.8 * len(steps):
                break
            keep -= 1
        if not (dropped := self.channels[keep:]):
            return self
        return replace(
            self,
            channels=self.channels[:keep],
            columns=self.columns[:keep],
            scales=self.scales[:keep],
            ignored=self.ignored + dropped,
            notes=(*self.notes, f"Left out as a trigger or a counter: {list_names(dropped)}."),
        )

    def to_json(self) -> str:
        """For a recording's header, from which ``resolve_layout`` takes it back."""
        return json.dumps(asdict(self))


def carries_eeg(source: Description) -> bool:
    """Whether a stream is of a kind that has EEG. Its name, kind and column count suffice."""
    if source.channel_format == "string":
        return False
    if source.kind.lower() in ("eeg", "exg") or source.metadata(STORED_LAYOUT):
        return True
    return "eeg" in map(str.lower, source.types) or recognise(source) is not None


def resolve_layout(source: Description, hints: Hints = NO_HINTS) -> Layout:
    """Work out a source's layout from its description, its device's profile and the user's hints.

    Follow it with ``Layout.checked``. Raises InputError if the source has no usable EEG.
    """
    if hints == NO_HINTS and (stored := source.metadata(STORED_LAYOUT)):
        return _stored_layout(stored, source)
    if source.channel_format == "string":
        raise InputError(f"{source.name} carries text, not EEG. Choose an EEG stream.")
    check_limit(len(source.labels), MAX_COLUMNS, "channels", source.name)
    profile = load_profile(hints.device) if hints.device else recognise(source)
    notes: list[str] = []
    names = name_channels(source, profile, hints.channels, notes)
    labels = column_labels(source)
    if not names:
        raise InputError(
            f"{source.name} has no EEG channel, only: {list_names(labels)}. "
            "If some of these are EEG, name all columns with --channels."
        )
    check_limit(len(names), MAX_EEG_CHANNELS, "EEG channels", source.name)
    unnamed = not any(map(position, names.values())) and hints.channels is None
    if profile and unnamed and profile.only_columns and len(names) not in profile.only_columns:
        raise InputError(
            f"{source.name} has {len(names)} channels, so it is not raw EEG from {profile.title}; "
            "it may be a spectrum or band powers. Choose the raw time series."
        )
    scales, stated = _scales(source, profile, list(names), notes)
    return Layout(
        channels=tuple(names.values()),
        rate=_rate(source, profile, hints, notes),
        columns=tuple(names),
        scales=scales,
        ignored=tuple(label for column, label in enumerate(labels) if column not in names),
        device=profile.name if profile else None,
        notes=tuple(notes),
        simulated=source.simulated,
        unit_stated=stated,
        trailing=profile.trailing if profile and unnamed else 0,
    )


def _rate(source: Description, profile: Profile | None, hints: Hints, notes: list[str]) -> float:
    rate = source.rate
    if hints.rate is not None:
        if rate and rate != hints.rate:
            notes.append(f"The source has {rate:g} Hz; --rate makes it {hints.rate:g} Hz.")
        rate = hints.rate
    elif not rate and profile and profile.rate:
        rate = profile.rate
        notes.append(f"The source states no rate; {rate:g} Hz is usual for {profile.title}.")
    elif not rate:
        raise InputError(f"{source.name} states no sampling rate. Give it with --rate.")
    check_rate(rate, source.name)
    return float(rate)


def _scales(
    source: Description, profile: Profile | None, columns: list[int], notes: list[str]
) -> tuple[tuple[float, ...], bool]:
    """µV for each unit by channel, and whether anything stated them."""
    if profile and profile.scale_from and source.channel_format.startswith("int"):
        try:
            step_uv = float(source.metadata(profile.scale_from).replace(",", "."))
        except ValueError:
            step_uv = 0.0
        if 0 < step_uv < math.inf:
            return (step_uv,) * len(columns), True
        notes.append(f"The stream gives no scale in {profile.scale_from}; amplitudes are unsure.")
    scales = [unit_scale(source.units[column]) if source.units else None for column in columns]
    usual = next(filter(None, scales), unit_scale(profile.unit) if profile else None)
    return tuple(scale or usual or 1.0 for scale in scales), usual is not None


def _stored_layout(text: str, source: Description) -> Layout:
    try:
        stored = json.loads(text)
        layout = Layout(
            channels=tuple(map(str, stored["channels"])),
            rate=float(stored["rate"]),
            columns=tuple(map(range(len(source.labels)).index, stored["columns"])),
            scales=tuple(map(float, stored["scales"])),
            ignored=tuple(map(str, stored["ignored"])),
            device=stored["device"] and str(stored["device"]),
            notes=tuple(map(str, stored["notes"])),
            simulated=source.simulated or bool(stored["simulated"]),
            settled=True,
        )
        check_rate(layout.rate, source.name)
        if 0 < len(set(layout.channels)) == len(layout.columns) == len(layout.scales):
            return layout
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        pass
    raise InputError(f"The layout stored with {source.name} is damaged. Give --channels.")
