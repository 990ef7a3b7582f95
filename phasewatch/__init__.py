"""Phasewatch for Python programs: from EEG to an attention score, a model or a study.

``score`` takes a whole recording, ``Scorer`` takes samples as they come, and ``live_readings``
follows LSL streams. ``train``, ``evaluate`` and ``AttentionClassifier`` learn from labelled EEG.
Arrays are in µV, and MNE objects in volts. Input that cannot be used raises ``InputError``. Notes
and warnings go to the logger ``phasewatch``.

Examples
--------
>>> import phasewatch
>>> readings = phasewatch.score("session.edf", baseline_s=30)
>>> len(readings.to_dataframe())
1200
"""

import ast
import importlib
from pathlib import Path
from typing import Any

from phasewatch.shadowing import refuse_shadowed_packages

refuse_shadowed_packages()

# The public names are those of __init__.pyi, and each is imported on first use. lazy_loader does
# that for our other packages, but takes no names from outside the package.
_HOMES = {
    alias.name: str(line.module)
    for line in ast.parse(Path(__file__).with_suffix(".pyi").read_bytes()).body
    if isinstance(line, ast.ImportFrom)
    for alias in line.names
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version(__name__)
    if name not in _HOMES:
        raise AttributeError(f"module 'phasewatch' has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(_HOMES[name]), name)
    return value


def __dir__() -> list[str]:
    return list(__all__)
