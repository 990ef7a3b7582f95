"""Which program wrote a text recording, and what its columns therefore mean."""

import re
from dataclasses import dataclass, replace

import numpy as np

from devices.electrodes.labels import split_unit, standard_name
from devices.errors import InputError
from devices.files.exports.sheet import Sheet, is_number
from devices.files.exports.stamps import Clock, find_clock, is_clock_time, is_unix_time
from devices.markers import is_trigger

_EVENT_TITLE = re.compile(r"elements|label|condition|annotations?|event.?(name|id|code)", re.I)
_STATED_RATE = re.compile(
    r"\b(?:sampl(?:e|ing)[ _]?(?:rate|freq[a-z]*)|sampling|srate|sfreq|fs)\W{0,4}(?:hz\W{1,4})?"
    r"(?:eeg_)?(\d{3,5}(?:\.\d{1,9})?)(?!\d)",
    re.IGNORECASE | re.ASCII,
)

# By the number of columns: name, profile, EEG columns, rates. BrainFlow ends each row with a
# timestamp and a marker.
_BRAINFLOW_BOARDS = {
    7: ("a Muse", "muse-lsl", range(1, 5), (256.0,)),
    8: ("a Muse", "muse-lsl", range(1, 5), (256.0,)),
    12: ("a Neurosity Crown", "neurosity", range(1, 9), (256.0, 250.0)),
    15: ("a Ganglion", "openbci", range(1, 5), (200.0,)),
    19: ("a Unicorn", "unicorn", range(8), (250.0,)),
    24: ("a Cyton", "openbci", range(1, 9), (250.0,)),
    25: ("a Ganglion with WiFi", "openbci", range(1, 5), (1600.0,)),
    32: ("a Cyton with a Daisy", "openbci", range(1, 17), (125.0,)),
    35: ("a FreeEEG32", None, range(1, 33), (512.0,)),
}


@dataclass(frozen=True)
class Export:
    """What is known of a sheet's columns."""

    labels: tuple[str, ...]
    types: tuple[str, ...]
    """'EEG' or 'misc' where that is known; '' leaves it to the label."""
    clock: Clock | None = None
    counter: int | None = None
    """The column that counts samples without wrapping around, and so shows the lost ones."""
    markers: tuple[int, ...] = ()
    device: str | None = None
    stated_rate: float = 0.0
    rates: tuple[float, ...] = ()
    """The rates that the device can have, the usual one first."""
    starts_with_zeros: bool = False
    """Whether the program writes a row of zeros before the amplifier has sent anything."""
    slow_advice: str = "Export the raw signal, with one row for each sample."
    notes: tuple[str, ...] = ()


def recognise_export(sheet: Sheet) -> Export:
    """The meaning of a sheet's columns, by its program's habits or else by titles and contents."""
    if not any(sheet.titles) and (named := re.search(r"labels:\s*([^,;\t]+)", sheet.preamble)):
        # Early Emotiv programs list the columns in their line of metadata.
        titles = (*named[1].split(), *sheet.titles)[: len(sheet.titles)]
        sheet = replace(sheet, titles=titles)
    for column in _titled(sheet, r"(channel|electrode|sensor)( name| label| position)?"):
        if {*map(standard_name, sheet.cells(column))} - {None}:
            raise InputError(
                f"{sheet.path} lists its electrodes one below the other. "
                "Save it with a column for each electrode and a row for each sample."
            )
    plain = _plain(sheet)
    for program in (_openbci, _emotiv, _muse, _neurosity, _brainflow, _unicorn):
        if export := program(sheet, plain):
            return export
    return plain


def _counts(sheet: Sheet, column: int) -> bool:
    """Whether a column counts samples or packets. A Daisy counts in twos, a Ganglion in pairs."""
    steps = np.diff(sheet.numbers(column))
    moves = steps[steps != 0]
    return len(moves) > 8 and max(np.mean(moves == 1), np.mean(moves == 2)) > 0.8


def _plain(sheet: Sheet) -> Export:
    clock, types = find_clock(sheet), []
    for column, title in enumerate(sheet.titles):
        cells = sheet.cells(column)
        is_signal = sum(map(is_number, cells)) > len(cells) / 2 and not _counts(sheet, column)
        is_other = (clock and column == clock.column) or not (title or sheet.is_untitled)
        types.append("" if standard_name(title) or (is_signal and not is_other) else "misc")
    markers = tuple(
        column
        for column, title in enumerate(sheet.titles)
        if is_trigger(title) or _EVENT_TITLE.fullmatch(title)
    )
    rate = _STATED_RATE.search(sheet.preamble)
    return Export(
        sheet.titles,
        tuple("misc" if column in markers else kind for column, kind in enumerate(types)),
        clock,
        markers=markers,
        stated_rate=float(rate[1]) if rate else 0.0,
    )


def _with_eeg(plain: Export, columns: range | list[int]) -> Export:
    """Only these columns are EEG. Untitled ones are numbered as the device numbers them."""
    labels = list(plain.labels)
    for column, label in enumerate(labels):
        number = f"Ch{columns.index(column) + 1}" if column in columns else f"column {column + 1}"
        labels[column] = label or number
    types = tuple("EEG" if column in columns else "misc" for column in range(len(labels)))
    return replace(plain, labels=tuple(labels), types=types)


def _titled(sheet: Sheet, pattern: str) -> list[int]:
    """The columns whose title fits, whatever its unit, case and way of joining words."""
    titles = (re.sub(r"[\s_.-]+", " ", split_unit(title)[0]) for title in sheet.titles)
    return [at for at, title in enumerate(titles) if re.fullmatch(pattern, title, re.I)]


