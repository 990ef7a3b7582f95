"""From shared options to the values that the packages take."""

from pathlib import Path
from typing import TYPE_CHECKING

from devices.errors import InputError

if TYPE_CHECKING:
    from devices.samples import Hints


def source_hints(device: str | None, channels: str | None, rate: float | None) -> "Hints":
    """Bundle --device, --channels and --rate."""
    from devices.samples import Hints

    names = None if channels is None else tuple(name.strip() for name in channels.split(","))
    return Hints(device, names, rate)


def check_output(path: Path | None, force: bool) -> None:
    """Refuse an output path before any work is done, rather than after."""
    if path is None:
        return
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file to write.")
    if not path.parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist. Create it, or choose another.")
    if path.is_file() and path.stat().st_size and not force:
        raise InputError(f"{path} exists. Choose another name, or add --force to overwrite it.")
