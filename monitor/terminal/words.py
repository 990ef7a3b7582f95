"""A session's state, in the words that a terminal shows."""

import math

from monitor.engine.reading import State
from monitor.engine.session import Session
from monitor.engine.snapshots import STATES, PersonSnapshot
from monitor.times import clock_text


def verdict(person: PersonSnapshot) -> tuple[State, float | None, str]:
    """The state, the score, and why there is none or it is degraded."""
    reading = person.reading
    if reading is None:
        return State.UNKNOWN, None, person.status
    return reading.state, reading.score, reading.reason


def person_line(person: PersonSnapshot) -> str:
    """``Ann: focused 0.82``"""
    state, score, reason = verdict(person)
    figure = "" if score is None else f" {score:.2f}"
    return f"{person.name}: {state}{figure}{f' ({reason})' if reason else ''}"


def class_line(session: Session) -> str:
    """``24 people: mean score 0.64; 18 focused, 6 unfocused``"""
    summary = session.summary()
    parts = [] if summary.score is None else [f"mean score {summary.score:.2f}"]
    parts.append(", ".join(f"{count} {state}" for state, count in summary.counts.items() if count))
    if summary.baseline:
        parts.append(f"baseline: {math.ceil(summary.baseline.left_s)} s left")
    return f"{summary.people} {'person' if summary.people == 1 else 'people'}: {'; '.join(parts)}"


def closing_line(session: Session, why_unknown: str) -> str:
    """The time in each state; empty if nobody was monitored."""
    counts = session.trend().counts.sum(axis=0).tolist()
    if not sum(counts):
        return ""
    shares = zip(STATES, counts, strict=True)
    spent = ", ".join(f"{state} {count / sum(counts):.0%}" for state, count in shares if count)
    length = f"{clock_text(round(session.time))}{' of simulated EEG' * session.simulated}"
    return f"Monitored {length}: {spent}{f' (mostly: {why_unknown})' if why_unknown else ''}."
