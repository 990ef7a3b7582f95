"""One person's samples in, one Reading a hop out.

Scores depend on the samples, their stamps and the sample at which each method was called, and on
nothing else. Each such call is told to ``note``, so that a replay can make it again.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from calibration.plan import HOP_S, PIECE_S, Hops
from devices.samples import Chunk
from devices.timeline import Run, Timeline
from monitor.engine.clock import StampOffset
from monitor.engine.memory import RecentEeg
from monitor.engine.reading import Reading, State
from monitor.engine.resting import RestPeriod
from monitor.engine.smoothing import Smoother, slow_wave_drowsiness
from monitor.engine.snapshots import Countdown, HeadSnapshot

if TYPE_CHECKING:
    from calibration.models.baseline import Baseline
    from calibration.models.decoder import Decoder

Note = Callable[[int, str, Any], None]
"""Takes the samples pushed so far, an action of the journal, and its value."""

_UNSCORED = "the signal is unlike the EEG that the model knows: check the electrodes"


@dataclass(frozen=True)
class Setup:
    """A model that is ready for one source, and what it is to adapt by."""

    decoder: "Decoder"
    channels: tuple[str, ...]
    rate: float
    baseline: "Baseline | None" = None
    baseline_s: float = 0.0
    """Seconds of rest to take first, if any."""
    model_key: str = ""
    """``pretrained``, or the digest of the model's file."""


