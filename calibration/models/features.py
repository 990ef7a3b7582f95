"""From the hops of the signal path to the vector that a classifier sees."""

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from brainnet.compiled import kernel, step
from brainnet.signal.lanes import WIDTH, multiply
from calibration.plan import Hops, SignalPlan

_SQUARINGS = 5


@dataclass(frozen=True, eq=False)
class FeatureMap:
    """The PLV of a plan's edges, each band's log-covariance, each band's share of power, and last
    the `sharing`. A model that uses edges alone has only the first of these.

    No feature changes with the amplifier's gain. A feature that touches an electrode which is bad
    or absent is NaN, and so are the edges of a band that a blink dominates.
    """

    plan: SignalPlan
    """Each of its bands lists its edges."""
    whiteners: np.ndarray
    """(bands, sites, sites) float32, symmetric; no bands if the model uses edges alone."""
    eyes: np.ndarray
    """(sites,) float32: the weights under which blinks stand out; zeros if none can."""
    eye_shares: np.ndarray
    """(bands, 2) float32: the usual `eye_share`, and the largest that is not taken for a blink."""

    @cached_property
    def pairs(self) -> np.ndarray:
        """(edges, 2): the sites of each edge, band after band."""
        edges = [edge for band in self.plan.bands for edge in band.edges or ()]
        return np.array(edges, np.int64).reshape(-1, 2)

    @cached_property
    def _band_starts(self) -> np.ndarray:
        return np.cumsum([0, *(len(band.edges or ()) for band in self.plan.bands)], dtype=np.int64)

    @cached_property
    def _sharing_of_noise(self) -> float:
        """What the reference alone gives to electrodes that have nothing in common."""
        spatial = np.eye(len(self.plan.sites)) if self.plan.spatial is None else self.plan.spatial
        covariance = np.ascontiguousarray(spatial @ spatial.T, np.float32)
        return sharing(covariance, np.empty(len(covariance), np.float32))

    @property
    def size(self) -> int:
        """The number of features."""
        n_sites = len(self.plan.sites)
        n_bands = len(self.whiteners)
        return len(self.pairs) + n_bands * (n_sites * (n_sites + 1) // 2 + 1) + (n_bands > 0)

    @cached_property
    def signature(self) -> str:
        """Equal for two maps only if they give the same features."""
        digest = hashlib.sha256(repr((self.plan.sites, self.plan.bands)).encode())
        for array in (self.plan.spatial, self.whiteners, self.eyes, self.eye_shares):
            digest.update(b"" if array is None else array.astype("<f4").tobytes())
        return digest.hexdigest()[:16]

    def of_hops(self, hops: Hops) -> np.ndarray:
        """(hops, features) float32."""
        plv, covariance = np.concatenate(hops.plv, axis=1), np.concatenate(hops.covariance, axis=1)
        return self.of_arrays(plv, covariance, hops.usable)

    def of_arrays(self, plv: np.ndarray, covariance: np.ndarray, usable: np.ndarray) -> np.ndarray:
        """The same from (n, edges), (n, bands × sites, sites) and (n, sites) bool."""
        n_rows, (n_bands, n_sites, _) = len(usable), self.whiteners.shape
        # The kernel checks no bounds.
        if plv.shape != (n_rows, len(self.pairs)) or usable.shape != (n_rows, n_sites):
            raise ValueError("These hops were not made with this model's plan.")
        return feature_rows(
            np.ascontiguousarray(plv, np.float32),
            np.ascontiguousarray(covariance, np.float32).reshape(n_rows, n_bands, n_sites, n_sites),
            np.ascontiguousarray(usable),
            self.pairs,
            self._band_starts,
            self.whiteners,
            self.eyes,
            self.eye_shares,
            self._sharing_of_noise,
        )


@kernel
def sharing(covariance: np.ndarray, spare: np.ndarray) -> float:
    """The mean squared correlation of two electrodes. A head conducts, so in EEG it is high."""
    n_sites, total = len(covariance), 0.0
    for i in range(n_sites):
        spare[i] = 1 / (abs(covariance[i, i]) + np.float32(1e-12))
    for i in range(n_sites):
        row = np.float32(0)
        for j in range(i):
            row += covariance[i, j] * covariance[i, j] * spare[j]
        total += row * spare[i]
    return 2 * total / (n_sites * (n_sites - 1))


@kernel
def eye_share(covariance: np.ndarray, eyes: np.ndarray, pattern: np.ndarray) -> float:
    """The power that goes with the ``eyes`` signal, over the rest. Fills in its ``pattern``."""
    np.dot(covariance, eyes, pattern)
    power = np.dot(pattern, eyes)
    if not power > 1e-12:
        return 0.0
    trace = np.float32(0)
    for site in range(len(pattern)):
        pattern[site] /= np.float32(math.sqrt(power))
        trace += covariance[site, site]
    explained = np.dot(pattern, pattern)
    return explained / max(trace - explained, 1e-6 * explained)


@step
def _remove_blink(
    covariance: np.ndarray, pattern: np.ndarray, share: float, limits: np.ndarray, into: np.ndarray
) -> None:
    """Regress the eyes out, down to their usual share. The pattern is the window's own.

    So it suits any head with no fitting, and a window with no blink is left as it is.
    """
    usual, most = limits
    removed = np.float32(1 - max(usual, most * (most / share) ** 2) / share)
    for i in range(len(pattern)):
        for j in range(len(pattern)):
            into[i, j] = covariance[i, j] - removed * pattern[i] * pattern[j]


@step
def _copy(matrix: np.ndarray, into: np.ndarray) -> None:
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            into[i, j] = matrix[i, j]


@kernel
def feature_rows(
    plv: np.ndarray,
    covariance: np.ndarray,
    usable: np.ndarray,
    pairs: np.ndarray,
    band_starts: np.ndarray,
    whiteners: np.ndarray,
    eyes: np.ndarray,
    eye_shares: np.ndarray,
    sharing_of_noise: float,
) -> np.ndarray:
    """See `FeatureMap`. The log-covariance is a tangent vector with a floor.

    For 0 < x ≤ 1, ln(x) ≈ −ln(2) Σ (1 − x)^(2^k) plus a constant, down to x = 2^−K, below which the
    sum levels off. So a few matrix products replace an eigendecomposition, at a thirtieth of the
    cost, and directions with almost no power, such as those that ICA removed, carry no weight.
    """
    n_rows, n_bands, n_sites = len(usable), len(whiteners), usable.shape[1]
    levels_at = len(pairs) + n_bands * (n_sites * (n_sites + 1) // 2)
    features = np.empty((n_rows, levels_at + n_bands + (n_bands > 0)), np.float32)
    lanes = -(-n_sites // WIDTH) * WIDTH if n_bands else 0
    room = np.zeros((4, lanes, lanes), np.float32)
    power, spare, total, whitener = room[0], room[1], room[2], room[3]
    keep, pattern = np.empty(n_sites, np.float32), np.empty(n_sites, np.float32)
    for row in range(n_rows):
        out = features[row]
        for site in range(n_sites):
            keep[site] = 1.0 if usable[row, site] else np.nan
        for edge in range(len(pairs)):
            out[edge] = plv[row, edge] * keep[pairs[edge, 0]] * keep[pairs[edge, 1]]
        at, mean_level, shared = len(pairs), 0.0, 0.0
        for band in range(n_bands):
            shared += sharing(covariance[row, band], pattern) / n_bands
            share = eye_share(covariance[row, band], eyes, pattern)
            if share > eye_shares[band, 1]:
                out[band_starts[band] : band_starts[band + 1]] = np.nan
                _remove_blink(covariance[row, band], pattern, share, eye_shares[band], power)
            else:
                _copy(covariance[row, band], power)
            _copy(whiteners[band], whitener)
            multiply(whitener, power, n_sites, spare)
            multiply(spare, whitener, n_sites, power)
            trace = 1e-20
            for site in range(n_sites):
                trace += power[site, site]
            factor = np.float32(-1 / trace)
            for i in range(n_sites):
                for j in range(n_sites):
                    power[i, j] *= factor
                    total[i, j] = power[i, j]
                power[i, i] += 1
            for _ in range(_SQUARINGS):
                multiply(power, power, n_sites, spare)
                power, spare = spare, power
                flat_total, flat_power = total.reshape(-1), power.reshape(-1)
                for cell in range(n_sites * lanes):
                    flat_total[cell] += flat_power[cell]
            for i in range(n_sites):
                factor = np.float32(-math.log(2)) * keep[i]
                out[at] = factor * total[i, i]
                # An entry off the diagonal stands for its mirror image too.
                factor *= np.float32(math.sqrt(2))
                entries, kept, into = total[i, i + 1 : n_sites], keep[i + 1 :], out[at + 1 :]
                for j in range(len(entries)):
                    into[j] = factor * entries[j] * kept[j]
                at += n_sites - i
            out[levels_at + band] = math.log(abs(trace))
            mean_level += math.log(abs(trace)) / n_bands
        for band in range(n_bands):
            out[levels_at + band] -= mean_level
            out[-1] = shared - sharing_of_noise
    return features
