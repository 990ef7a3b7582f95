"""The target-clicking game of Wang & Ding 2023, and the film of it that is played back.

Places are fractions of the playing field, so that a film survives a change of window size.
"""

import math
import random
from bisect import bisect_right
from dataclasses import dataclass, field, replace

TARGET_CM = 2.5
"""The diameter of a target."""
_SHORTEST_JUMP = 0.2

Place = tuple[float, float]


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