class PersonScorer:
    """Timeline, decoder, baseline and smoothing for one person."""

    def __init__(
        self,
        name: str,
        setup: Setup,
        simulated: bool = False,
        start: float = 0.0,
        note: Note = lambda sample, action, value: None,
    ) -> None:
        from brainnet.signal.conditioning import DELAY_S, RATE

        self.name, self.simulated = name, simulated
        self.taken = 0
        """Samples pushed so far."""
        self.time = start
        """Of the end of the newest sample that has been scored."""
        self.clock = StampOffset(start)
        self.raw = RecentEeg(setup.channels, setup.rate)
        self.band_passed = RecentEeg(setup.channels, RATE)
        self._filter_delay_s = DELAY_S
        self._note = note
        self._timeline = Timeline(setup.rate)
        self._period, self._piece = 1 / setup.rate, round(PIECE_S * setup.rate)
        self._hop_samples, self._since_hop = int(setup.rate * HOP_S + 1e-6), 0
        self._first_stamp: float | None = None
        self._placed = False
        self._smoother = Smoother()
        self._withheld = ""
        self.use(setup)

    @property
    def countdown(self) -> Countdown | None:
        """The baseline that is being taken, if one is."""
        resting = self._resting
        return resting.countdown if resting else None

    @property
    def wanted(self) -> int:
        """The fewest samples that can complete the next hop."""
        return max(self._hop_samples - self._since_hop, 1)

    def head(self) -> HeadSnapshot:
        """The electrodes and edges at the newest hop. Any thread may ask."""
        setup, hops = self._newest
        edges = tuple(setup.decoder.edges)
        faults, plv = np.zeros(len(setup.channels), int), np.full(len(edges), np.nan)
        if hops is not None:
            faults = hops.faults[-1]
            if hops.scorable[-1]:
                plv = setup.decoder.edge_plv(hops[-1:])[0]
        return HeadSnapshot(setup.channels, faults, edges, plv)

    def use(self, setup: Setup) -> None:
        """Score with another model from the next sample on."""
        self.setup, self.baseline = setup, setup.baseline
        self._newest: tuple[Setup, Hops | None] = (setup, None)
        self._resting = RestPeriod(setup.decoder, setup.baseline_s) if setup.baseline_s else None
        classes = list(setup.decoder.classes)
        self._focused = classes.index(State.FOCUSED)
        self._drowsy = classes.index(State.DROWSY) if State.DROWSY in classes else None
        setup.decoder.restart()
        self._smoother.reset()
        baseline = setup.baseline.to_json() if setup.baseline else None
        self._note(self.taken, "model", [setup.model_key, baseline, setup.baseline_s])

    def take_baseline(self, seconds: float) -> None:
        """Withhold scores while the person rests, and adapt by that rest afterwards."""
        self._resting = RestPeriod(self.setup.decoder, seconds)
        self._smoother.reset()
        self._note(self.taken, "rest", seconds)

    def adopt_baseline(self, baseline: "Baseline") -> None:
        """Adapt by this baseline, and stop taking one."""
        self.baseline, self._resting = baseline, None
        self._note(self.taken, "rested", baseline.to_json())

    def withhold(self, reason: str) -> None:
        """Give no scores for a reason that the samples do not show, until it is empty again."""
        if reason != self._withheld:
            self._withheld = reason
            self._note(self.taken, "withhold", reason)

    def jump(self, sample: int, time: float, offset: float) -> None:
        """Go on from another sample of a recording, with this clock offset. Keep the baseline."""
        self._timeline = Timeline(self.setup.rate)
        self.time, self._placed, self._withheld = time, False, ""
        self.taken, self.clock.offset, self._first_stamp = sample, offset, 0.0
        self.raw.clear()
        self.band_passed.clear()
        self.setup.decoder.restart()
        self._smoother.reset()

    def push(self, chunk: Chunk, arrived: float | None = None) -> list[Reading]:
        """Score the next samples. Live, ``arrived`` is the session's time when they came."""
        if self._first_stamp is None and len(chunk.times):
            self._first_stamp = float(np.nan_to_num(chunk.times[0], posinf=0, neginf=0))
        self.taken += len(chunk.times)
        # Files count from their first stamp. Doing the same live makes both round alike.
        runs = self._timeline.push(Chunk(chunk.samples, chunk.times - (self._first_stamp or 0.0)))
        readings = self._score(runs, arrived)
        if readings and arrived and (shift_s := self.clock.correction_s(self.time, arrived)):
            self.shift(shift_s)
        return readings

    def shift(self, by_s: float) -> None:
        """Date what follows this much later."""
        self.clock.offset += by_s
        self._note(self.taken, "shift", by_s)

    def flush(self, arrived: float | None = None) -> list[Reading]:
        """Score what was held back to tell a gap from a delay. Call it at the end."""
        return self._score(self._timeline.flush(), arrived)

    def _score(self, runs: list[Run], arrived: float | None) -> list[Reading]:
        readings: list[Reading] = []
        for index, run in enumerate(runs):
            if run.restart or not self._placed:
                span_s = sum(len(later.times) for later in runs[index:]) * self._period
                began = None if arrived is None else arrived - span_s
                self.clock.begin_segment(float(run.times[0]), self.time, began)
                self._note(self.taken, "segment", [float(run.times[0]), self.clock.offset])
                self._placed = True
            if run.restart:
                self.setup.decoder.restart()
                self._smoother.reset()
            for at in range(0, len(run.times), self._piece):
                rows = slice(at, at + self._piece)
                self._decode(run.samples[rows], run.times[rows], run.fault, readings)
        return readings

    def _decode(
        self, samples: np.ndarray, stamps: np.ndarray, fault: str, readings: list[Reading]
    ) -> None:
        offset = self.clock.offset + self._period
        self.time = float(stamps[-1]) + offset
        self.raw.add(samples, self.time)
        hops = self.setup.decoder.push(samples)
        self._since_hop += len(stamps)
        if len(hops):
            self._since_hop = len(stamps) - int(hops.ends[-1])
            times = [float(stamps[end - 1]) + offset for end in hops.ends.tolist()]
            signal = hops.signal.reshape(-1, hops.signal.shape[2])
            self.band_passed.add(signal, times[-1] - self._filter_delay_s)
            self._newest = (self.setup, hops)
            self._read(hops, times, fault or self._withheld, readings)

    def _read(self, hops: Hops, times: list[float], fault: str, readings: list[Reading]) -> None:
        """Add a Reading for each hop. A fault of the signal outranks the baseline as a reason."""
        name, simulated, smoother = self.name, self.simulated, self._smoother
        resting: list[str] = []
        if self._resting:
            resting = self._resting.add(hops, trusted=not fault)
            if self._resting.baseline:
                self.adopt_baseline(self._resting.baseline)
        baseline, scorable = self.baseline, hops.scorable.tolist()
        if not fault and any(scorable[len(resting) :]):
            probabilities = self.setup.decoder.probabilities(hops, baseline).tolist()
        slow_wave = hops.slow_wave.tolist()
        rows = zip(times, hops.quality.tolist(), hops.reasons.tolist(), strict=True)
        for row, (time, quality, reason) in enumerate(rows):
            at_rest = False
            if fault:
                quality, reason = 0.0, fault
            elif scorable[row] and row < len(resting):
                at_rest, reason = True, resting[row]
            elif scorable[row]:
                focused, drowsy = probabilities[row][self._focused], None
                if self._drowsy is not None:
                    drowsy = probabilities[row][self._drowsy]
                elif baseline:
                    mean, sd = baseline.slow_wave_mean, baseline.slow_wave_sd
                    drowsy = slow_wave_drowsiness(slow_wave[row], mean, sd)
                if 0 <= focused <= 1:
                    score, state, drowsy = smoother.add(focused, drowsy)
                    readings.append(
                        Reading(time, name, score, state, quality, reason, drowsy, simulated)
                    )
                    continue
                reason = _UNSCORED
            smoother.skip()
            readings.append(
                Reading(time, name, None, State.UNKNOWN, quality, reason, None, simulated, at_rest)
            )
