"""One person's recent Readings, in a ring of fixed size."""

import math
from array import array

import numpy as np

from monitor.engine.reading import Reading
from monitor.engine.snapshots import STATES, History

CAPACITY = 18_000
"""Half an hour of hops."""
_SLACK = 600
"""Rows that a reader leaves alone, since the session's thread may be writing over them."""
_CODES = {state: code for code, state in enumerate(STATES)}


class ReadingRing:
    """Written by one thread and read by any, without a lock."""

    def __init__(self) -> None:
        size = CAPACITY + _SLACK
        self._times = array("d", bytes(8 * size))
        self._scores, self._quality, self._drowsiness = (
            array("f", bytes(4 * size)) for _ in range(3)
        )
        self._states = array("b", bytes(size))
        self._held = range(0)

    def extend(self, readings: list[Reading]) -> None:
        """Add Readings, in order of time."""
        count, size = self._held.stop, len(self._times)
        for reading in readings:
            at = count % size
            self._times[at] = reading.time
            self._scores[at] = math.nan if reading.score is None else reading.score
            self._states[at] = _CODES[reading.state]
            self._quality[at] = reading.quality
            self._drowsiness[at] = math.nan if reading.drowsiness is None else reading.drowsiness
            count += 1
        self._held = range(max(self._held.start, count - CAPACITY), count)

    def forget_after(self, time: float) -> None:
        """Drop what lies after ``time``, as when a replay goes back."""
        later = int(np.count_nonzero(self.last(math.inf).times > time))
        self._held = range(self._held.start, self._held.stop - later)

    def last(self, span_s: float) -> History:
        """A copy of the newest ``span_s`` seconds."""
        held = self._held
        if not held:
            return History.empty()
        # Hops are never closer than 0.05 s.
        wanted = int(min(len(held), span_s * 20 + 1))
        rows = np.arange(held.stop - wanted, held.stop) % len(self._times)
        times = np.asarray(self._times)[rows]
        rows = rows[times >= times[-1] - span_s]
        columns = (self._times, self._scores, self._states, self._quality, self._drowsiness)
        return History(*(np.asarray(column)[rows] for column in columns))
