"""The scores file: a CSV with a row for each person and hop, and no other rows."""

import math
from array import array
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from devices.errors import InputError
from devices.samples import Event
from devices.text.tables import Row, read_table
from monitor.engine.alerts.alert import TOP_LEVEL, Alert, AlertKind
from monitor.engine.reading import State

VERSION = 1
REQUIRED = ("time", "stream", "score", "state", "quality", "reason")
OPTIONAL = ("drowsiness", "alert", "marker", "simulated", "version")
MARKER_SEPARATOR = " | "
CLASS_NAME = "(class)"
"""The only ``stream`` of an aggregate-only session."""

_STATES = {state.value: state.value for state in State}
_ALERTS = {
    Alert(0, "", kind, level, 0, acknowledged).label: (kind, level, acknowledged)
    for kind in AlertKind
    for level in range(1, TOP_LEVEL + 1)
    for acknowledged in (False, True)
}


@dataclass(frozen=True)
class PersonScores:
    """One stream's rows, in order of time. Withheld values are NaN."""

    name: str
    times: np.ndarray
    scores: np.ndarray
    states: np.ndarray
    """Of str: the values of ``State``."""
    quality: np.ndarray
    reasons: np.ndarray
    """Of str."""
    drowsiness: np.ndarray
    alerts: tuple[Alert, ...]
    """Each step of each alert. One that was still on at the last row has no step of level 0."""
    simulated: bool


@dataclass(frozen=True)
class Scores:
    """A whole scores file."""

    people: tuple[PersonScores, ...]
    markers: tuple[Event, ...]

    @property
    def simulated(self) -> bool:
        """Whether any of it comes from simulated EEG."""
        return any(person.simulated for person in self.people)

    @property
    def aggregate_only(self) -> bool:
        """Whether it holds the class's mean instead of people."""
        return [person.name for person in self.people] == [CLASS_NAME]


def read_scores(path: Path | str) -> Scores:
    """Read a scores file, also one that a spreadsheet saved again or that has six columns only."""
    columns: defaultdict[str, _Columns] = defaultdict(_Columns)
    markers: list[Event] = []
    for row in read_table(Path(path), required=REQUIRED, optional=OPTIONAL):
        if (row.number("version") or VERSION) > VERSION:
            raise InputError(f"{path} was written by a newer Phasewatch. Upgrade to read it.")
        time = row.number("time")
        if time is None or not math.isfinite(time):
            raise row.error("the time is missing. Give seconds from the start.")
        columns[row.text("stream")].add(time, row)
        if names := row.text("marker"):
            markers += (Event(time, name) for name in names.split(MARKER_SEPARATOR))
    if not columns:
        raise InputError(f"{path} holds no scores. Monitor for longer, with --out.")
    return Scores(
        tuple(rows.person(name) for name, rows in columns.items()),
        tuple(sorted(markers, key=lambda marker: marker.time)),
    )


class _Columns:
    """One stream's rows as they are read. Equal texts share one object, as files run to hours."""

    def __init__(self) -> None:
        self._numbers = array("d")
        self._texts: list[str] = []
        self._shared: dict[str, str] = {}
        self._simulated = False

    def add(self, time: float, row: Row) -> None:
        state = _STATES.get(row.text("state").lower())
        if state is None:
            raise row.error(f"{row.text('state')[:40]!r} is not a state. Use {', '.join(_STATES)}.")
        alert, reason = row.text("alert").lower(), row.text("reason")
        if alert and alert not in _ALERTS:
            raise row.error(f"{alert[:40]!r} is not an alert. One reads 'drowsiness 2'.")
        self._numbers.append(time)
        self._numbers.extend(_fraction(row, name) for name in ("score", "quality", "drowsiness"))
        shared = self._shared.setdefault
        self._texts += (state, shared(reason, reason), shared(alert, alert))
        self._simulated |= row.text("simulated").lower() not in ("", "0", "false", "no")

    def person(self, name: str) -> PersonScores:
        numbers = np.array(self._numbers).reshape(-1, 4)
        order = np.argsort(numbers[:, 0], kind="stable")
        times, scores, quality, drowsiness = numbers[order].T
        states, reasons, labels = np.array(self._texts, dtype=object).reshape(-1, 3)[order].T
        alerts = _alert_steps(name, times, labels)
        return PersonScores(
            name, times, scores, states, quality, reasons, drowsiness, alerts, self._simulated
        )


def _fraction(row: Row, column: str) -> float:
    value = row.number(column)
    if value is None:
        return math.nan
    if not 0 <= value <= 1:
        raise row.error(f"the {column} is {row.text(column)}. It must be from 0 to 1.")
    return value


def _alert_steps(name: str, times: np.ndarray, labels: np.ndarray) -> tuple[Alert, ...]:
    steps: list[Alert] = []
    on: Alert | None = None
    for index in np.flatnonzero(labels != np.append("", labels[:-1])):
        time = float(times[index])
        kind, level, acknowledged = _ALERTS.get(labels[index], (None, 0, False))
        if on and on.kind != kind:
            steps.append(Alert(time, name, on.kind, 0, on.since))
            on = None
        if kind:
            on = Alert(time, name, kind, level, on.since if on else time, acknowledged)
            steps.append(on)
    return tuple(steps)
