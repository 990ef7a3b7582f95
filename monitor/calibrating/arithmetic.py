"""Subtractions to do in one's head."""

import random
from dataclasses import dataclass

_LEVELS = (
    ((21, 60), (3, 9)),
    ((51, 99), (12, 49)),
    ((120, 999), (13, 89)),
    ((400, 999), (113, 389)),
)
_STREAK = 3


@dataclass(frozen=True)
class Subtraction:
    """``minuend − subtrahend``."""

    minuend: int
    subtrahend: int

    @property
    def answer(self) -> int:
        """The difference, which is positive."""
        return self.minuend - self.subtrahend


class Quiz:
    """Subtractions that stay demanding: harder after three right in a row, easier after a miss."""

    def __init__(self, rng: random.Random) -> None:
        self._rng = rng
        self._level, self._streak = 1, 0
        self.right = self.asked = 0
        self.problem = self._new_problem()

    def submit(self, answer: int) -> bool:
        """Mark an answer, and set the next problem."""
        correct = answer == self.problem.answer
        self.asked += 1
        self.right += correct
        self._streak = self._streak + 1 if correct else 0
        if not correct:
            self._level = max(self._level - 1, 0)
        elif self._streak % _STREAK == 0:
            self._level = min(self._level + 1, len(_LEVELS) - 1)
        self.problem = self._new_problem()
        return correct

    def _new_problem(self) -> Subtraction:
        while True:
            minuend, subtrahend = (self._rng.randint(*limits) for limits in _LEVELS[self._level])
            if minuend % 10 < subtrahend % 10:  # Without a borrow it takes no effort.
                return Subtraction(minuend, subtrahend)


def serial_subtraction(rng: random.Random) -> Subtraction:
    """A start and a step to count down by, which needs no keyboard."""
    return Subtraction(rng.randint(2000, 9999), rng.choice((13, 17, 23, 27, 37, 43)))
