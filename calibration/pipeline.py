"""The one causal path from samples to features, for training and monitoring alike."""

from collections.abc import Sequence

import numpy as np

from brainnet.compiled import bind, hold
from brainnet.signal import bands, conditioning
from brainnet.signal.faults import Fault, WindowStatus
from brainnet.signal.locking import edge_list
from brainnet.signal.quality import BLINK_PRONE_UV, find_faults, new_inspector
from brainnet.signal.screening import Screened, new_screen, screen
from brainnet.signal.spatial import new_projection, project
from brainnet.signal.vitals import discount_shared_swings, measure_vitals, new_vitals
from calibration.plan import HOP_S, WINDOW_S, Band, Hops, SignalPlan
from devices.electrodes.positions import position
from devices.errors import InputError

_HEADBAND_CHANNELS = 6
# The average of fewer electrodes follows a swing at one of them too closely.
_LEAST_FOR_SHARED_SWINGS = 8

FILLING = "warming up: filling the first window"

_WHOLE_HEAD = {
    WindowStatus.FILLING: FILLING,
    WindowStatus.MUSCLE: "muscle activity: relax the jaw, forehead and neck",
    WindowStatus.MOVEMENT: "movement: keep the head and cables still",
}
# In the order in which they explain each other: a railed channel also looks noisy.
_ELECTRODES = {
    Fault.MISSING: ("samples missing", "check the link to the amplifier"),
    Fault.RAILED: ("railed signal", "reseat the electrodes and check the ground"),
    Fault.FLAT: ("flat signal", "check that the electrodes are connected and switched on"),
    Fault.MAINS: ("mains hum", "improve the contact of the electrodes and the ground"),
    Fault.REPEATING: ("the same samples over and over", "restart the amplifier and its app"),
    Fault.BRIDGED: ("identical (bridged) signal", "check the reference and wipe away excess gel"),
    Fault.NOISY: ("noise", "reseat the electrodes"),
    Fault.MOVEMENT: ("movement", "keep the head and cables still"),
    Fault.MUSCLE: ("muscle activity", "relax the jaw, forehead and neck"),
}
_MOST_NAMES = 4

DELAY_S = round(conditioning.DELAY_S + bands.DELAY_S, 3)
FILL_S = WINDOW_S + DELAY_S
"""The first hop that can be scored ends this long after a start."""
_WINDOW_HOPS = round(WINDOW_S / HOP_S)


def site_positions(names: Sequence[str]) -> np.ndarray:
    """(sites, 3) unit vectors, y towards the nose; NaN where a name is no known site."""
    found = [position(name) for name in names]
    return np.array([(np.nan,) * 3 if place is None else place for place in found])


def slow_wave_weights(names: Sequence[str]) -> np.ndarray:
    """Slow waves are read at the back of the head, where they rise first and blinks are faint.

    The other sites count only while none at the back is usable.
    """
    return np.where(site_positions(names)[:, 1] < -0.25, 1.0, 1e-3)


def peak_limits_uv(names: Sequence[str]) -> np.ndarray:
    """The largest peak that is still EEG or a blink at each site; blinks fade towards the back."""
    forward = site_positions(names)[:, 1]
    limits = np.select([forward > 0.75, forward > 0.2], [800.0, 400.0], 200.0)
    # A site that is not known may be by the eyes. A headband's reference is on the forehead, which
    # puts blinks on all of its channels.
    headband = len(names) <= _HEADBAND_CHANNELS and {"TP9", "TP10"} <= set(names)
    return np.where(np.isnan(forward) | headband, np.maximum(limits, BLINK_PRONE_UV), limits)


def explain(verdict: int, causes: Sequence[int], names: Sequence[str]) -> str:
    """The reason for a verdict, given the ``Fault`` bits and the name of each electrode."""
    if verdict in _WHOLE_HEAD:
        return _WHOLE_HEAD[WindowStatus(verdict)]
    groups: dict[Fault, list[str]] = {}
    for name, cause in zip(names, causes, strict=True):
        if cause:
            groups.setdefault(next(f for f in _ELECTRODES if cause & f), []).append(name)
    if not groups:
        return ""
    fault = max(groups, key=lambda kind: len(groups[kind]))
    what, remedy = _ELECTRODES[fault]
    where = "every electrode" if len(groups[fault]) == len(names) else _listed(groups[fault])
    prefix = "scoring without some electrodes; " if verdict == WindowStatus.SCORABLE else ""
    return f"{prefix}{what} at {where}: {remedy}"


def _listed(names: list[str]) -> str:
    if len(names) <= _MOST_NAMES:
        return " ".join(names)
    return f"{' '.join(names[: _MOST_NAMES - 1])} and {len(names) - _MOST_NAMES + 1} more"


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
        present = self._columns[self._columns >= 0]
        removes_swings = plan.shared_swings and np.abs(spatial.sum(axis=1)).max() < 0.01
        enough = len(present) >= _LEAST_FOR_SHARED_SWINGS
        self._swinging = present if removes_swings and enough else present[:0]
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
        if len(self._swinging):
            discount_shared_swings(signal, self._swinging, vitals)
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
