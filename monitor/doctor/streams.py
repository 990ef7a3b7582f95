"""Listening to streams for a few seconds, and judging what they send."""

import time
from collections.abc import Iterator, Sequence

import numpy as np

from calibration.models.choice import PRETRAINED, choose_model
from devices.errors import InputError
from devices.layout import Layout
from devices.lsl.identity import StreamId
from devices.lsl.inlet import EegInlet
from devices.lsl.receiver import Link, LinkState, stop_all
from devices.profiles.naming import list_names
from devices.samples import Chunk, Hints
from devices.timeline import RATE_TOLERANCE, Timeline
from monitor.calibrating.signal_check import SignalCheck
from monitor.doctor.finding import Finding, Level

_CONNECT_S = 7.0
_RATE_ERROR = 0.02
_PLAUSIBLE_UV = (0.5, 300.0)
_CLOSER = "Move the receiver closer, away from USB 3 ports and Wi-Fi, and charge the headset."


def examine_streams(
    chosen: Sequence[StreamId], everything: Sequence[StreamId], hints: Hints, listen_s: float
) -> Iterator[Finding]:
    """Listen to the ``chosen`` streams together. Twins are looked for in ``everything``."""
    if not chosen:
        return
    inlets = [EegInlet(stream, hints) for stream in chosen]
    try:
        for inlet in inlets:
            inlet.start()
        deadline = time.monotonic() + _CONNECT_S
        while time.monotonic() < deadline and any(map(_is_connecting, inlets)):
            time.sleep(0.05)
        time.sleep(listen_s)
    finally:
        stop_all(inlets)
    for inlet in inlets:
        stream = inlet.stream
        subject = f"Stream {stream.label} on {stream.host}"
        yield from _connection(subject, inlet)
        if any(other.origin != stream.origin and other.is_twin_of(stream) for other in everything):
            yield Finding(
                subject,
                Level.WARNING,
                "Another stream has the same name, host and source_id. If both drop out, "
                "neither can be reconnected.",
                "Give each its own name in the amplifier's app.",
            )


def _is_connecting(inlet: EegInlet) -> bool:
    return inlet.status.state == LinkState.CONNECTING


def _connection(subject: str, inlet: EegInlet) -> Iterator[Finding]:
    status, arrival = inlet.status, inlet.read()
    if status.state != LinkState.RECEIVING:
        yield Finding.from_message(subject, Level.PROBLEM, status.detail, "Check its app.")
    if inlet.layout is None or arrival is None:
        return
    yield from _channels(subject, inlet.layout)
    yield from _timing(subject, inlet, arrival.chunk, inlet.layout.rate)
    yield from _signal(subject, inlet.layout, arrival.chunk.samples)
    yield from _quality(subject, inlet.layout, arrival.chunk.samples)


def _channels(subject: str, layout: Layout) -> Iterator[Finding]:
    device = f" ({layout.device})" if layout.device else ""
    what = "simulated EEG" if layout.simulated else "EEG"
    text = f"{len(layout.channels)} {what} channels{device}: {list_names(layout.channels, 8)}."
    if layout.ignored:
        text += f" Left out: {list_names(layout.ignored)}."
    yield Finding(subject, Level.OK, text)
    try:
        choose_model(PRETRAINED, layout.channels)
    except InputError as error:
        yield Finding.from_message(subject, Level.WARNING, str(error), "Calibrate.")
    for note in layout.notes:
        remedy = "If that is wrong, correct it in the app, or give --device or --channels."
        yield Finding.from_message(subject, Level.WARNING, note, remedy)


