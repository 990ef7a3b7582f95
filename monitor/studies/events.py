"""From the names that a user types to the events in a recording."""

from collections.abc import Mapping

import numpy as np

from devices.errors import InputError

_MOST_LISTED = 8


def event_names(wanted: str, events: Mapping[str, object]) -> list[str]:
    """The events that ``wanted`` means; none if it is not there. ``A,B`` pools two events."""
    return _matches(wanted, events) or [
        name for part in wanted.split(",") for name in _matches(part, events)
    ]


def find_onsets(wanted: str, events: Mapping[str, np.ndarray]) -> np.ndarray:
    """The rows of those events, in order."""
    rows = (events[name] for name in event_names(wanted, events))
    return np.unique(np.concatenate([np.empty(0, int), *rows]))


def require_event(wanted: str, counts: Mapping[str, int], where: str) -> None:
    """Refuse a name, or any part of a pooled one, that is not among the events."""
    if not counts:
        raise InputError(
            f"There are no events in {where}. Use a recording with markers or trigger codes."
        )
    if _matches(wanted, counts):
        return
    for part in wanted.split(","):
        if not _matches(part, counts):
            commonest = sorted(counts, key=lambda name: -counts[name])
            listed = [f"{name[:40]!r} ({counts[name]})" for name in commonest[:_MOST_LISTED]]
            more = ", and more: see `phasewatch info`" if len(counts) > _MOST_LISTED else ""
            raise InputError(
                f"There is no event {part!r} in {where}. Choose from {', '.join(listed)}{more}."
            )


def _matches(wanted: str, events: Mapping[str, object]) -> list[str]:
    """Failing an exact match, case and spaces do not count, nor BrainVision's ``Stimulus/``."""
    if wanted in events:
        return [wanted]
    key = _key(wanted)
    return [name for name in events if key and key in (_key(name), _key(name.split("/")[-1]))]


def _key(name: str) -> str:
    return "".join(name.split()).casefold()
