"""How BrainFlow lays out the samples of each of its boards. This needs no BrainFlow.

The table beside this file is a copy of BrainFlow's own descriptions. ``python -m
devices.profiles.brainflow`` writes it again from the BrainFlow that is installed.
"""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from devices.electrodes.labels import standard_name

_TABLE = Path(__file__).with_suffix(".json")
_KEPT = (
    "num_rows", "sampling_rate", "eeg_channels", "eeg_names",
    "package_num_channel", "timestamp_channel", "marker_channel",
)  # fmt: skip


@dataclass(frozen=True)
class BoardRows:
    """What each row of a board's data holds. A row becomes a column in BrainFlow's files."""

    name: str
    """BrainFlow's name in lower case, without the word 'board': 'cyton-daisy', 'muse-2'."""
    id: int
    n_rows: int
    rate: float
    eeg: tuple[int, ...]
    """Empty for a board that measures something else."""
    sites: tuple[str, ...]
    """A name for each EEG row, or none at all if the user places the electrodes."""
    counter: int
    time: int
    marker: int

    @classmethod
    def described(cls, name: str, description: Mapping[str, Any]) -> "BoardRows":
        """From a name in ``BoardIds``, and ``get_board_descr`` with the board's ``id`` added."""
        names = filter(None, description.get("eeg_names", "").split(","))
        return cls(
            name.lower().replace("_board", "").replace("_", "-"),
            description["id"],
            description["num_rows"],
            float(description["sampling_rate"]),
            tuple(description.get("eeg_channels", ())),
            tuple(standard_name(each) or each for each in names),
            description["package_num_channel"],
            description["timestamp_channel"],
            description["marker_channel"],
        )


@cache
def brainflow_boards() -> tuple[BoardRows, ...]:
    """Every board that has a layout of its own, which the playback and streaming boards lack."""
    table = json.loads(_TABLE.read_text("utf-8"))
    return tuple(BoardRows.described(name, each) for name, each in table.items())


def board_named(name: str) -> BoardRows | None:
    """The board that a user means by 'notion-2', 'brainflow-notion-2' or 'NOTION_2_BOARD'."""
    key = re.sub(r"brainflow|board|[\W_]", "", name.lower())
    return next((each for each in brainflow_boards() if each.name.replace("-", "") == key), None)


def installed_descriptions() -> dict[str, dict[str, Any]]:
    """The same table as the installed BrainFlow gives it."""
    from brainflow.board_shim import BoardIds, BoardShim

    table = {}
    for board in BoardIds:
        if board >= BoardIds.SYNTHETIC_BOARD:
            described = BoardShim.get_board_descr(board.value)
            kept = {key: described[key] for key in _KEPT if key in described}
            table[board.name] = {"id": board.value, **kept}
    return table


if __name__ == "__main__":
    _lines = (f'"{name}": {json.dumps(each)}' for name, each in installed_descriptions().items())
    _TABLE.write_text("{\n" + ",\n".join(_lines) + "\n}\n", "utf-8")
