"""A window keeps scores that nobody asked for, so that it can offer a report when it closes."""

import os
import tempfile
from dataclasses import replace
from pathlib import Path

from monitor.engine.settings import Settings

_made: set[Path] = set()


def with_scores(settings: Settings) -> Settings:
    """These settings, with a temporary scores file if they name none. The caller deletes it."""
    if settings.scores is not None:
        return settings
    handle, name = tempfile.mkstemp(prefix="phasewatch-", suffix=".csv")
    os.close(handle)
    _made.add(Path(name))
    return replace(settings, scores=Path(name))


def is_temporary(scores: Path | None) -> bool:
    """Whether ``with_scores`` made this file."""
    return scores in _made
