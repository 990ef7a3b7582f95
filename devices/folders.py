"""Where Phasewatch keeps a user's files."""

import os
from pathlib import Path

from platformdirs import user_data_path


def user_folder(name: str) -> Path:
    """The user's folder for profiles, protocols, data sets and so on. It may not exist yet.

    ``PHASEWATCH_HOME`` moves all of them.
    """
    home = os.environ.get("PHASEWATCH_HOME")
    return (Path(home) if home else user_data_path("phasewatch", appauthor=False)) / name
