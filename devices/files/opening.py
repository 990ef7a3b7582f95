"""Opening a recording of any format."""

from collections.abc import Callable
from pathlib import Path
from zipfile import BadZipFile, ZipFile

from devices.errors import InputError
from devices.files.cnt import open_cnt
from devices.files.edf import open_edf
from devices.files.exports.reader import open_export
from devices.files.mne_formats import FORMATS, mne_format, open_with_mne
from devices.files.recording import Recording
from devices.files.xdf.container import MAGIC
from devices.files.xdf.reader import open_xdf
from devices.profiles.naming import list_names
from devices.samples import NO_HINTS, Hints
from devices.text.decoding import check_file, is_text
from devices.text.tables import find_path

_READERS = {".xdf": open_xdf, ".edf": open_edf, ".bdf": open_edf, ".cnt": open_cnt}
_ZIP = b"PK\x03\x04"
_TEXT = (".csv", ".tsv", ".txt")
_WORKBOOKS = (".xlsx", ".xls", ".ods")
_COMPANIONS = {
    ".eeg": ".vhdr",
    ".vmrk": ".vhdr",
    ".fdt": ".set",
    ".cdt.dpa": ".cdt",
    ".cdt.dpo": ".cdt",
    ".cdt.cef": ".cdt",
    ".cdt.ceo": ".cdt",
    ".dat": ".dap",
}

SUFFIXES = (*_READERS, *FORMATS, *_TEXT)
"""How the names of recordings usually end."""


def open_recordings(path: Path | str, hints: Hints = NO_HINTS) -> list[Recording]:
    """One recording for each EEG stream in a file. Only XDF can have more than one."""
    path = Path(path)
    check_file(path)
    try:
        path = _main_file(path)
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


def is_archive(path: Path) -> bool:
    """Whether a file is a zip archive, as models are, and neither a workbook nor a recording."""
    check_file(path)
    is_zip = _start(path).startswith(_ZIP)
    return is_zip and path.suffix.lower() not in _WORKBOOKS and not _packs_recording(path)


def _packs_recording(path: Path) -> bool:
    """Whether a zip archive holds a recording, as those do that Mind Monitor shares."""
    try:
        with ZipFile(path) as archive:
            return any(name.lower().endswith(SUFFIXES) for name in archive.namelist())
    except (BadZipFile, ValueError, NotImplementedError):
        return False


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(256)


def _main_file(path: Path) -> Path:
    """Of a recording in several files, the one to open, whichever of them the user chose."""
    for ending, main in _COMPANIONS.items():
        if path.name.lower().endswith(ending):
            found = find_path(path.name[: -len(ending)] + main, path.parent)
            if found.is_file():
                return found
            if ending != ".dat":
                raise InputError(f"{path} cannot be read without {found.name}. Put them together.")
    return path


def _reader(path: Path) -> Callable[[Path, Hints], list[Recording]]:
    """By a file's first bytes where they tell, since names are often wrong."""
    start, suffix = _start(path), path.suffix.lower()
    if start.startswith(MAGIC):
        return open_xdf
    is_edf = start.startswith(b"0       ") and start[252:].strip().isdigit() and b"\n" not in start
    if is_edf or start.startswith(b"\xffBIOSEMI"):
        return open_edf
    if mne_format(path):
        return open_with_mne
    if start.startswith(b"\x1f\x8b") or (start.startswith(_ZIP) and _packs_recording(path)):
        raise InputError(f"{path} is compressed. Unpack it, and open the recording in it.")
    if start.startswith(b"version https://git-lfs"):
        raise InputError(f"{path} only points to a recording. Fetch it with `git lfs pull`.")
    if suffix in _READERS:
        return _READERS[suffix]
    if suffix not in (*_TEXT, *_WORKBOOKS) and not is_text(path):
        raise InputError(
            f"{path} is not a recording in a known format. Give XDF, EDF, BDF, BrainVision, "
            "EEGLAB, FIF, Neuroscan CNT, Curry or CSV."
        )
    return open_export
