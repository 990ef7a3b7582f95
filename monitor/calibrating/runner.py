"""Runs a sitting on a live stream, in a thread of its own. Front ends only watch and ask."""

import threading
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Generic, TypeVar

from calibration.compiling import compile_kernels, kernels_are_cached
from devices.errors import InputError
from devices.lsl.discovery import StreamId
from devices.lsl.inlet import EegInlet
from devices.lsl.network import now
from devices.lsl.receiver import LinkState
from monitor.calibrating.schedule import Position, Schedule, Stage
from monitor.calibrating.signal_check import Signal, SignalCheck
from monitor.calibrating.sitting import Sitting
from monitor.outputs.recorder import Recorder
from monitor.outputs.sound import Speaker

Result = TypeVar("Result")
Report = Callable[[int, int], None]

UNUSABLE_LIMIT_S = 8.0
"""After this long with no usable window, the protocol waits for the signal to come back."""

_TICK_S = 0.02
# Samples are still on their way when the last block ends, and the pipeline looks ahead.
_TAIL_S = 1.5
_CHIME = Path(__file__).with_name("chime.wav")


class _Cancelled(BaseException):
    """Unwinds the work; not an Exception, so that nothing on the way takes it for a failure."""


class Job(Generic[Result]):
    """Calls ``work(report)`` in a thread that never keeps the process alive."""

    def __init__(self, work: Callable[[Report], Result]) -> None:
        self.progress = (0, 0)
        """Steps done and steps in all, as last reported."""
        self._cancelled = False
        self._results: list[Result] = []
        self._error: BaseException | None = None
        self._thread = threading.Thread(target=self._run, args=(work,), name="job", daemon=True)
        self._thread.start()

    def wait(self, timeout_s: float = 0.0) -> bool:
        """Whether the work has ended, after waiting at most this long."""
        self._thread.join(timeout_s)
        return not self._thread.is_alive()

    def result(self) -> Result:
        """What the work returned. What it raised is raised here."""
        if self._error is not None:
            raise self._error
        return self._results[0]

    def cancel(self) -> None:
        """End the work when it next reports progress."""
        self._cancelled = True

    def _run(self, work: Callable[[Report], Result]) -> None:
        try:
            self._results.append(work(self._report))
        except (Exception, _Cancelled) as error:
            self._error = error

    def _report(self, done: int, total: int) -> None:
        if self._cancelled:
            raise _Cancelled
        self.progress = done, total


class Runner:
    """Checks the signal from ``start()``, and records the protocol from ``begin()``.

    Its attributes may be read from any thread, and only ``stop`` waits for anything.
    """

    def __init__(self, stream: StreamId, sitting: Sitting) -> None:
        self.stream, self.sitting = stream, sitting
        self.signal = Signal("connecting to the stream", warming_up=True)
        self.position: Position | None = None
        """None until the recording has begun."""
        self.blocks_done = sitting.first_block
        self.paused = False
        """Set it to hold the protocol. The EEG is still recorded, but has no label."""
        self.error: Exception | None = None
        """What ended the run early, if it was not ``stop``."""
        self.speaker = Speaker()
        self._marks: deque[tuple[str, float]] = deque()
        self._begun, self._stopping = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="calibration", daemon=True)

    @property
    def ended(self) -> bool:
        """True once the recording is closed."""
        return self._thread.ident is not None and not self._thread.is_alive()

    @property
    def complete(self) -> bool:
        """Whether every block has been recorded."""
        return self.error is None and self.blocks_done == len(self.sitting.protocol.blocks)

    def start(self) -> None:
        """Connect to the stream."""
        self._thread.start()

    def begin(self) -> None:
        """Open the recording and start the first block."""
        self._begun.set()

    def chime(self) -> None:
        """Play the tone that ends a block."""
        self.speaker.play(_CHIME)

    def mark(self, name: str) -> None:
        """Record a marker with the time of this call."""
        self._marks.append((name, now()))

    def stop(self, wait_s: float = 0.0) -> None:
        """End the run. If a recording is open, wait up to ``wait_s`` for it to close."""
        self._stopping.set()
        if self._thread.is_alive() and self._begun.is_set():
            self._thread.join(wait_s)

    def _run(self) -> None:
        try:
            if not kernels_are_cached():
                self.signal = Signal("compiling, on this first run only", warming_up=True)
            compile_kernels()
            with EegInlet(self.stream, self.sitting.hints) as inlet:
                check = SignalCheck(now())
                while self._listen(inlet, check, None):
                    if inlet.status.state is LinkState.REFUSED:
                        raise InputError(inlet.status.detail)
                    if self._begun.is_set():
                        self._record(inlet, check)
                        return
        except Exception as error:  # The front end reports it, from its own thread.
            self.error = error

    def _listen(self, inlet: EegInlet, check: SignalCheck, recorder: Recorder | None) -> bool:
        """Wait a tick and deal with what has arrived. False when it is time to stop."""
        stopping = self._stopping.wait(_TICK_S)
        arrival = inlet.read()
        if recorder is not None:
            if arrival is not None:
                recorder.eeg(inlet, arrival)
            while self._marks:
                recorder.marker(*self._marks.popleft())
            recorder.tick()
        if arrival is not None and inlet.layout is not None:
            check.push(inlet.layout, arrival.chunk, now())
        self.signal = check.signal(inlet.status, now())
        return not stopping

    def _record(self, inlet: EegInlet, check: SignalCheck) -> None:
        sitting = self.sitting
        recorder = Recorder(sitting.recording, sitting.overwrite)
        schedule = Schedule(sitting.protocol.blocks, now(), sitting.first_block)
        try:
            recorder.marker(sitting.heading.marker(), now())
            self.position = schedule.position(now())
            while self.position.stage is not Stage.FINISHED and not recorder.failure:
                going = self._listen(inlet, check, recorder)
                self._step(schedule, recorder, going)
                if not going:
                    return
            end = now() + _TAIL_S
            while now() < end and self._listen(inlet, check, recorder):
                pass
        finally:
            recorder.close()
        if recorder.failure:
            raise InputError(f"{recorder.failure} The calibration has stopped.")

    def _step(self, schedule: Schedule, recorder: Recorder, going: bool) -> None:
        signal, before, time = self.signal, self.position, now()
        assert before is not None
        if signal.lost or signal.unusable_s > UNUSABLE_LIMIT_S:
            markers = schedule.hold(time, wasted_s=signal.unusable_s)
        elif self.paused or not going or (before.stage is Stage.HELD and not signal.usable):
            markers = schedule.hold(time)
        else:
            markers = schedule.advance(time)
        for marker in markers:
            recorder.marker(marker, time)
        self.blocks_done, self.position = schedule.blocks_done, schedule.position(time)
        if going and before.in_task and not self.position.in_task:
            self.chime()
