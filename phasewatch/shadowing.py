"""Our other packages have everyday names, and Python finds a user's own ``monitor.py`` first.

Nothing of ours may be imported here, since that is what would fail.
"""

import sys
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path

_PACKAGES = ("brainnet", "devices", "calibration", "monitor")


def refuse_shadowed_packages() -> None:
    """Raise an ImportError that names the file to rename. The command ends as on any bad input."""
    for package in _PACKAGES:
        if impostor := _impostor(package):
            message = (
                f"{impostor} hides Phasewatch's own package '{package}'. "
                f"Rename it, for example to my_{impostor.name}, or work in another folder."
            )
            if _is_the_command():
                sys.stderr.write(f"Error: {message}\n")
                sys.exit(2)
            raise ImportError(message)


def _impostor(package: str) -> Path | None:
    """The file or folder that ``import package`` would load in place of ours. Nothing is run."""
    if package in sys.modules:
        origin = getattr(sys.modules[package], "__file__", None)
    else:
        # A folder with no __init__.py gives way to a real package, wherever that is on the path.
        origin = getattr(find_spec(package), "origin", None)
    if not origin:
        return None
    found = Path(origin).resolve()
    found = found.parent if found.stem == "__init__" else found
    return None if found == Path(__file__).resolve().parents[1] / package else found


def _is_the_command() -> bool:
    modules = {module for flag, module in pairwise(sys.orig_argv) if flag == "-m"}
    is_script = Path(sys.argv[0] if sys.argv else "").name in ("phasewatch", "phasewatch.exe")
    return is_script or bool(modules & {"phasewatch", "monitor"})