def _openbci(sheet: Sheet, plain: Export) -> Export | None:
    columns = _titled(sheet, r"EXG Channel \d+")
    # People delete the % lines to load a file elsewhere. The rows still have their shape.
    is_bare = (
        len(sheet.titles) in (9, 10, 13, 14, 21, 22)
        and _counts(sheet, 0)
        and any(map(is_clock_time, sheet.head[0][-2:]))
    )
    if not columns and sheet.is_untitled and (is_bare or "openbci" in sheet.preamble.lower()):
        # Before version 5: an index, the channels, up to five auxiliary values, and the times.
        stated = re.search(r"channels\W+(\d{1,2})\b", sheet.preamble, re.IGNORECASE)
        stamps = sum(
            is_unix_time(sheet, column) or any(map(is_clock_time, sheet.cells(column)[:1]))
            for column in range(len(sheet.titles))[-2:]
        )
        room = len(sheet.titles) - 1 - stamps
        count = int(stated[1]) if stated else next((n for n in (16, 8, 4) if n <= room), room)
        columns = list(range(1, 1 + min(count, room)))
    if not columns:
        return None
    rate = {4: 200.0, 16: 125.0}.get(len(columns), 250.0)
    return replace(
        _with_eeg(plain, columns), device="openbci", rates=(rate,), starts_with_zeros=True
    )


def _emotiv(sheet: Sheet, plain: Export) -> Export | None:
    if not _titled(sheet, r"(EEG )?Interpolated|CQ AF3"):
        return None
    sites = [at for at, title in enumerate(sheet.titles) if standard_name(title)]
    if _titled(sheet, "TIME STAMP ms"):
        # Seconds and their fraction are in separate columns, and lost samples are filled in.
        plain = replace(plain, clock=None)
    return replace(_with_eeg(plain, sites), device="emotivpro", rates=(128.0, 256.0))


def _muse(sheet: Sheet, plain: Export) -> Export | None:
    """muse-lsl, and Mind Monitor, which also serves the Muse of 2014 with its 220 Hz."""
    if columns := _titled(sheet, r"RAW (TP9|AF7|AF8|TP10|FP1|FP2)"):
        advice = "In Mind Monitor's settings, set Recording Interval to Constant, and record again."
        export = replace(_with_eeg(plain, columns), slow_advice=advice)
        return replace(export, device="muse-lsl", rates=(256.0, 220.0))
    if {*map(standard_name, sheet.titles)} - {None} != {"TP9", "AF7", "AF8", "TP10"}:
        return None
    # Without the auxiliary column, the file has been through other hands, and may be resampled.
    return replace(plain, device="muse-lsl", rates=(256.0,) if _titled(sheet, "Right AUX") else ())


def _unicorn(sheet: Sheet, plain: Export) -> Export | None:
    if sheet.is_untitled and 17 <= len(sheet.titles) <= 19:
        # Versions differ in the order of counter and battery. The latest end in a trigger.
        columns, counter = list(range(8)), [at for at in (14, 15) if _counts(sheet, at)]
        if not counter or not set(sheet.numbers(16)) <= {0, 1}:
            return None
        plain = replace(plain, clock=None, markers=tuple(range(18, len(sheet.titles))))
    else:
        columns, counter = _titled(sheet, r"EEG ?[1-8]"), _titled(sheet, "Counter|CNT")
        if len(columns) != 8 or not _titled(sheet, r"Validation ?Indicator|VALID|Battery ?Level"):
            return None
    export = replace(_with_eeg(plain, columns), device="unicorn", rates=(250.0,))
    return replace(export, counter=next(iter(counter), None))


def _neurosity(sheet: Sheet, plain: Export) -> Export | None:
    """An index, eight channels, a marker, and Unix time in milliseconds."""
    if len(sheet.titles) != 11 or not sheet.is_untitled or not is_unix_time(sheet, 10):
        return None
    if is_unix_time(sheet, 9) or plain.types[0] != "misc":
        return None
    return replace(
        _with_eeg(plain, range(1, 9)),
        markers=(9,),
        device="neurosity",
        rates=(256.0, 250.0),
        notes=("The file has no header; by its columns it is taken as a Neurosity export.",),
    )


def _brainflow(sheet: Sheet, plain: Export) -> Export | None:
    skip = int(sheet.titles[0] == "index")
    stamp = plain.clock.column if plain.clock else 0
    # Versions before 4 wrote no marker after the timestamp.
    board = _BRAINFLOW_BOARDS.get(stamp + 2 - skip)
    if (
        not (board and sheet.is_untitled and is_unix_time(sheet, stamp))
        or len(sheet.titles) > stamp + 2
    ):
        return None
    title, device, columns, rates = board
    if device == "neurosity" and len(set(sheet.cells(skip + 8)[:-1])) == 1:
        # A BrainBit has as many columns, with resistances after its four channels.
        title, device, columns, rates = "a BrainBit", None, range(1, 5), (250.0,)
    packets = sheet.numbers(skip + (15 if columns[0] == 0 else 0))
    if not len(packets) or (packets % 1).any() or packets.min() < 0:
        return None
    return replace(
        _with_eeg(plain, [column + skip for column in columns]),
        markers=tuple(range(stamp + 1, len(sheet.titles))),
        device=device,
        starts_with_zeros=device == "openbci",
        rates=rates,
        notes=(f"The file has no header; by its columns it is taken as BrainFlow's for {title}.",),
    )
