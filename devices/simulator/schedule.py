"""Which state each simulated person is in, and when."""

from collections.abc import Callable

import numpy as np

Schedule = Callable[[int, float], str]
"""From a person's index and the seconds since the start to a state."""


def lesson(person: int, time_s: float) -> str:
    """Spells of focus and lapses, each person to their own beat; all change within 40 s."""
    if person == 0:
        return "focused" if time_s % 50 < 25 else "unfocused"
    # Multiples of irrational numbers spread evenly, however many people there are.
    focus_s = 25 + 45 * (person * np.sqrt(2) % 1)
    lapse_s = 18 + 14 * (person * np.sqrt(3) % 1)
    first_change_s = 14 + 24 * (person * np.sqrt(5) % 1)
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


def steady(state: str) -> Schedule:
    """Everyone stays in one state."""
    return lambda person, time_s: state
