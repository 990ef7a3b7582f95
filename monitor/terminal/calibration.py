"""A calibration with prompts in the terminal. It reads nothing from the keyboard."""

import math
import random
import time

from calibration.models.model import Model
from calibration.protocols.protocol import Task, minutes
from devices.errors import InputError
from devices.lsl.discovery import choose_stream
from monitor.calibrating.runner import Runner
from monitor.calibrating.schedule import Position, Stage
from monitor.calibrating.sitting import INTERRUPTED, Sitting
from monitor.calibrating.tasks import serial_subtraction
from monitor.console import progress, tell
from monitor.interrupts import until_interrupted

FIRST_SIGNAL_S = 30.0
LOST_SIGNAL_S = 120.0
"""How long to wait for a usable signal, at the start and later, with nobody to ask."""

_POLL_S = 0.05
_REMIND_S = 10.0


def calibrate_in_terminal(sitting: Sitting, stream_name: str | None) -> int:
    """Record, train and print the result. Returns the exit status."""
    runner = None
    with until_interrupted():
        if sitting.has_blocks_left:
            runner = Runner(choose_stream(stream_name), sitting)
            _record(runner)
        print("\n".join(result_lines(_train(sitting), sitting)))
        return 0
    if sitting.has_blocks_left and not (runner and runner.position):
        tell("\nStopped. Nothing had been recorded yet.")
    else:
        done = runner.blocks_done if runner else sitting.first_block
        tell(f"\nStopped. {sitting.how_to_go_on(done)}")
    return INTERRUPTED


def result_lines(model: Model, sitting: Sitting) -> list[str]:
    """What the result page shows, as text."""
    assessment = model.assessment
    assert assessment is not None
    edges = [f"{first}–{second}" for first, second in model.edges]
    curve = [f"{step.edges}: {step.accuracy:.0%}" for step in assessment.curve]
    return [
        assessment.summary + " The data are simulated." * model.origin.simulated,
        assessment.advice,
        *(f"Warning: {warning}" for warning in assessment.warnings),
        f"Best of {len(edges)} edges: {', '.join(edges[:8])}",
        f"Accuracy by number of edges, alone: {', '.join(curve)}",
        f"Electrodes needed ({len(model.sites)}): {' '.join(model.sites)}",
        sitting.what_next(),
    ]


def _record(runner: Runner) -> None:
    runner.start()
    try:
        _check_signal(runner)
        _prompt(runner)
    finally:
        runner.stop(wait_s=1.5)
    if runner.error and not (runner.position and isinstance(runner.error, InputError)):
        raise runner.error
    if not runner.complete:
        cause = runner.error or f"The signal did not come back ({runner.signal.remark})."
        raise InputError(f"{cause} {runner.sitting.how_to_go_on(runner.blocks_done)}")


def _check_signal(runner: Runner) -> None:
    tell(f"Checking the signal of {runner.stream.label}.")
    remarks: set[str] = set()
    while not (state := runner.signal).usable:
        if runner.ended:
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


def _prompt(runner: Runner) -> None:
    announced, reminded_at = None, -math.inf
    while not runner.ended:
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
    title = f"{protocol.block_title(block)} ({minutes(position.total_left_s)} to go)"
    if position.stage is Stage.READY:
        return f"\n{title}. Get ready:\n  {block.instruction}"
    task = block.instruction
    if block.task is Task.ARITHMETIC:
        sum_ = serial_subtraction(random.Random())
        task = f"Count down from {sum_.minuend} in steps of {sum_.subtrahend}, silently and fast."
    return f"  NOW, for {position.left_s:.0f} s [{block.label}]: {task}"


def _train(sitting: Sitting) -> Model:
    tell("Training the model.")
    try:
        with progress("Training") as report:
            return sitting.make_model(report)
    except InputError as error:
        raise InputError(f"{error}\n{sitting.saved_so_far(len(sitting.protocol.blocks))}") from None
