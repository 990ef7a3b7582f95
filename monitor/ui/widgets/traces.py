"""Scrolling EEG."""

import math
from collections.abc import Iterable, Sequence
from time import monotonic

import numpy as np
from PyQt5.QtWidgets import QVBoxLayout, QWidget

from monitor.ui import theme
from monitor.ui.widgets.faults import Grade, grade
from monitor.ui.widgets.plots import quiet_plot
from monitor.ui.widgets.text import elided
from monitor.ui.widgets.trace_strip import MAX_LAG_S, SPAN_S, TraceStrip

WANTED_S = SPAN_S + 0.5
"""How much EEG to give ``set_eeg``, if there is that much."""

_MOST_ROWS = 72
_SCALES_UV = (10, 20, 50, 100, 200, 500, 1000, 2000, 5000)
_FLAT_UV = 0.2
_LABEL_PX = 14


class Traces(QWidget):
    """One row for each channel, the newest sample on the right. NaN leaves a gap.

    Samples come in bursts; ``glide`` moves the picture smoothly between them. Of more channels
    than can be told apart, every second or third is shown.
    """

    def __init__(self) -> None:
        super().__init__()
        self.scale_uv = 50
        """The distance between rows. It follows the amplitude."""
        self.rows: tuple[str, ...] = ()
        """The channels on show."""
        self.plot = quiet_plot()
        self.plot.setXRange(-SPAN_S, 0, padding=0)
        seconds = range(1 - int(SPAN_S), 0)
        self.plot.getAxis("bottom").setTicks([[(s, f"−{-s} s") for s in seconds]])
        self.plot.getAxis("left").setTicks([[]])
        self._strip = TraceStrip()
        self.plot.addItem(self._strip, ignoreBounds=True)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.plot)
        self._every = 1
        self._bad: frozenset[int] = frozenset()
        self._newest: tuple[np.ndarray, float, float] | None = None
        self._glided_at: float | None = None
        self.plot.getViewBox().sigResized.connect(self._redraw)

    def set_eeg(
        self, channels: Sequence[str], samples: np.ndarray, rate: float, end_s: float
    ) -> None:
        """Show band-passed (samples, channels) µV whose last sample is at ``end_s``."""
        self._every = math.ceil(len(channels) / _MOST_ROWS) or 1
        rows, samples = tuple(channels[:: self._every]), samples[:, :: self._every]
        before_s = self._newest[2] if self._newest and rows == self.rows else None
        if end_s == before_s:
            return
        self._newest = (samples, rate, end_s)
        rescaled = self._rescale(samples)
        if before_s is None:
            self.rows, self._bad = rows, frozenset()
        elif self._glided_at is not None:
            self._strip.lag_s = min(max(self._strip.lag_s + end_s - before_s, 0.0), MAX_LAG_S)
        if before_s is None or rescaled:
            self._redraw()
        else:
            self._strip.write(*self._newest, self.scale_uv, self._bad)

    def clear(self) -> None:
        """Show nothing."""
        if self.rows:
            self.rows, self._newest, self._bad = (), None, frozenset()
            self._redraw()

    def set_dimmed(self, dimmed: bool) -> None:
        """Fade EEG that is no longer arriving."""
        self._strip.setOpacity(0.25 if dimmed else 1.0)

    def set_faults(self, faults: Iterable[int] | None) -> None:
        """Mark bad and disturbed electrodes: their names, and their traces from now on."""
        flags = [] if faults is None else list(faults)[:: self._every][: len(self.rows)]
        bad = frozenset(row for row, flag in enumerate(flags) if grade(int(flag)) > Grade.BLINK)
        if bad != self._bad:
            self._bad = bad
            self._label_rows()

    def glide(self, speed: float = 1.0) -> None:
        """Scroll toward the newest sample. Call it for each frame, or never."""
        now, strip = monotonic(), self._strip
        if self._glided_at is not None and strip.lag_s:
            strip.lag_s = max(0.0, strip.lag_s - max(now - self._glided_at, 1e-3) * speed)
            strip.update()
        self._glided_at = now

    def _redraw(self) -> None:
        size = self.plot.getViewBox().size().toSize()
        self._strip.new_paper(len(self.rows), size, self.devicePixelRatioF())
        self.plot.setYRange(self._strip.area.top(), self._strip.area.bottom(), padding=0)
        self._label_rows()
        if self._newest is not None:
            self._strip.write(*self._newest, self.scale_uv, self._bad)

    def _rescale(self, samples: np.ndarray) -> bool:
        """Fit the typical channel, and keep the scale until it is well out."""
        sizes = np.abs(samples[::3])
        finite = np.isfinite(sizes)
        counts = finite.sum(axis=0)
        mean_uv = sizes.sum(axis=0, where=finite) / np.maximum(counts, 1)
        alive = np.sort(mean_uv[mean_uv > _FLAT_UV])
        wanted_uv = 7 * float(alive[len(alive) // 2]) if len(alive) else 0.0
        before = self.scale_uv
        if 0 < wanted_uv < math.inf and not 0.45 < wanted_uv / before < 1.9:
            self.scale_uv = min(_SCALES_UV, key=lambda scale: abs(math.log(scale / wanted_uv)))
        return self.scale_uv != before

    def _label_rows(self) -> None:
        """Name as many rows as there is room for, the bad ones first."""
        row_px = max(1.0, self.plot.getViewBox().height()) / (len(self.rows) + 1)
        step = math.ceil(_LABEL_PX / row_px)
        named: list[int] = []
        for row in [*sorted(self._bad), *range(0, len(self.rows), step)]:
            if all(abs(row - other) >= step for other in named):
                named.append(row)
        names = {row: ("× " if row in self._bad else "") + self.rows[row] for row in named}
        ticks = [(-row, elided(name, theme.font(12), 44)) for row, name in names.items()]
        self.plot.getAxis("left").setTicks([ticks])
