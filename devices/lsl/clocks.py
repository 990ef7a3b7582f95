"""What arrival times tell about a source: the clock it stamps with, and how fast it sends."""

import math
import time
from collections import deque

from devices.lsl.network import now
from devices.timeline import rate_fault

_LIKELY_S = 10.0
_SAME_WALL_CLOCK_S = 1.0
_SURE_JUMP_S = 60.0
_SPAN_S = 1.0
_SPANS_OF_LOSS = 20
_BURST_S = 0.15
_CLOCK_ERROR = 0.005
_SPANS_TO_JUDGE = 3
_SANE_PACE = (0.1, 4.0)


class SourceClock:
    """The offset from a source's timestamps to this machine's LSL clock.

    LSL measures the offset between hosts, but some apps stamp in Unix time or from their own
    zero. Then the offset is the smallest delay seen between a stamp and its arrival.
    """

    def __init__(self) -> None:
        self.base = "lsl"
        """``lsl``, ``unix`` or ``other``."""
        self.host_offset: float | None = None
        """From the LSL clock of the source's host to ours; None until it is measured."""
        self._is_fresh = True
        self._delays: tuple[float, ...] = ()
        self.is_useless = False
        """The stamps stand still, leap about or do not count seconds: arrival replaces them."""
        self._odd_spans = 0
        self.is_playback = False
        """The source is ``phasewatch play``, whose stamps may run at any speed."""

    def reset(self, info_xml: str) -> None:
        """Begin with a new outlet of this description."""
        self.is_playback = "<playback_speed>" in info_xml
        self._is_fresh, self.is_useless, self._odd_spans = True, False, 0

    def judge(self, stamped_s: float, expected_s: float) -> None:
        """Take how far the stamps moved during samples that should span ``expected_s``."""
        is_odd = not _SANE_PACE[0] < stamped_s / expected_s < _SANE_PACE[1]
        self._odd_spans = self._odd_spans + 1 if is_odd else 0
        self.is_useless |= self._odd_spans >= _SPANS_TO_JUDGE and not self.is_playback

    @property
    def offset(self) -> float:
        """Add this to a stamp."""
        if self.is_useless:
            return 0.0
        if self.base == "lsl" and self.host_offset is not None:
            return self.host_offset
        return min(self._delays, default=0.0)

    def follow(self, stamp: float, arrival: float) -> None:
        """As ``observe``, for a stream with no rate by which a jump could be told."""
        self.observe(stamp, arrival, abs(arrival - stamp - self.offset) > _SURE_JUMP_S)

    def observe(self, stamp: float, arrival: float, jumped: bool = False) -> None:
        """Take a stamp with its arrival time. ``jumped``: it does not follow the earlier ones."""
        if not math.isfinite(stamp):
            return
        delay, is_fresh = arrival - stamp, self._is_fresh or jumped
        unix_offset = now() - time.time()
        if self.host_offset == 0.0 and abs(delay - unix_offset) < _SAME_WALL_CLOCK_S:
            # This machine's own Unix time converts exactly, which keeps EEG and markers in step.
            delay, self._delays = unix_offset, ()
        self._delays = (delay,) if is_fresh else (*self._delays[-29:], delay)
        self._is_fresh = False
        host_offset = self.host_offset
        if host_offset is not None and (self.is_playback or abs(delay - host_offset) < _LIKELY_S):
            self.base = "lsl"
        elif is_fresh:
            self.base = "unix" if abs(delay - unix_offset) < 86400 else "other"


class ArrivalRate:
    """Samples a second by this machine's clock, whatever their stamps say."""

    def __init__(self, nominal: float) -> None:
        self.nominal = nominal
        self.measured: float | None = None
        self.fault = ""
        """Why to withhold scores. Only too slow is a fault: recordings may be sent at any speed."""
        self.loss = 0.0
        """The share that is missing over the last 20 s, if it is more than bursts explain."""
        self._spans: deque[tuple[int, float]] = deque(maxlen=_SPANS_OF_LOSS)
        self._since: float | None = None
        self._count = 0

    def add(self, n_samples: int, arrival: float) -> int:
        """Count samples. About once a second a span ends: then return its samples, else 0."""
        if self._since is None:
            self._since = arrival
            return 0
        self._count += n_samples
        if arrival - self._since < _SPAN_S:
            return 0
        count = self._count
        self._spans.append((count, arrival - self._since))
        self._since, self._count = arrival, 0
        counts, spans_s = zip(*self._spans, strict=True)
        self.measured = sum(counts[-5:]) / sum(spans_s[-5:])
        loss = 1 - sum(counts) / sum(spans_s) / self.nominal
        self.loss = loss if loss > _CLOCK_ERROR + _BURST_S / sum(spans_s) else 0.0
        # A stall slows one span or two. A wrong rate slows them all.
        best = max(n / s for n, s in list(self._spans)[-_SPANS_TO_JUDGE:])
        slow = len(self._spans) >= _SPANS_TO_JUDGE and best < self.nominal
        if slow and rate_fault(best, self.nominal, bool(self.fault)):
            self.fault = rate_fault(min(best, self.measured), self.nominal, True)
        else:
            self.fault = ""
        return count

    def interrupt(self) -> None:
        """Leave a silence out of the measurement."""
        self._since, self._count = None, 0
