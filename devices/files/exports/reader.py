"""A text export as a recording."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from devices.electrodes.labels import split_unit
from devices.errors import InputError
from devices.files.exports.programs import Export, recognise_export
from devices.files.exports.rows import Rows
from devices.files.exports.sheet import read_sheet
from devices.files.rates import measured_rate
from devices.files.recording import Recording, check_throughout, regular_blocks, stamped_blocks
from devices.layout import resolve_layout
from devices.limits import MIN_RATE_HZ, check_rate
from devices.profiles.catalogue import load_profile
from devices.profiles.description import Description
from devices.samples import Hints

# Stamps that stand still for longer than any amplifier's burst were rounded when they were saved.
_COARSEST_S = 0.9


def open_export(path: Path, hints: Hints) -> list[Recording]:
    """Open a text file with a sample in each row. It is read through once, here."""
    sheet = read_sheet(path)
    export = recognise_export(sheet)
    units = tuple(split_unit(label)[1] for label in export.labels)
    # The rate is known only once all rows are read, and the choice of columns does not need it.
    source = Description.of_file(path, MIN_RATE_HZ, export.labels, units, export.types)
    layout = resolve_layout(source, replace(hints, device=hints.device or export.device, rate=None))
    rows = Rows(sheet, export, layout.columns)
    if not rows.count:
        raise InputError(f"{path} has no samples. Check that the recording had started.")

    notes = [*export.notes, *rows.notes]
    times = export.clock.seconds(rows.stamps, notes) if export.clock else None
    measured = None if times is None else measured_rate(times)
    if not export.rates and layout.device and measured is None:
        usual = load_profile(hints.device or layout.device).rate
        export = replace(export, rates=(usual,) if usual else ())
    rate = _rate(path, export, measured, hints, notes)
    if times is not None and (reason := _unusable(times, measured, rate, hints)):
        notes.append(f"The timestamps {reason}, so the samples are taken as evenly spaced.")
        times = None
    if export.counter is not None and not export.clock:
        times = _counted(rows.stamps) / rate

    layout = replace(layout, rate=rate, columns=tuple(range(len(layout.columns))))
    layout = check_throughout(layout, rows.count, rows.read)
    blocks = regular_blocks(rows.count, layout, len(layout.columns), rows.read)
    if times is not None:
        blocks = stamped_blocks(blocks, times.__getitem__)
    triggers = [(min(sample, rows.count - 1), name) for sample, name in rows.triggers]
    return [Recording(path, layout, blocks, triggers=triggers.copy, notes=notes)]


def _rate(
    path: Path, export: Export, measured: float | None, hints: Hints, notes: list[str]
) -> float:
    """The user's, else the file's, else the timestamps' where the device can have it."""
    known = export.stated_rate or export.rates
    if measured is not None and measured < MIN_RATE_HZ / 2 and (known or hints.rate is None):
        often = "one row" if round(measured) == 1 else f"{measured:.2g} rows"
        raise InputError(
            f"{path} has about {often} a second, which is too few for EEG. {export.slow_advice}"
        )
    if hints.rate is not None:
        rate = hints.rate
    elif measured and export.rates == (measured,) and export.stated_rate not in (0, measured):
        # Old OpenBCI GUIs state 250 Hz for a Daisy too.
        rate = measured
        notes.append(
            f"The file states {export.stated_rate:g} Hz, but its timestamps give {rate:g} Hz, "
            "which is usual for this device."
        )
    elif export.stated_rate:
        rate = export.stated_rate
    elif measured and (measured in export.rates or measured > 1.1 * max(export.rates, default=0)):
        rate = measured
        if rate not in export.rates[:1]:
            notes.append(f"The file states no rate; its timestamps give {rate:g} Hz.")
    elif export.rates:
        # Lost samples lower the measured rate, so a low one does not speak against the device's.
        rate = next(each for each in export.rates if (measured or 0) <= 1.1 * each)
        notes.append(f"The file states no rate; {rate:g} Hz is usual for this device.")
    else:
        raise InputError(
            f"{path} has neither a sampling rate nor timestamps that show it. "
            f"Give it with --rate{'' if hints.device else ', or name the headset with --device'}."
        )
    check_rate(rate, path)
    if measured and abs(measured / rate - 1) > 0.05:
        notes.append(f"The rate is taken as {rate:g} Hz, but the timestamps give {measured:g} Hz.")
    return float(rate)


def _unusable(times: np.ndarray, measured: float | None, rate: float, hints: Hints) -> str:
    """Why the timestamps say less about the samples than the rate does; '' if they do not."""
    steps = np.diff(times)
    if measured is None or not (steps > 0).any() or np.median(steps[steps > 0]) > _COARSEST_S:
        return "are too coarse"
    if hints.rate and abs(measured / rate - 1) > 1e-3 and np.ptp(steps) < 0.02 / measured:
        return "were computed from another rate"
    return ""


def _counted(counter: np.ndarray) -> np.ndarray:
    """Each sample's number from the first. A counter that starts again shows no loss."""
    steps = np.diff(np.where(np.abs(counter) < 2**32, counter, np.nan))
    return np.append(0.0, np.where(steps >= 1, steps, 1.0).cumsum())