def _timing(subject: str, inlet: EegInlet, chunk: Chunk, rate: float) -> Iterator[Finding]:
    if inlet.clock.is_useless:
        text = "The timestamps do not follow the samples, so arrival times take their place."
        yield Finding(subject, Level.WARNING, text, "Set the app to stamp with the LSL clock.")
        if inlet.status.fault:
            yield Finding.from_message(subject, Level.PROBLEM, inlet.status.fault)
        return
    timeline = Timeline(rate)
    runs = timeline.push(chunk) + timeline.flush()
    status = inlet.status
    measured = timeline.measured_rate or status.measured_rate
    if fault := runs[-1].fault or status.fault:
        yield Finding.from_message(subject, Level.PROBLEM, fault)
    elif measured is None:
        remedy = "Listen for longer with --seconds."
        yield Finding(subject, Level.WARNING, "Too few samples came to measure the rate.", remedy)
    else:
        text = f"Rate: {measured:.1f} Hz measured, {rate:g} Hz declared."
        if timeline.filled or abs(measured / rate - 1) < _RATE_ERROR:
            yield Finding(subject, Level.OK, text)
        else:
            remedy = "Every frequency is off by as much. If it lasts, give the true --rate."
            yield Finding(subject, Level.WARNING, text, remedy)
    arriving = status.measured_rate or 0.0
    if not fault and not inlet.clock.is_playback and arriving > rate * (1 + 2 * RATE_TOLERANCE):
        text = f"{arriving:.0f} samples a second arrive, though the timestamps say {rate:g}."
        remedy = "Unless this is a recording sent faster than real time, give the true --rate."
        yield Finding(subject, Level.WARNING, text, remedy)

    if timeline.filled:
        lost = timeline.filled / (timeline.filled + len(chunk.times))
        yield Finding(subject, Level.WARNING, f"Loss: {lost:.1%} of the samples.", _CLOSER)
    elif not fault:
        yield Finding(subject, Level.OK, f"Loss: no gap in {len(chunk.times)} samples.")
    if breaks := sum(run.restart for run in runs):
        yield Finding(
            subject,
            Level.WARNING,
            f"The timestamps jumped {breaks} time(s); each jump costs 4 s of scores.",
            "Check the radio link, and whether that computer's clock is being set.",
        )
    if inlet.clock.base != "lsl":
        base = "Unix time" if inlet.clock.base == "unix" else "a clock of their own"
        text = f"The timestamps use {base}, so markers are aligned by arrival."
        yield Finding(subject, Level.OK, text)


def _signal(subject: str, layout: Layout, samples: np.ndarray) -> Iterator[Finding]:
    finite = np.isfinite(samples)
    if not finite.all():
        text = f"{1 - finite.mean():.1%} of the values are NaN or infinite."
        yield Finding(subject, Level.WARNING, text, _CLOSER)
    spreads_uv = np.array([_spread_uv(column, layout.rate) for column in samples.T])
    if spreads_uv.any():
        typical_uv = float(np.median(spreads_uv[spreads_uv > 0]))
        text = f"Units: the typical amplitude is {typical_uv:.3g} µV"
        if _PLAUSIBLE_UV[0] <= typical_uv <= _PLAUSIBLE_UV[1]:
            yield Finding(subject, Level.OK, f"{text}, which fits EEG.")
        else:
            remedy = "Check the electrodes' contact, and the gain and unit set in the app."
            yield Finding(subject, Level.WARNING, f"{text}; EEG has 2 to 100.", remedy)


def _quality(subject: str, layout: Layout, samples: np.ndarray) -> Iterator[Finding]:
    """What the monitor's own check says of the last window. Timing is judged elsewhere."""
    check = SignalCheck(now=0.0)
    check.push(layout, Chunk(samples, np.arange(len(samples)) / layout.rate), now=0.0)
    signal = check.signal(Link(LinkState.RECEIVING), now=0.0)
    if signal.warming_up:
        return
    if not signal.remark:
        yield Finding(subject, Level.OK, "Quality: every electrode is usable.")
    else:
        level = Level.WARNING if signal.usable else Level.PROBLEM
        yield Finding.from_message(subject, level, signal.remark.split("; ")[-1])


def _spread_uv(column: np.ndarray, rate: float) -> float:
    """The median standard deviation of half seconds, which leaves out drift and blinks."""
    values = column[np.isfinite(column)].astype(float)
    if len(values) < 2:
        return 0.0
    pieces = np.array_split(values, max(1, int(2 * len(values) / rate)))
    return float(np.median([(piece - piece[0]).std() for piece in pieces]))
