"""The way from samples to features."""

from collections.abc import Sequence

import numpy as np

from brainnet.compiled import bind, hold
from brainnet.signal import bands, conditioning
from brainnet.signal.checks.quality import find_faults, new_inspector
from brainnet.signal.checks.screening import Screened, new_screen, screen
from brainnet.signal.checks.vitals import measure_vitals, new_vitals
from brainnet.signal.locking import edge_list
from brainnet.signal.spatial import new_projection, project
from calibration.pipeline.hops import Hops
from calibration.pipeline.plan import HOP_S, WINDOW_S, Band, SignalPlan
from calibration.pipeline.reasons import explain
from calibration.pipeline.sites import peak_limits_uv, site_positions, slow_wave_weights
from devices.errors import InputError

DELAY_S = round(conditioning.DELAY_S + bands.DELAY_S, 3)
FILL_S = WINDOW_S + DELAY_S
"""The first hop that can be scored ends this long after a start."""
_WINDOW_HOPS = round(WINDOW_S / HOP_S)


class Pipeline:
    """Quality check, band-pass, reference and features for one source, as its samples arrive.

    A hop that ends at ``t`` describes the EEG from ``t − delay_s − 3 s`` to ``t − delay_s``. The
    result is the same, bit for bit, however the samples are cut into chunks.

    ``columns[i]`` is the index in ``channels`` that stands for ``plan.sites[i]``, or -1 if there is
    none. By default they are matched by name.
    """

    delay_s = DELAY_S

    def __init__(
        self,
        plan: SignalPlan,
        channels: Sequence[str],
        rate: float,
        columns: Sequence[int] | None = None,
    ) -> None:
        self.plan, self.channels, self.rate = plan, tuple(channels), rate
        if columns is None:
            columns = [channels.index(site) if site in channels else -1 for site in plan.sites]
        self._columns = np.array(columns, np.int64)
        n_sites = len(plan.sites)
        spatial = np.eye(n_sites) if plan.spatial is None else plan.spatial
        # The kernels check no bounds.
        if len(columns) != n_sites or max(columns) >= len(channels) or min(columns) < -1:
            raise ValueError("columns must give a channel, or -1, for each of the plan's sites.")
        if spatial.shape != (n_sites, n_sites):
            raise ValueError(f"The plan's spatial matrix must be {n_sites} × {n_sites}.")
        self._names = [channels[column] for column in columns if column >= 0]
        projection = new_projection(self._columns, site_positions(plan.sites), spatial)
        self._project = bind(project, hold(projection))
        self._peak_limits_uv = peak_limits_uv(self.channels)
        self.restart()
        self._no_hops = self._process(np.empty((0, len(channels)), np.float32))

    def restart(self) -> None:
        """Forget the past, after a break in the signal."""
        try:
            conditioner = conditioning.new_conditioner(len(self.channels), self.rate)
        except ValueError as error:
            raise InputError(f"{error} Set the amplifier to a higher rate.") from None
        span_hops = round((WINDOW_S + bands.DELAY_S) / HOP_S)
        weights, fill_hops = slow_wave_weights(self.plan.sites), round(FILL_S / HOP_S)
        screener = new_screen(self._columns, weights, _WINDOW_HOPS, span_hops, fill_hops)
        self._condition = bind(conditioning.condition, hold(conditioner))
        self._measure = bind(measure_vitals, hold(new_vitals(len(self.channels))))
        self._find_faults = bind(find_faults, hold(new_inspector(self._peak_limits_uv)))
        self._screen = bind(screen, hold(screener))
        self._bands = [bind(bands.band_features, hold(self._new_band(b))) for b in self.plan.bands]
        self._episode, self._reason = -1, np.array([""], object)

    def push(self, samples: np.ndarray) -> Hops:
        """Take (samples, channels) in µV, with NaN for missing values; return the hops they end."""
        samples = np.ascontiguousarray(samples, np.float32)
        if samples.ndim != 2 or samples.shape[1] != len(self.channels):
            raise ValueError(f"Samples must be (n, {len(self.channels)}), not {samples.shape}.")
        return self._process(samples)

    def _new_band(self, band: Band) -> bands.BandState:
        n_sites = len(self.plan.sites)
        edges = edge_list(n_sites, band.edges)
        freqs, n_cycles = tuple(band.freqs), band.n_cycles
        return bands.new_band(
            n_sites, freqs, n_cycles, edges, _WINDOW_HOPS, band.power, band.covariance
        )

    def _process(self, samples: np.ndarray) -> Hops:
        ends, signal, raw = self._condition(samples)
        if not len(ends) and len(samples):
            return self._no_hops
        vitals = self._measure(signal)
        found, disabling = self._find_faults(raw, vitals)
        judged = Screened(*self._screen(found, disabling, raw, vitals))
        cleaned = self._project(signal, disabling)
        features = [band(cleaned) for band in self._bands]
        plv, power, covariance = zip(*features, strict=True) if features else ((), (), ())
        return Hops(
            ends,
            judged.scorable,
            judged.quality,
            self._reasons(judged),
            found,
            judged.usable,
            judged.slow_wave,
            signal[:, :, : len(self.channels)],
            plv,
            power,
            covariance,
        )

    def _reasons(self, judged: Screened) -> np.ndarray:
        """Words are made only when something changes."""
        episodes = judged.episodes
        reasons = self._reason.repeat(len(episodes))
        if len(episodes) and episodes[-1] != self._episode:
            for row in np.flatnonzero(np.diff(episodes, prepend=self._episode)):
                causes = judged.causes[row, self._columns >= 0].tolist()
                reasons[row:] = explain(judged.verdicts[row], causes, self._names)
            self._episode, self._reason = episodes[-1], reasons[-1:].copy()
        return reasons


def band_passed(samples: np.ndarray, rate: float) -> np.ndarray:
    """The 1–40 Hz signal that a plan's spatial matrix is applied to: (samples at 120 Hz, channels).

    It lags the input by 0.25 s.
    """
    samples = np.ascontiguousarray(samples, np.float32)
    n_channels = samples.shape[1]
    _, signal, _ = conditioning.condition(
        hold(conditioning.new_conditioner(n_channels, rate)), samples
    )
    return signal[:, :, :n_channels].reshape(-1, n_channels)
