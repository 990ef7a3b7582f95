"""The scores file: a CSV with a row for each person and hop, and no other rows."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from devices.errors import InputError
from devices.samples import Event
from monitor.engine.alerts.alert import Alert
from monitor.outputs.scores_table import ALERTS, Progress, ScoresTable, read_scores_table

CLASS_NAME = "(class)"
"""The only ``stream`` of an aggregate-only session."""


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


def read_scores(path: Path | str, progress: Progress | None = None) -> Scores:
    """Read a scores file, also one that a spreadsheet saved again or that has six columns only.

    ``progress`` is told the bytes read so far, and their total.
    """
    table = read_scores_table(Path(path), progress)
    if not len(table.times):
        raise InputError(f"{path} holds no scores. Monitor for longer, with --out.")
    names, streams = table.column("stream")
    # Two spellings in the file may stand for one name.
    people = {name: np.flatnonzero(names == name) for name in names}
    return Scores(
        tuple(_person(table, name, np.isin(streams, codes)) for name, codes in people.items()),
        tuple(sorted(table.markers, key=lambda marker: marker.time)),
    )


def _person(table: ScoresTable, name: str, is_theirs: np.ndarray) -> PersonScores:
    rows = np.flatnonzero(is_theirs)
    rows = rows[np.argsort(np.asarray(table.times)[rows], kind="stable")]
    times = np.asarray(table.times)[rows]

    def cells(column: str) -> np.ndarray:
        values, codes = table.column(column)
        return values[codes[rows]]

    scores, quality, drowsiness = map(cells, ("score", "quality", "drowsiness"))
    states, reasons, simulated = cells("state"), cells("reason"), bool(cells("simulated").any())
    alerts = _alert_steps(name, times, cells("alert"))
    return PersonScores(
        name, times, scores, states, quality, reasons, drowsiness, alerts, simulated
    )


def _alert_steps(name: str, times: np.ndarray, labels: np.ndarray) -> tuple[Alert, ...]:
    steps: list[Alert] = []
    on: Alert | None = None
    for index in np.flatnonzero(labels != np.append("", labels[:-1])):
        time = float(times[index])
        kind, level, acknowledged = ALERTS.get(labels[index], (None, 0, False))
        if on and on.kind != kind:
            steps.append(Alert(time, name, on.kind, 0, on.since))
            on = None
        if kind:
            on = Alert(time, name, kind, level, on.since if on else time, acknowledged)
            steps.append(on)
    return tuple(steps)
