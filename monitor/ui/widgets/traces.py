"""Scrolling EEG."""

import math
from collections.abc import Iterable, Sequence
from time import monotonic

import numpy as np
import pyqtgraph as pg
from PyQt5.QtWidgets import QGraphicsItem, QVBoxLayout, QWidget

from monitor.ui import theme
from monitor.ui.widgets.faults import Grade, grade
from monitor.ui.widgets.plots import quiet_plot
from monitor.ui.widgets.text import elided

SPAN_S = 5.0
"""How much EEG is on screen. Give ``set_eeg`` half a second more, if there is that much."""

_MAX_LAG_S = 0.3
_SCALES_UV = (10, 20, 50, 100, 200, 500, 1000, 2000, 5000)
_CLIP_ROWS = 1.5
_LABEL_PX = 14


class Traces(QWidget):
    """One row for each channel, the newest sample on the right. NaN leaves a gap.

    Samples come in bursts. Each burst is drawn once into a cache, and ``glide`` moves that
    picture between bursts, so a smooth frame costs only a copy.
    """

    def __init__(self) -> None:
        super().__init__()
        self.scale_uv = 50
        """The distance between rows. It follows the amplitude."""
        self.plot = quiet_plot()
        self.plot.setXRange(-SPAN_S, 0, padding=0)
        seconds = range(1 - int(SPAN_S), 0)
        self.plot.getAxis("bottom").setTicks([[(s, f"−{-s} s") for s in seconds]])
        self.plot.getAxis("left").setTicks([[]])
        self.plot.getViewBox().sigResized.connect(self._label_rows)
        self.curve = pg.PlotCurveItem(pen=pg.mkPen(theme.blend(theme.MUTED, theme.TEXT, 0.3)))
        self.curve.setCacheMode(QGraphicsItem.DeviceCoordinateCache)
        self.plot.addItem(self.curve, ignoreBounds=True)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.plot)
        self._channels: tuple[str, ...] = ()
        self._bad: frozenset[int] = frozenset()
        self._end_s: float | None = None
        self._lag_s = 0.0
        self._glided_at: float | None = None

    def set_eeg(
        self, channels: Sequence[str], samples: np.ndarray, rate: float, end_s: float
    ) -> None:
        """Show band-passed (samples, channels) µV whose last sample is at ``end_s``."""
        if tuple(channels) != self._channels:
            self._channels, self._end_s, self._bad = tuple(channels), None, frozenset()
            self.plot.setYRange(-len(channels) + 0.2, 0.8, padding=0)
            self._label_rows()
        if end_s == self._end_s:
            return
        if self._glided_at is not None and self._end_s is not None:
            self._lag_s = min(max(self._lag_s + end_s - self._end_s, 0.0), _MAX_LAG_S)
        self._end_s = end_s
        rows = samples[-round((SPAN_S + _MAX_LAG_S) * rate) :].T
        if not rows.size:
            self.curve.setData([], [])
            return
        finite = np.isfinite(rows)
        rows = np.where(finite, rows, 0.0)
        self._rescale(rows, finite)
        y = np.clip(rows / self.scale_uv, -_CLIP_ROWS, _CLIP_ROWS) - np.arange(len(rows))[:, None]
        x = np.tile(np.arange(1 - rows.shape[1], 1) / rate, len(rows))
        joined = np.zeros_like(finite)
        joined[:, :-1] = finite[:, :-1] & finite[:, 1:]
        self.curve.setData(x, y.ravel(), connect=joined.ravel(), skipFiniteCheck=True)
        self.curve.setPos(self._lag_s, 0)

    def clear(self) -> None:
        """Show nothing."""
        if self._channels:
            self.set_eeg((), np.empty((0, 0)), 1.0, 0.0)

    def set_dimmed(self, dimmed: bool) -> None:
        """Fade EEG that is no longer arriving."""
        self.curve.setOpacity(0.25 if dimmed else 1.0)

    def set_faults(self, faults: Iterable[int] | None) -> None:
        """Mark the names of bad electrodes."""
        flags = () if faults is None else faults
        bad = frozenset(row for row, flag in enumerate(flags) if grade(int(flag)) is Grade.BAD)
        if bad != self._bad:
            self._bad = bad
            self._label_rows()

    def glide(self, speed: float = 1.0) -> None:
        """Scroll toward the newest sample. Call it for each frame, or never."""
        now = monotonic()
        if self._glided_at is not None and self._lag_s:
            self._lag_s = max(0.0, self._lag_s - (now - self._glided_at) * speed)
            self.curve.setPos(self._lag_s, 0)
        self._glided_at = now

    def _rescale(self, rows: np.ndarray, finite: np.ndarray) -> None:
        """Fit the typical channel, and keep the scale until it is well out."""
        counts = finite.sum(axis=1)
        mean_uv = np.sort(np.abs(rows).sum(axis=1)[counts > 0] / counts[counts > 0])
        wanted_uv = 8 * mean_uv[len(mean_uv) // 2] if len(mean_uv) else 0.0
        if wanted_uv and not 0.45 < wanted_uv / self.scale_uv < 1.9:
            self.scale_uv = min(_SCALES_UV, key=lambda scale: abs(math.log(scale / wanted_uv)))

    def _label_rows(self) -> None:
        """Name as many rows as there is room for, the bad ones first."""
        row_px = max(1.0, self.plot.getViewBox().height()) / (len(self._channels) + 0.6)
        step = math.ceil(_LABEL_PX / row_px)
        named: list[int] = []
        for row in [*sorted(self._bad), *range(0, len(self._channels), step)]:
            if all(abs(row - other) >= step for other in named):
                named.append(row)
        names = {row: ("× " if row in self._bad else "") + self._channels[row] for row in named}
        ticks = [(-row, elided(name, theme.font(12), 44)) for row, name in names.items()]
        self.plot.getAxis("left").setTicks([ticks])
