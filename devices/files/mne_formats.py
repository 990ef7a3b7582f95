"""The formats that MNE reads: BrainVision, EEGLAB, FIF and Curry."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from devices.errors import InputError
from devices.files.recording import BLOCK_VALUES, Recording, check_throughout, regular_blocks
from devices.files.triggers import code_onsets, is_trigger
from devices.layout import resolve_layout
from devices.profiles.description import Description
from devices.profiles.naming import list_names
from devices.samples import Event, Hints
from devices.text.tables import find_path

FORMATS = {
    ".vhdr": "BrainVision",
    ".ahdr": "BrainVision",
    ".set": "EEGLAB",
    ".fif": "FIF",
    ".fif.gz": "FIF",
    ".cdt": "Curry",
    ".dap": "Curry",
}

# MNE's log level and Python's warning filters are global.
_QUIET = threading.Lock()


def mne_format(path: Path) -> str | None:
    """The name of a file's format, if it is one of these."""
    return next((name for end, name in FORMATS.items() if path.name.lower().endswith(end)), None)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Silence MNE, and turn whatever it raises on a damaged file into a message."""
    import mne

    try:
        with _QUIET, warnings.catch_warnings(action="ignore"), mne.use_log_level("critical"):
            yield
    except Exception as error:
        # After its first sentence, MNE advises programmers.
        cause = " ".join(str(error).split()).split(". ")[0][:200].rstrip(".")
        cause = cause or type(error).__name__
        remedy = "Export it again, as continuous data."
        if isinstance(error, FileNotFoundError):
            remedy = "Keep the files of a recording in one folder, under the names they were given."
        elif not path.suffix.islower() and "extension" in cause:
            remedy = f"Rename it to end in {path.suffix.lower()}."
        raise InputError(f"Cannot read {path} as {mne_format(path)}: {cause}. {remedy}") from None


def _load(path: Path) -> Any:
    import mne

    name = str(mne_format(path)).lower()
    read = getattr(mne.io, f"read_raw_{name}")
    try:
        return read(path)
    except FileNotFoundError:
        # A BrainVision header keeps the old name of its data file when both are renamed.
        samples = find_path(f"{path.stem}.eeg", path.parent)
        if name != "brainvision" or not samples.is_file():
            raise
        return read(path, overrides={"data_fname": samples.name})


def open_with_mne(path: Path, hints: Hints) -> list[Recording]:
    """Open a file whose samples MNE loads on demand."""
    with _reading(path):
        raw = _load(path)
        kinds, n_samples = raw.get_channel_types(), int(raw.n_times)
        onsets_s = (raw.annotations.onset - raw.first_time).tolist()
    types = ["EEG" if kind == "eeg" else "misc" for kind in kinds]
    rate = round(float(raw.info["sfreq"]), 6)
    source = Description.of_file(path, rate, raw.ch_names, ["uV"] * len(kinds), types)

    def stored(first: int, stop: int, column: int | None = None) -> np.ndarray:
        with _reading(path):
            return raw.get_data(None if column is None else [column], first, stop).T

    def read(first: int, stop: int) -> np.ndarray:
        with np.errstate(over="ignore"):
            return stored(first, stop) * 1e6

    layout = check_throughout(resolve_layout(source, hints), n_samples, read)
    annotated = [
        (onset_s * source.rate, str(name))
        for onset_s, name in zip(onsets_s, raw.annotations.description, strict=True)
    ]

    def events() -> Iterator[Event]:
        return (Event(sample / layout.rate, name) for sample, name in annotated)

    def triggers() -> Iterator[tuple[int, str]]:
        stimuli = [column for column, kind in enumerate(kinds) if kind == "stim"]
        # Where one channel sums up the trigger lines, the single lines would repeat it.
        named = [column for column, label in enumerate(source.labels) if is_trigger(label)]
        known = {(round(sample), name) for sample, name in annotated}
        size = max(1, 8 * BLOCK_VALUES // len(kinds))
        for column in set(named or stimuli) - set(layout.columns):
            parts = (stored(at, at + size, column)[:, 0] for at in range(0, n_samples, size))
            yield from (onset for onset in code_onsets(parts) if onset not in known)

    bad = raw.info["bads"]
    notes = [f"The file marks as bad, but they are used: {list_names(bad)}."] if bad else []
    blocks = regular_blocks(n_samples, layout, len(kinds), read)
    return [Recording(path, layout, blocks, events=events, triggers=triggers, notes=notes)]
