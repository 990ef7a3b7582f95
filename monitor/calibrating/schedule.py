"""Where a run stands in its protocol. Time is passed in, so nothing here waits."""

from dataclasses import dataclass
from enum import Enum, auto

from calibration.data.markers import done_marker, start_marker, stop_marker
from calibration.protocols.protocol import Block

LAST_SECONDS = 3.0
"""A block that is interrupted with less than one window to go counts as complete."""


class Phase(Enum):
    """The parts of a block."""

    READY = auto()
    """The instruction is shown."""
    SETTLING = auto()
    """The task is under way, but does not count yet."""
    COUNTING = auto()
    HELD = auto()
    """Paused by the operator or for want of a signal. The block then starts again from READY."""
    FINISHED = auto()


@dataclass(frozen=True)
class Position:
    """A moment of a run."""

    index: int
    block: Block
    stage: Phase
    left_s: float
    """Until the task starts, when READY; otherwise until it ends."""
    counted_s: float
    """How much of this block has counted so far."""
    total_left_s: float

    @property
    def in_task(self) -> bool:
        """Whether the person should be doing the block's task now."""
        return self.stage in (Phase.SETTLING, Phase.COUNTING)


class Schedule:
    """Steps through blocks from index ``first``, and says which markers to write."""

    def __init__(self, blocks: tuple[Block, ...], now: float, first: int = 0) -> None:
        self._blocks = blocks
        self._index = first
        self._stage = Phase.READY
        self._since = now
        self._counted_s = 0.0

    @property
    def blocks_done(self) -> int:
        """How many blocks are complete."""
        return self._index + (self._stage is Phase.FINISHED)

    def advance(self, now: float) -> list[str]:
        """Move on, out of a hold too. Returns the markers that belong at ``now``."""
        block, spent_s = self._blocks[self._index], now - self._since
        if self._stage is Phase.HELD:
            self._enter(Phase.READY, now)
        elif self._stage is Phase.READY and spent_s >= block.ready_s:
            self._enter(Phase.SETTLING, now)
            return [f"task {block.task}"]
        elif self._stage is Phase.SETTLING and spent_s >= block.settle_s:
            self._enter(Phase.COUNTING, now)
            return [start_marker(block.round_number, block.label)]
        elif self._stage is Phase.COUNTING and spent_s >= self._owed_s:
            return [stop_marker(block.round_number, block.label), self._complete(now)]
        return []

    def hold(self, now: float, wasted_s: float = 0.0) -> list[str]:
        """Stop the clock. The last ``wasted_s`` gave no usable EEG, and will be made up for."""
        markers = []
        if self._stage is Phase.COUNTING:
            block = self._blocks[self._index]
            self._counted_s += max(now - self._since - wasted_s, 0.0)
            markers.append(stop_marker(block.round_number, block.label))
            if self._owed_s < LAST_SECONDS and self._counted_s > 0:
                markers.append(self._complete(now))
        if self._stage is not Phase.FINISHED:
            self._enter(Phase.HELD, now)
        return markers

    def position(self, now: float) -> Position:
        """Where the run stands."""
        block, stage, spent_s = self._blocks[self._index], self._stage, now - self._since
        task_s = block.settle_s + self._owed_s
        counted_s, wait_s = self._counted_s, 0.0
        if stage in (Phase.READY, Phase.HELD):
            wait_s = max(block.ready_s - (spent_s if stage is Phase.READY else 0), 0)
        elif stage is Phase.SETTLING:
            task_s -= min(spent_s, block.settle_s)
        elif stage is Phase.COUNTING:
            task_s, counted_s = max(self._owed_s - spent_s, 0), counted_s + spent_s
        else:
            task_s = 0.0
        later_s = sum(b.ready_s + b.duration_s for b in self._blocks[self._index + 1 :])
        left_s = wait_s if stage is Phase.READY else task_s
        return Position(self._index, block, stage, left_s, counted_s, wait_s + task_s + later_s)

    @property
    def _owed_s(self) -> float:
        block = self._blocks[self._index]
        return block.duration_s - block.settle_s - self._counted_s

    def _complete(self, now: float) -> str:
        marker = done_marker(self._index)
        if self._index + 1 == len(self._blocks):
            self._enter(Phase.FINISHED, now)
        else:
            self._index, self._counted_s = self._index + 1, 0.0
            self._enter(Phase.READY, now)
        return marker

    def _enter(self, stage: Phase, now: float) -> None:
        self._stage, self._since = stage, now
