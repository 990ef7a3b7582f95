"""The tasks that need inventing: subtractions, and the clicking game of Wang & Ding 2023.

Places are fractions of the playing field, so that a film survives a change of window size.
"""

import math
import random
from bisect import bisect_right
from dataclasses import dataclass, field, replace

_LEVELS = (
    ((21, 60), (3, 9)),
    ((51, 99), (12, 49)),
    ((120, 999), (13, 89)),
    ((400, 999), (113, 389)),
)
_STREAK = 3

TARGET_CM = 2.5
"""The diameter of a target."""
_SHORTEST_JUMP = 0.2

Place = tuple[float, float]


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


@dataclass(frozen=True)
class Frame:
    """What the field shows from ``time_s`` of play onwards."""

    time_s: float
    target: Place
    pointer: Place | None = None
    hits: int = 0
    last_hit: tuple[float, Place] | None = None
    """When and where the previous target was hit."""


@dataclass
class Game:
    """One block's game. Every change is kept, for the playback."""

    rng: random.Random
    frames: list[Frame] = field(default_factory=lambda: [Frame(0.0, (0.5, 0.5))])
    length_s: float = 0.0

    def point(self, time_s: float, place: Place) -> None:
        """The pointer has moved."""
        self.frames.append(replace(self.frames[-1], time_s=time_s, pointer=place))

    def hit(self, time_s: float) -> None:
        """The target was clicked. The next one is far enough away to need a new look."""
        last = self.frames[-1]
        target = last.target
        while math.dist(target, last.target) < _SHORTEST_JUMP:
            target = self.rng.random(), self.rng.random()
        self.frames.append(
            Frame(time_s, target, last.pointer, last.hits + 1, (time_s, last.target))
        )

    def frame_at(self, time_s: float) -> Frame:
        """What the player saw at that time."""
        return self.frames[max(bisect_right(self.frames, time_s, key=lambda f: f.time_s) - 1, 0)]
