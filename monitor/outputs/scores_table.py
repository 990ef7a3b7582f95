"""The columns of a scores file, read quickly if it is as we wrote it and with care otherwise."""

import csv
import math
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from io import TextIOWrapper
from itertools import compress, count, islice
from pathlib import Path
from typing import Any

import numpy as np

from devices.errors import InputError
from devices.samples import Event
from devices.text.decoding import check_file
from devices.text.tables import Row, read_table, text_cell
from monitor.engine.alerts.alert import TOP_LEVEL, Alert, AlertKind
from monitor.engine.reading import State

VERSION = 1
REQUIRED = ("time", "stream", "score", "state", "quality", "reason")
OPTIONAL = ("drowsiness", "alert", "marker", "marker_time", "simulated", "version")
HEADER = ",".join(REQUIRED + OPTIONAL) + "\n"
MARKER_SEPARATOR = " | "
ALERTS = {
    Alert(0, "", kind, level, 0, acknowledged).label: (kind, level, acknowledged)
    for kind in AlertKind
    for level in range(1, TOP_LEVEL + 1)
    for acknowledged in (False, True)
}

Progress = Callable[[int, int], None]

_BATCH_ROWS = 500
_FRACTIONS = ("score", "quality", "drowsiness")
_CODED = (*_FRACTIONS, "stream", "state", "reason", "alert", "simulated")


class ScoresTable:
    """A file runs to millions of rows but has few different cells, so a column holds codes."""

    def __init__(self) -> None:
        self.times = array("d")
        self.markers: list[Event] = []
        self._codes = {name: array("I") for name in _CODED}
        self._cells: dict[str, dict[Any, int]] = {n: defaultdict(count().__next__) for n in _CODED}
        self._values: dict[str, np.ndarray] = {}

    def add(self, column: str, cells: Iterable[Any]) -> None:
        """Append to a column."""
        self._codes[column].extend(map(self._cells[column].__getitem__, cells))

    def add_markers(self, names: str, stated: Sequence[float], row_time: float) -> None:
        """Those of one row. They are at the row's time unless each has a time of its own."""
        split = names.split(MARKER_SEPARATOR)
        is_stated = len(stated) == len(split) and all(map(math.isfinite, stated))
        self.markers += map(Event, stated if is_stated else [row_time] * len(split), split)

    def settle(self, meaning: Callable[[str, Any], Any] = lambda column, cell: cell) -> None:
        """Turn each different cell into its value, once."""
        for name, cells in self._cells.items():
            kind = float if name in _FRACTIONS else object
            self._values[name] = np.array([meaning(name, cell) for cell in cells], kind)

    def column(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """The different values, in the order of their first rows, and each row's index to them."""
        return self._values[name], np.asarray(self._codes[name])


def read_scores_table(path: Path, progress: Progress | None) -> ScoresTable:
    """Whatever stops the quick way is met again on the careful one, which can name its line."""
    check_file(path)
    with suppress(ValueError, csv.Error):
        return _read_own(path, progress)
    table = ScoresTable()
    for row in read_table(path, required=REQUIRED, optional=OPTIONAL):
        if (row.number("version") or VERSION) > VERSION:
            raise InputError(f"{path} was written by a newer Phasewatch. Upgrade to read it.")
        _add_row(table, row)
    table.settle()
    return table


def _read_own(path: Path, progress: Progress | None) -> ScoresTable:
    table, size = ScoresTable(), path.stat().st_size
    with path.open("rb") as raw, TextIOWrapper(raw, "utf-8", newline="") as file:
        if file.readline(len(HEADER)) != HEADER:
            raise ValueError
        reader = csv.reader(file, strict=True)
        while rows := list(islice(reader, _BATCH_ROWS)):
            # The file may be growing, or its writer may have lost power in the middle of a row.
            if len(rows[-1]) < len(REQUIRED + OPTIONAL) or not rows[-1][-1]:
                if next(reader, None) is not None:
                    raise ValueError
                if not (rows := rows[:-1]):
                    break
            columns = dict(zip(REQUIRED + OPTIONAL, zip(*rows, strict=True), strict=True))
            times = list(map(float, columns["time"]))
            if set(columns["version"]) != {str(VERSION)} or not math.isfinite(sum(times)):
                raise ValueError
            table.times.extend(times)
            for name in _CODED:
                table.add(name, columns[name])
            marked = zip(columns["marker"], columns["marker_time"], times, strict=True)
            for names, stated, time in compress(marked, columns["marker"]):
                table.add_markers(_own_cell("marker", names), _numbers(stated), time)
            if progress:
                progress(min(raw.tell(), size), size)
    table.settle(_own_cell)
    return table


def _own_cell(column: str, cell: str) -> Any:
    if column in _FRACTIONS:
        return _checked(column, float(cell) if cell else None)
    is_escaped = cell.startswith("'") and text_cell(cell[1:]) == cell
    return _checked(column, cell[is_escaped:].strip())


def _add_row(table: ScoresTable, row: Row) -> None:
    time = row.number("time")
    if time is None:
        raise row.error("the time is missing. Give seconds from the start.")
    table.times.append(time)
    for name in _CODED:
        cell = row.number(name) if name in _FRACTIONS else row.text(name)
        try:
            table.add(name, [_checked(name, cell)])
        except ValueError as error:
            raise row.error(str(error)) from None
    if names := row.text("marker"):
        stated = row.text("marker_time")
        single = None if "|" in stated else row.number("marker_time")
        table.add_markers(names, _numbers(stated) if single is None else [single], time)


def _numbers(cell: str) -> list[float]:
    with suppress(ValueError):
        return [float(part) for part in cell.split("|")]
    return []


def _checked(column: str, cell: Any) -> Any:
    if column in _FRACTIONS:
        if cell is not None and not 0 <= cell <= 1:
            raise ValueError(f"the {column} is {cell:g}. It must be from 0 to 1.")
        return math.nan if cell is None else cell
    if column == "state" and cell.lower() not in tuple(State):
        raise ValueError(f"{cell[:40]!r} is not a state. Use {', '.join(State)}.")
    if column == "alert" and cell and cell.lower() not in ALERTS:
        raise ValueError(f"{cell[:40]!r} is not an alert. One reads 'drowsiness 2'.")
    if column == "simulated":
        return cell.lower().strip("0.,") not in ("", "false", "no")
    return cell.lower() if column in ("state", "alert") else cell
