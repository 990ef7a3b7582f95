"""Scoring everyone whose samples have come, together, and shedding work when that is late."""

import gc
import os
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from time import monotonic
from typing import Protocol

from monitor.engine.load import TOO_LATE_S, Governor, Load
from monitor.engine.scorer import Job

Turn = Generator[Job, int, None]
"""One person's work. It yields each call of the kernels with its count, and is sent the result."""

_CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
_LEAST_A_CORE, _MOST_A_CORE = 6, 24
"""Waking a core costs as much as a few people's hops. A larger batch keeps its first waiting."""
_CROWD = 32
_ROUND_S = 0.1
"""After this long, the session's other tasks come first."""
_PAUSE_S, _PAUSED_SHARE, _SETTLING_LATE_S = 10.0, 0.25, 5.0


class Source(Protocol):
    """What takes turns."""

    paused_until: float
    """Until this time of the session, its samples are to be recorded and not scored."""

    @property
    def is_preparing(self) -> bool:
        """Whether samples are piling up until its model is ready."""

    def turn(self) -> Turn:
        """Deal with what has arrived."""


class Turns:
    """First come, first served. Only ``wake`` and ``load`` are for other threads."""

    def __init__(
        self, post: Callable[[Callable[[], None]], None], time: Callable[[], float]
    ) -> None:
        self._post, self._time = post, time
        self._due: deque[tuple[Source, float]] = deque()
        self.is_crowd_joining = False
        """If so, everyone is scored a second at a time, which leaves more for the newcomers."""
        self._is_posted, self._n_frozen = False, 0
        self._governor = Governor()
        self._late_s = self._next_pause = self._paused_until = 0.0
        self._joined_at = -_PAUSE_S
        self._workers = ThreadPoolExecutor(max(_CORES - 1, 1), "scoring")

    @property
    def load(self) -> Load:
        """What is being shed."""
        return self._governor.load

    def wake(self, source: Source) -> None:
        """Queue a source for a turn."""
        self._due.append((source, monotonic()))
        self._post_round()

    def tick(self, sources: Sequence[Source]) -> None:
        """Take work up again, or as a last resort leave some people out for a while.

        Each break in a person's EEG costs four seconds of scores. If everyone lost a little, nobody
        would have any. So a few lose much, first those who have gone longest without a pause.
        """
        time = self._time()
        waiting = sum(each.is_preparing for each in sources)
        self.is_crowd_joining = waiting > (0 if self.is_crowd_joining else _CROWD)
        if not waiting and len(sources) > max(self._n_frozen, _CROWD):
            # Looking through a crowd's objects for garbage would hold everyone up for 0.2 s.
            gc.freeze()
            self._n_frozen = len(sources)
        if self.is_crowd_joining:
            self._joined_at = time
        # A crowd that has just joined is late while it catches up, and pausing would not help.
        most_late_s = _SETTLING_LATE_S if 0 < time - self._joined_at < _PAUSE_S else TOO_LATE_S
        if self.load.skips and self._late_s > most_late_s and time >= self._next_pause:
            self._next_pause, self._paused_until = time + TOO_LATE_S, time + _PAUSE_S
            scored = [source for source in sources if source.paused_until < time]
            scored.sort(key=lambda source: source.paused_until)
            for source in scored[: max(round(_PAUSED_SHARE * len(scored)), 1)]:
                source.paused_until = self._paused_until
            self._late_s = 0.0
        if time > self._paused_until:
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
        if self._n_frozen:
            gc.unfreeze()
        self._workers.shutdown(wait=False)

    def _post_round(self) -> None:
        if not self._is_posted:
            self._is_posted = True
            self._post(self._round)

    def _round(self) -> None:
        self._is_posted, due = False, self._due
        if not due:
            return
        ends_at, first_woke = monotonic() + _ROUND_S, due[0][1]
        left = len(due)
        while left and monotonic() < ends_at:
            batch = [due.popleft() for _ in range(min(left, _MOST_A_CORE * _CORES))]
            left, first_woke = left - len(batch), batch[0][1]
            self.take([source for source, _ in batch])
        self._late_s = monotonic() - first_woke
        # Each newcomer has seconds to catch up on, which says nothing of what will follow.
        self._governor.observe(self._time(), self._late_s, self.is_crowd_joining)
        if due:
            self._post_round()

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
