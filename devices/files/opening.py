"""Opening a recording of any format."""

from pathlib import Path

from devices.files.edf import open_edf
from devices.files.recording import Recording
from devices.files.xdf.reader import open_xdf
from devices.samples import NO_HINTS, Hints
from devices.text import check_file


def open_recordings(path: Path, hints: Hints = NO_HINTS) -> list[Recording]:
    """One recording for each EEG stream in a file."""
    check_file(Path(path))
    return (open_xdf if Path(path).suffix == ".xdf" else open_edf)(Path(path), hints)


def open_recording(path: Path, hints: Hints = NO_HINTS, stream: str | None = None) -> Recording:
    """The EEG in a file."""
    return open_recordings(path, hints)[0]
