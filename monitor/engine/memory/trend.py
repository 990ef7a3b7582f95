"""The class as a whole, second by second."""

import numpy as np

from monitor.engine.reading import Reading, State
from monitor.engine.snapshots import STATES, Trend

SPAN_S = 8 * 3600
_CODES = {state: code for code, state in enumerate(STATES)}
_UNKNOWN = _CODES[State.UNKNOWN]


class ClassTrend:
    """A ring of seconds, to each of which every person adds one Reading.

    A second in which fewer than ``fewest`` people had a score shows nothing about them.
    """

    def __init__(self, fewest: int = 1) -> None:
        self._fewest = fewest
        self._sums = np.zeros(SPAN_S)
        self._counts = np.zeros((SPAN_S, len(STATES)), np.int16)
        self._held = range(0)

    def add(self, reading: Reading) -> None:
        """Count a person's first Reading of a second."""
        second, held = int(reading.time), self._held
        if second >= held.stop:
            for fresh in range(max(held.stop, second + 1 - SPAN_S), second + 1):
                self._sums[fresh % SPAN_S] = self._counts[fresh % SPAN_S] = 0
            held = self._held = range(max(held.start, second + 1 - SPAN_S), second + 1)
        if second in held:
            self._counts[second % SPAN_S, _CODES[reading.state]] += 1
            self._sums[second % SPAN_S] += reading.score or 0.0

    def forget_after(self, time: float) -> None:
        """Drop the second that holds ``time`` and all later ones, as when a replay goes back."""
        self._held = range(min(self._held.start, int(time)), min(self._held.stop, int(time)))

    def rows(self) -> Trend:
        """A copy, without the newest second, to which people are still adding."""
        held = self._held
        seconds = np.arange(held.start, held.stop - 1)
        counts, sums = self._counts[seconds % SPAN_S], self._sums[seconds % SPAN_S]
        people = counts.sum(axis=1)
        scored = people - counts[:, _UNKNOWN]
        hidden = scored < self._fewest
        counts[hidden] = 0
        counts[hidden, _UNKNOWN] = people[hidden]
        scores = np.where(hidden, np.nan, sums / np.maximum(scored, 1))
        return Trend(seconds.astype(float), scores, counts)
