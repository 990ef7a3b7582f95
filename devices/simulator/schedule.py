"""Which state each simulated person is in, and when."""

import math
from collections.abc import Callable

Schedule = Callable[[int, float], str]
"""From a person's index and the seconds since the start to a state."""

MILD_EFFORT = 0.6
"""Focus that is plain beside the person's own rest."""
STRONG_EFFORT = 0.85
"""Focus that is plain to a monitor that has never seen the person rest."""


def lesson(person: int, time_s: float) -> str:
    """Spells of focus and lapses, each person to their own beat; all change within 40 s."""
    if person == 0:
        return "focused" if time_s % 50 < 25 else "unfocused"
    # Multiples of irrational numbers spread evenly, however many people there are.
    focus_s = 25 + 45 * (person * math.sqrt(2) % 1)
    lapse_s = 18 + 14 * (person * math.sqrt(3) % 1)
    first_change_s = 14 + 24 * (person * math.sqrt(5) % 1)
    phase_s = time_s - first_change_s
    if person % 3 == 2:
        return (
            "focused" if phase_s >= 0 and phase_s % (focus_s + lapse_s) < focus_s else "unfocused"
        )
    return "unfocused" if phase_s >= 0 and phase_s % (focus_s + lapse_s) < lapse_s else "focused"


def drive(person: int, time_s: float) -> str:
    """A driver who loses attention, recovers, and then grows drowsy; every two minutes."""
    phase_s = (time_s + 17 * person) % 120
    if phase_s < 18 or 48 <= phase_s < 66:
        return "focused"
    return "unfocused" if phase_s < 48 else "drowsy" if phase_s < 105 else "focused"


def effort(person: int, time_s: float, mean: float = MILD_EFFORT) -> float:
    """How deep a person's focus is. It waxes and wanes, so that a score does not sit at 1."""
    slow, quick = math.cos(time_s / 5.3 + 2 * person), math.cos(time_s / 2.1 + 5 * person)
    return mean + 0.07 * slow + 0.11 * quick


def steady(state: str) -> Schedule:
    """Everyone stays in one state."""
    return lambda person, time_s: state
