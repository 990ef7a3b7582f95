"""A calibration with prompts in the terminal. It reads nothing from the keyboard."""

import math
import random
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from calibration.protocols.protocol import Task
from devices.errors import InputError
from devices.lsl.discovery import choose_stream
from monitor.calibrating.arithmetic import serial_subtraction
from monitor.calibrating.job import Job
from monitor.calibrating.runner import Runner
from monitor.calibrating.schedule import Position, Stage
from monitor.calibrating.sitting import Sitting
from monitor.cli.console import progress, tell

if TYPE_CHECKING:
    from calibration.models.model import Model

FIRST_SIGNAL_S = 30.0
LOST_SIGNAL_S = 120.0
"""How long to wait for a usable signal, at the start and later, with nobody to ask."""

_POLL_S = 0.05
_REMIND_S = 10.0


def calibrate_in_terminal(sitting: Sitting, stream_name: str | None) -> int:
    """Record, train and print the result. Returns the exit status."""
    with _caught_signals() as caught:
        if sitting.has_blocks_left:
            runner = Runner(choose_stream(stream_name), sitting)
            runner.start()
            try:
                _check_signal(runner, caught)
                _prompt(runner, caught)
            finally:
                runner.stop(wait_s=1.5)
            if runner.error and not isinstance(runner.error, InputError):
                raise runner.error
            if runner.position is None and runner.error:
                raise runner.error
            if caught or not runner.complete:
                return _stopped(runner, caught)
        model = _train(sitting, caught)
    if model is None:
        tell(f"Stopped. {sitting.how_to_go_on(len(sitting.protocol.blocks))}")
        return 128 + caught[0]
    print("\n".join(result_lines(model, sitting)))
    return 0


def result_lines(model: "Model", sitting: Sitting) -> list[str]:
    """What the result page shows, as text."""
    assessment = model.assessment
    edges = [f"{first}–{second}" for first, second in model.edges]
    curve = [f"{step.edges}: {step.accuracy:.0%}" for step in assessment.curve]
    return [
        assessment.summary,
        assessment.advice,
        *(f"Warning: {warning}" for warning in assessment.warnings),
        f"Best of {len(edges)} edges: {', '.join(edges[:8])}",
        f"Accuracy by number of edges, alone: {', '.join(curve)}",
        f"Electrodes needed ({len(model.sites)}): {' '.join(model.sites)}",
        sitting.what_next(),
    ]


@contextmanager
def _caught_signals() -> Iterator[list[int]]:
    """Note Ctrl-C, SIGTERM and a closed terminal, so that the recording is closed properly."""
    caught: list[int] = []
    numbers = [n for n in signal.Signals if n.name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")]
    # Under nohup, SIGHUP is ignored on purpose.
    numbers = [n for n in numbers if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]
    previous = {n: signal.signal(n, lambda number, _: caught.append(number)) for n in numbers}
    try:
        yield caught
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _check_signal(runner: Runner, caught: list[int]) -> None:
    tell(f"Checking the signal of {runner.stream.label}.")
    remarks = set()
    while not (state := runner.signal).usable:
        if caught or runner.ended:
            return
        if state.unusable_s > FIRST_SIGNAL_S:
            raise InputError(
                f"{runner.stream.label} gave no usable signal in {FIRST_SIGNAL_S:.0f} s: "
                f"{state.remark}.\nMend that, and start again."
            )
        if state.remark not in remarks and len(remarks) < 8:
            remarks.add(state.remark)
            tell(f"  {state.remark}")
        time.sleep(_POLL_S)
    assert state.layout is not None
    simulated = " This stream is SIMULATED." if state.layout.simulated else ""
    tell(f"The signal of {len(state.layout.channels)} electrodes is usable.{simulated}")
    for note in filter(None, (state.remark, *state.layout.notes)):
        tell(f"  {note}")
    tell(f"Recording to {runner.sitting.recording}. After any interruption, go on with --resume.")
    if runner.speaker.problem:
        tell(f"No tone will end the blocks: {runner.speaker.problem}. Tell the person yourself.")
    runner.begin()


def _prompt(runner: Runner, caught: list[int]) -> None:
    announced, reminded_at = None, -math.inf
    while not caught and not runner.ended:
        time.sleep(_POLL_S)
        position, state = runner.position, runner.signal
        if position is None:
            continue
        step = position.index, Stage.SETTLING if position.in_task else position.stage
        if step != announced:
            announced = step
            tell(_announcement(position, runner))
        if position.stage is Stage.HELD:
            if state.unusable_s > LOST_SIGNAL_S:
                return
        elif not (state.usable or state.warming_up) and time.monotonic() > reminded_at + _REMIND_S:
            reminded_at = time.monotonic()
            tell(f"  Signal: {state.remark}")


def _announcement(position: Position, runner: Runner) -> str:
    block, protocol = position.block, runner.sitting.protocol
    if position.stage is Stage.HELD:
        return f"\nWaiting up to {LOST_SIGNAL_S:.0f} s for the signal: {runner.signal.remark}"
    if position.stage is Stage.FINISHED:
        return "\nThat was the last block. Thank you."
    title = f"{protocol.block_title(block)} ({math.ceil(position.total_left_s / 60)} min to go)"
    if position.stage is Stage.READY:
        return f"\n{title}. Get ready:\n  {block.instruction}"
    task = block.instruction
    if block.task is Task.ARITHMETIC:
        sum_ = serial_subtraction(random.Random())
        task = f"Count down from {sum_.minuend} in steps of {sum_.subtrahend}, silently and fast."
    return f"  NOW, for {position.left_s:.0f} s [{block.label}]: {task}"


def _stopped(runner: Runner, caught: list[int]) -> int:
    saved = runner.sitting.how_to_go_on(runner.blocks_done)
    if not caught:
        cause = runner.error or f"The signal did not come back ({runner.signal.remark})."
        raise InputError(f"{cause} {saved}")
    tell(f"\nStopped. {saved if runner.position else 'Nothing had been recorded yet.'}")
    return 128 + caught[0]


def _train(sitting: Sitting, caught: list[int]) -> "Model | None":
    tell("Training the model.")
    job = Job(sitting.make_model)
    with progress("Training") as report:
        while not job.wait(_POLL_S):
            if caught:
                job.cancel()
                job.wait(1.0)
                return None
            if job.progress[1]:
                report(*job.progress)
    try:
        return job.result()
    except InputError as error:
        raise InputError(f"{error}\n{sitting.saved_so_far(len(sitting.protocol.blocks))}") from None
