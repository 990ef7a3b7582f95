"""From each hop's probabilities to a steady score and state. It counts hops, never time."""

import math

from calibration.pipeline.plan import HOP_S, WINDOW_S
from monitor.engine.reading import State

SMOOTHING_S = 2.0
"""The time constant of the exponential mean."""
FOCUSED_ABOVE, UNFOCUSED_BELOW = 0.55, 0.45
DROWSY_ABOVE, AWAKE_BELOW = 0.6, 0.4

_KEPT = math.exp(-HOP_S / SMOOTHING_S)
_FORGOTTEN_AFTER = round(2 * WINDOW_S / HOP_S)


class Smoother:
    """An exponential mean of the score and of drowsiness, with hysteresis on the state."""

    __slots__ = ("_drowsiness", "_drowsy", "_focused", "_score", "_skipped", "_weight")

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        """Forget the past."""
        self._score = self._drowsiness = self._weight = 0.0
        # A score near 0.5 is no evidence, and nobody is called focused without some.
        self._focused = self._drowsy = False
        self._skipped = 0

    def skip(self) -> None:
        """Pass a withheld hop. After a few seconds of them, what came before is stale."""
        self._skipped += 1
        if self._skipped >= _FORGOTTEN_AFTER:
            self.reset()

    def add(self, focused: float, drowsy: float | None = None) -> tuple[float, State, float | None]:
        """Take one hop's probabilities, and return the score, the state and the drowsiness."""
        self._skipped = 0
        # Dividing by the weight so far makes the first values a mean of what has been seen.
        weight = self._weight = self._weight * _KEPT + 1
        score = self._score = self._score + (focused - self._score) / weight
        self._focused = score >= (UNFOCUSED_BELOW if self._focused else FOCUSED_ABOVE)
        if drowsy is not None:
            drowsy = self._drowsiness = self._drowsiness + (drowsy - self._drowsiness) / weight
            self._drowsy = drowsy >= (AWAKE_BELOW if self._drowsy else DROWSY_ABOVE)
            if self._drowsy:
                return score, State.DROWSY, drowsy
        return score, State.FOCUSED if self._focused else State.UNFOCUSED, drowsy
