"""The table that redraws itself in a terminal."""

import numpy as np
from rich.console import Group
from rich.table import Table
from rich.text import Text

from monitor.engine.reading import State
from monitor.engine.replay import ReplaySession
from monitor.engine.session import Session
from monitor.engine.snapshots import PersonSnapshot
from monitor.terminal.words import class_line, verdict
from monitor.times import clock_text

_STYLES = {
    State.FOCUSED: "bold cyan",
    State.UNFOCUSED: "bold yellow",
    State.DROWSY: "bold magenta",
    State.UNKNOWN: "dim",
}
_ALARM = "bold white on red"
_BARS, _PLAIN_BARS = "▁▂▃▄▅▆▇█", "_.-=+*#@"
_SPARK_S, _SPARK_WIDTH = 32.0, 16
_OTHER_LINES = 8


def draw_board(session: Session, height: int, has_keys: bool, ascii_only: bool) -> Group:
    """Everything is ``Text``, so that no name is read as markup."""
    is_replay = isinstance(session, ReplaySession)
    title = Text.assemble(("Phasewatch", "bold"), f"  {clock_text(session.time)}")
    if isinstance(session, ReplaySession):
        title.append(f" of {clock_text(session.duration_s)}{'  paused' * session.paused}")
    if session.simulated:
        title.append("  ").append(" SIMULATED ", "reverse")
    parts: list[Text | Table] = [title]
    if session.status:
        parts.append(Text(f"{session.status}...", "dim"))
    people, room = session.people(), max(height - _OTHER_LINES, 1)
    if session.summary().people > 1 or session.settings.aggregate_only:
        parts.append(Text(class_line(session)))
    if len(people) > room:
        # Those who need attention must not be the ones that scroll away.
        people = tuple(sorted(people, key=lambda person: (not person.alert, not person.lost)))
    if people:
        parts.append(_table(session, people[:room], _PLAIN_BARS if ascii_only else _BARS))
    if len(people) > room:
        parts.append(Text(f"and {len(people) - room} more", "dim"))
    parts += (Text(warning, _ALARM) for warning in session.warnings()[:2])
    if has_keys:
        keys = f"a acknowledge   m marker   b baseline{'   p pause' * is_replay}   q quit"
        parts.append(Text(keys, "dim"))
    return Group(*parts)


def _table(session: Session, people: tuple[PersonSnapshot, ...], bars: str) -> Table:
    table = Table(box=None, header_style="dim", pad_edge=False, expand=True)
    table.add_column("Stream", no_wrap=True, max_width=22)
    for title, width in (("State", 9), ("Score", 5), ("Last 30 s", _SPARK_WIDTH), ("Signal", 6)):
        table.add_column(title, no_wrap=True, width=width)
    table.add_column("", no_wrap=len(people) > 1, ratio=1)
    for person in people:
        state, score, reason = verdict(person)
        remark = Text(reason)
        if alert := person.alert:
            style = "red" if alert.acknowledged else _ALARM
            remark = Text.assemble((f"{alert.label}: {alert.message}", style), " ", remark)
        table.add_row(
            Text(person.name),
            Text(state, _STYLES[state]),
            "" if score is None else f"{score:.2f}",
            Text(_sparkline(session, person.name, bars)),
            f"{person.reading.quality:.0%}" if person.reading else "",
            remark,
        )
    return table


def _sparkline(session: Session, name: str, bars: str) -> str:
    scores = session.history(name, _SPARK_S).scores
    step = round(10 * _SPARK_S / _SPARK_WIDTH)
    shown = scores[::-step][:_SPARK_WIDTH][::-1]
    marks = (" " if np.isnan(score) else bars[min(int(score * 8), 7)] for score in shown)
    return "".join(marks).rjust(_SPARK_WIDTH)
