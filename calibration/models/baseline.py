"""A person's EEG at rest, to which a model adapts."""

import json
from dataclasses import dataclass

import numpy as np

from calibration.models.features import FeatureMap
from calibration.models.records import check_version, from_record, to_record
from calibration.plan import HOP_S, Hops
from devices.errors import InputError

FORMAT_VERSION = 2
LEAST_SECONDS = 5.0
# The windows of a short baseline overlap almost wholly, and so understate how the index varies.
_LEAST_SLOW_WAVE_SD = 0.1


@dataclass(frozen=True)
class _Stored:
    version: int
    signature: str
    seconds: float
    slow_wave_mean: float
    slow_wave_sd: float
    features: tuple[float | None, ...]
    bias: float = 0.0


@dataclass(frozen=True, eq=False)
class Baseline:
    """The mean features and the slow-wave index of one person at rest, for one model."""

    signature: str
    """Of the `FeatureMap` that it belongs to."""
    seconds: float
    slow_wave_mean: float
    slow_wave_sd: float
    features: np.ndarray
    """(features,) float32; NaN for those of an electrode that was bad nearly throughout."""
    bias: float = 0.0
    """Log-odds added to the class `focused`. A check sets it, to move the threshold."""

    def to_json(self) -> str:
        """Text from which `from_json` gives exactly this baseline."""
        values = tuple(None if np.isnan(value) else value for value in self.features.tolist())
        slow_wave = self.slow_wave_mean, self.slow_wave_sd
        stored = _Stored(
            FORMAT_VERSION, self.signature, self.seconds, *slow_wave, values, self.bias
        )
        return json.dumps(to_record(stored), allow_nan=False)

    @staticmethod
    def from_json(text: str) -> "Baseline":
        """Read what `to_json` wrote."""
        try:
            record = json.loads(text)
            check_version(record, FORMAT_VERSION, "The stored baseline")
            stored = from_record(_Stored, record)
            if stored.slow_wave_sd <= 0:
                raise ValueError("slow_wave_sd is not above zero")
        except InputError:
            raise
        except (ValueError, RecursionError) as error:
            raise InputError(f"The stored baseline is damaged ({error}). Take a new one.") from None
        slow_wave = stored.slow_wave_mean, stored.slow_wave_sd
        features = np.array(stored.features, np.float32)
        return Baseline(stored.signature, stored.seconds, *slow_wave, features, stored.bias)


def mean_at_rest(totals: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Each feature's mean as float32, or NaN where it was known in under a fifth of the windows."""
    known = counts > counts.max() / 5
    return np.where(known, totals / np.maximum(counts, 1), np.nan).astype(np.float32)


def slow_wave_statistics(slow_wave: np.ndarray) -> tuple[float, float]:
    """The mean and standard deviation of the slow-wave index of some resting windows."""
    return float(slow_wave.mean()), max(float(slow_wave.std()), _LEAST_SLOW_WAVE_SD)


class BaselineSums:
    """Gathers a baseline from hops. The result does not depend on how they are cut into chunks."""

    def __init__(self, features: FeatureMap) -> None:
        self._features = features
        self._totals = np.zeros(features.size)
        self._counts = np.zeros(features.size, np.int64)
        self._slow_wave: list[float] = []

    @property
    def seconds(self) -> float:
        """How much clean signal has been added."""
        return round(len(self._slow_wave) * HOP_S, 3)

    def add(self, hops: Hops) -> None:
        """Take in the hops that are scorable."""
        if not hops.scorable.any():
            return
        for row in self._features.of_hops(hops)[hops.scorable]:
            known = ~np.isnan(row)
            np.add(self._totals, row, out=self._totals, where=known)
            self._counts += known
        self._slow_wave += hops.slow_wave[hops.scorable].tolist()

    def baseline(self) -> Baseline:
        """The baseline so far."""
        if self.seconds < LEAST_SECONDS:
            raise InputError(
                f"The baseline has {self.seconds:.1f} s of clean signal, and needs "
                f"{LEAST_SECONDS:.0f} s or more. Check the electrodes, sit still and take it again."
            )
        return Baseline(
            self._features.signature,
            self.seconds,
            *slow_wave_statistics(np.array(self._slow_wave)),
            mean_at_rest(self._totals, self._counts),
        )
