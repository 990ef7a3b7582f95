"""The roster: a CSV that gives streams their people's names, models and baselines."""

import unicodedata
from dataclasses import dataclass
from pathlib import Path

from devices.errors import InputError
from devices.limits import MAX_STREAMS, check_limit
from devices.text.tables import Row, read_table
from monitor.engine.settings import PRETRAINED

VERSION = 1


@dataclass(frozen=True)
class Seat:
    """One row of a roster. What it leaves out is as for everyone else."""

    stream: str
    """A stream's name or ``source_id``."""
    name: str = ""
    host: str = ""
    """Tells apart streams of the same name, by the machine that sends them."""
    model: str | Path | None = None
    baseline: Path | None = None


@dataclass(frozen=True)
class Roster:
    """Who wears which headset."""

    seats: tuple[Seat, ...] = ()

    def find(self, name: str, source_id: str = "", host: str = "") -> Seat | None:
        """The row that fits a stream most closely, whatever the letter case."""
        keys = [_fold(key) for key in (source_id, name) if key]
        fitting = [
            seat
            for seat in self.seats
            if _fold(seat.stream) in keys and _fold(seat.host) in ("", _fold(host))
        ]
        return min(
            fitting, key=lambda seat: (not seat.host, keys.index(_fold(seat.stream))), default=None
        )


def read_roster(path: Path) -> Roster:
    """Read the columns ``stream``, and any of ``name``, ``host``, ``model`` and ``baseline``."""
    seats: dict[tuple[str, str], Seat] = {}
    optional = ("name", "host", "model", "baseline")
    for row in read_table(path, required=("stream",), optional=(*optional, "version")):
        if (row.number("version") or VERSION) > VERSION:
            raise InputError(f"{path} is a roster for a newer Phasewatch. Upgrade to read it.")
        if not any(row.has(column) for column in optional):
            raise InputError(f"{path} says nothing of its streams. Add a column called name.")
        stream, host = row.text("stream"), row.text("host")
        if not stream:
            raise row.error("stream is empty. Give a name that 'phasewatch streams' lists.")
        if (_fold(stream), _fold(host)) in seats:
            raise row.error(f"{stream!r} is listed twice. Remove one, or add a host column.")
        model = PRETRAINED if _fold(row.text("model")) == PRETRAINED else _file(row, "model")
        seat = Seat(stream, row.text("name"), host, model, _file(row, "baseline"))
        seats[_fold(stream), _fold(host)] = seat
        check_limit(len(seats), MAX_STREAMS, "rows", path)
    if not seats:
        raise InputError(f"{path} lists nobody. Add a row for each stream.")
    return Roster(tuple(seats.values()))


def _file(row: Row, column: str) -> Path | None:
    if not row.text(column):
        return None
    path = row.path(column)
    if not path.is_file():
        raise row.error(f"the {column} {path} does not exist. Give its path from the roster.")
    return path


def _fold(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())
