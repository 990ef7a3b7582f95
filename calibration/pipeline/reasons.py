"""Why a window is not scored, or is scored without some electrodes, in a person's words."""

from collections.abc import Sequence

from brainnet.signal.checks.flags import Fault
from brainnet.signal.checks.screening import Verdict

FILLING = "warming up: filling the first window"

_WHOLE_HEAD = {
    Verdict.FILLING: FILLING,
    Verdict.MUSCLE: "muscle activity: relax the jaw, forehead and neck",
    Verdict.MOVEMENT: "movement: keep the head and cables still",
}
# In the order in which they explain each other: a railed channel also looks noisy.
_ELECTRODES = {
    Fault.MISSING: ("samples missing", "check the link to the amplifier"),
    Fault.RAILED: ("railed signal", "reseat the electrodes and check the ground"),
    Fault.FLAT: ("flat signal", "check that the electrodes are connected and switched on"),
    Fault.MAINS: ("mains hum", "improve the contact of the electrodes and the ground"),
    Fault.REPEATING: ("the same samples over and over", "restart the amplifier and its app"),
    Fault.BRIDGED: ("identical (bridged) signal", "check the reference and wipe away excess gel"),
    Fault.NOISY: ("noise", "reseat the electrodes"),
    Fault.MOVEMENT: ("movement", "keep the head and cables still"),
    Fault.MUSCLE: ("muscle activity", "relax the jaw, forehead and neck"),
}
_MOST_NAMES = 4


def explain(verdict: int, causes: Sequence[int], names: Sequence[str]) -> str:
    """The reason for a verdict, given the ``Fault`` bits and the name of each electrode."""
    if verdict in _WHOLE_HEAD:
        return _WHOLE_HEAD[Verdict(verdict)]
    groups: dict[Fault, list[str]] = {}
    for name, cause in zip(names, causes, strict=True):
        if cause:
            groups.setdefault(next(f for f in _ELECTRODES if cause & f), []).append(name)
    if not groups:
        return ""
    fault = max(groups, key=lambda kind: len(groups[kind]))
    what, remedy = _ELECTRODES[fault]
    where = "every electrode" if len(groups[fault]) == len(names) else _listed(groups[fault])
    prefix = "scoring without some electrodes; " if verdict == Verdict.SCORABLE else ""
    return f"{prefix}{what} at {where}: {remedy}"


def _listed(names: list[str]) -> str:
    if len(names) <= _MOST_NAMES:
        return " ".join(names)
    return f"{' '.join(names[: _MOST_NAMES - 1])} and {len(names) - _MOST_NAMES + 1} more"
