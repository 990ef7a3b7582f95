"""Opening a recording of any format."""

from collections.abc import Callable
from pathlib import Path

from devices.errors import InputError
from devices.files.edf import open_edf
from devices.files.exports.reader import open_export
from devices.files.recording import Recording
from devices.files.xdf.container import MAGIC
from devices.files.xdf.reader import open_xdf
from devices.profiles.naming import list_names
from devices.samples import NO_HINTS, Hints
from devices.text import check_file


def open_recordings(path: Path | str, hints: Hints = NO_HINTS) -> list[Recording]:
    """One recording for each EEG stream in a file. Only XDF can have more than one."""
    path = Path(path)
    check_file(path)
    try:
        return _reader(path)(path, hints)
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror or error}. Check the file."
        ) from None


def open_recording(
    path: Path | str, hints: Hints = NO_HINTS, stream: str | None = None
) -> Recording:
    """The EEG in a file. Of several EEG streams, the one called ``stream``, or else the first."""
    recordings = open_recordings(path, hints)
    names = [recording.name for recording in recordings]
    if stream is None:
        if len(recordings) > 1:
            note = (
                f"The file has {len(names)} EEG streams ({list_names(names)}); this is the first."
            )
            recordings[0].notes += (note,)
        return recordings[0]
    for spelling in (str, str.casefold):
        if spelling(stream) in (spelt := list(map(spelling, names))):
            return recordings[spelt.index(spelling(stream))]
    raise InputError(f"{path} has no EEG stream called {stream!r}. Choose: {list_names(names)}.")


def _reader(path: Path) -> Callable[[Path, Hints], list[Recording]]:
    """By a file's first bytes where they tell, since names are often wrong."""
    with path.open("rb") as file:
        start = file.read(256)
    suffix = path.suffix.lower()
    if start.startswith(MAGIC) or suffix == ".xdf":
        return open_xdf
    is_edf = start.startswith(b"0       ") and start[252:].strip().isdigit() and b"\n" not in start
    if is_edf or start.startswith(b"\xffBIOSEMI") or suffix in (".edf", ".bdf"):
        return open_edf
    return open_export
