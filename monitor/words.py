"""Times, names and remarks, as every window, terminal and report writes them."""

from collections import defaultdict
from collections.abc import Iterable

from devices.profiles.naming import list_names


def clock_text(seconds: float) -> str:
    """``1:05``, or ``1:01:05`` from an hour on. It rounds down, and never below zero."""
    minutes, second = divmod(max(0, int(seconds)), 60)
    hour, minute = divmod(minutes, 60)
    return f"{hour}:{minute:02}:{second:02}" if hour else f"{minute}:{second:02}"


def one_line(text: str) -> str:
    """Text from outside, without the control characters that would steer a terminal."""
    return " ".join("".join(c if c.isprintable() else " " for c in text[:400]).split())


def attributed(remarks: Iterable[tuple[str, str]], n_people: int) -> list[str]:
    """From (name, text) to each text once, with whom it concerns unless that is everyone."""
    whose = defaultdict(list)
    for name, text in remarks:
        whose[text].append(name)
    return [
        text if len(names) == n_people else f"{list_names(names)}: {text}"
        for text, names in whose.items()
    ]
