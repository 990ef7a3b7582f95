"""Finding lost samples by a board's packet counter."""

from collections import Counter

import numpy as np

from devices.timeline import LONGEST_GAP_S

_PACKETS_TO_LEARN = 16
_SLACK_S = 0.1


class PacketCounter:
    """Puts a row of NaN in the place of each sample that the counter shows to be lost.

    Boards count in their own ways: by one or by two, a number for each sample or for twelve, up
    to 255 or to 200. So the step, the samples in a packet and the range are learnt from what
    comes. A loss is believed only if the timestamps leave room for it. One that is missed here,
    or is too long to fill, still shows in the timestamps.
    """

    def __init__(self, column: int, rate: float, is_byte: bool = False) -> None:
        """``is_byte``: it is known to run from 0 to 255, which helps in its first round."""
        self.lost = 0
        """Rows put in so far."""
        self._column, self._rate = column, rate
        self._last: tuple[float, float] | None = None
        self._lowest, self._highest = (0.0, 255.0) if is_byte else (np.inf, -np.inf)
        self._steps, self._sizes = Counter[float](), Counter[int]()
        self._step, self._size, self._run = 0.0, 1, 0

    def mend(self, rows: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The next (samples, columns) rows and their stamps, with the lost ones put in."""
        places: list[int] = []
        stamps: list[float] = []
        for at, (number, time) in enumerate(
            zip(rows[:, self._column].tolist(), times.tolist(), strict=True)
        ):
            self._lowest, self._highest = min(self._lowest, number), max(self._highest, number)
            before, then = self._last or (number, time)
            self._last = number, time
            if number != before and (missing := self._missing(before, number, time - then)):
                places += [at] * missing
                stamps += np.linspace(then, time, missing + 2)[1:-1].tolist()
            self._run += 1
        if not places:
            return rows, times
        self.lost += len(places)
        return np.insert(rows, places, np.nan, axis=0), np.insert(times, places, stamps)

    def _missing(self, before: float, number: float, elapsed_s: float) -> int:
        size, self._run = self._run, 0
        if not self._step:
            self._learn(number - before, size)
            return 0
        skipped = number - before - self._step
        if number < before:
            skipped = (self._highest - before) + (number - self._lowest)
        missing = skipped // self._step * self._size
        is_believed = 0 < missing / self._rate <= min(elapsed_s + _SLACK_S, LONGEST_GAP_S)
        return int(missing) if is_believed else 0

    def _learn(self, step: float, size: int) -> None:
        self._steps[step] += 1
        self._sizes[size] += 1
        if self._steps.total() < _PACKETS_TO_LEARN:
            return
        (step, count), (size, _) = self._steps.most_common(1)[0], self._sizes.most_common(1)[0]
        if step > 0 and 2 * count > _PACKETS_TO_LEARN:
            self._step, self._size = step, size
        self._steps.clear()
        self._sizes.clear()
