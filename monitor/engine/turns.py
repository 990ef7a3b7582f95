"""Scoring everyone whose samples have come, together, and shedding work when that is late."""

import gc
import os
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from time import monotonic
from typing import Protocol

from devices.lsl.pump import CROWD
from monitor.engine.line import Line
from monitor.engine.load import Governor, Load
from monitor.engine.scorer import Job

Turn = Generator[Job, int, None]
"""One person's work. It yields each call of the kernels with its count, and is sent the result."""

_CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
_LEAST_A_CORE, _MOST_A_CORE = 6, 24
"""Waking a core costs as much as a few people's hops. A larger batch keeps its first waiting."""
_ROUND_S = 0.1
"""After this long, the session's other tasks come first."""
_FOR_THE_LINE = 0.5
"""After each round, people are let in for this share of its length, and at least one is."""


class Source(Protocol):
    """What takes turns."""

    @property
    def is_waiting(self) -> bool:
        """Whether samples are piling up unscored."""

    def let_in(self) -> None:
        """Score what has waited at the next turn, and what arrives from then on."""

    def pause(self) -> None:
        """Score nothing until the next ``let_in``. Recording goes on."""

    def turn(self) -> Turn:
        """Deal with what has arrived."""


class Turns:
    """First come, first served. Only ``wake`` and ``load`` are for other threads."""

    def __init__(
        self, post: Callable[[Callable[[], None]], None], time: Callable[[], float]
    ) -> None:
        self._post, self._time = post, time
        self._due: deque[tuple[Source, float]] = deque()
        self._line = Line[Source]()
        self.is_crowd_waiting = False
        """If so, everyone is dealt with a second at a time, which leaves more for the line."""
        self._is_posted, self._n_frozen = False, 0
        self._governor = Governor()
        self._workers = ThreadPoolExecutor(max(_CORES - 1, 1), "scoring")

    @property
    def load(self) -> Load:
        """What is being shed."""
        return self._governor.load

    def wake(self, source: Source) -> None:
        """Queue a source for a turn."""
        self._due.append((source, monotonic()))
        self._post_round()

    def line_up(self, source: Source) -> None:
        """Have a source that is ready to be scored let in, after those that were ready before."""
        self._line.waiting.append((source, self._time()))
        self._post_round()

    def tick(self, sources: Sequence[Source]) -> None:
        """Take up again what was shed, if that is due."""
        time, line = self._time(), self._line
        self.is_crowd_waiting = sum(each.is_waiting for each in sources) > CROWD
        if len(line.scored) > self._n_frozen + CROWD:
            # Looking through a crowd's objects for garbage would hold everyone up for 0.2 s.
            gc.freeze()
            self._n_frozen = len(line.scored)
        line.end_pauses(time)
        if line.is_stuck(time):
            self._governor.shed_all(time)
        if line.waiting:
            self._post_round()
        elif not line.paused:
            self._governor.tick(time)

    def take(self, sources: Sequence[Source]) -> None:
        """Give these their turns now. The kernels of all run in one call on each core."""
        # Someone who was woken twice must not have two turns at once: the kernels have no locks.
        once = dict.fromkeys(sources)
        going: list[tuple[Turn, int | None]] = [(source.turn(), None) for source in once]
        while going:
            turns, jobs = [], []
            for turn, result in going:
                try:
                    jobs.append(next(turn) if result is None else turn.send(result))
                except StopIteration:
                    continue
                turns.append(turn)
            going = list(zip(turns, self._run(jobs), strict=True))

    def close(self) -> None:
        """Give no further turns to those who wait."""
        self._due.clear()
        self._line.waiting.clear()
        if self._n_frozen:
            gc.unfreeze()
        self._workers.shutdown(wait=False)

    def _post_round(self) -> None:
        if not self._is_posted:
            self._is_posted = True
            self._post(self._round)

    def _round(self) -> None:
        self._is_posted, began = False, monotonic()
        if self._due:
            self._shed(self._take_due(began + _ROUND_S))
        ends_at = monotonic() + _FOR_THE_LINE * (monotonic() - began)
        while self._line.waiting:
            source = self._line.let_in()
            source.let_in()
            self.take([source])
            if monotonic() > ends_at:
                break
        if self._due or self._line.waiting:
            self._post_round()

    def _take_due(self, ends_at: float) -> float:
        """Return how long the last batch had waited when it was done."""
        left = len(self._due)
        while True:
            batch = [self._due.popleft() for _ in range(min(left, _MOST_A_CORE * _CORES))]
            self.take([source for source, _ in batch])
            left, time = left - len(batch), monotonic()
            if not left or time > ends_at:
                return time - batch[0][1]

    def _shed(self, late_s: float) -> None:
        time = self._time()
        if self.load.skips:
            for source in self._line.thin(time, late_s):
                source.pause()
        self._governor.observe(time, late_s)

    def _run(self, jobs: list[Job]) -> list[int]:
        if len(jobs) < 2:
            return [call(count) for call, count in jobs]
        from brainnet.stages import run_each

        size = -(-len(jobs) // max(min(_CORES, len(jobs) // _LEAST_A_CORE), 1))
        starts = range(size, len(jobs), size)
        others = [self._workers.submit(run_each, jobs[at : at + size]) for at in starts]
        results = run_each(jobs[:size])
        for other in others:
            results += other.result()
        return results
