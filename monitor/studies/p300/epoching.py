"""The choices that all P300 studies share."""

import math
from dataclasses import dataclass

from brainnet.erp.rejection import USUAL_LIMIT_UV
from devices.errors import InputError
from devices.samples import NO_HINTS, Hints

AVERAGE = ("average",)

_LONGEST_S = 10.0
_SHORTEST_S = 0.1


@dataclass(frozen=True)
class Epoching:
    """How recordings are read, filtered, cut and screened."""

    window_s: tuple[float, float] = (-0.2, 1.0)
    band_hz: tuple[float, float] = (0.1, 30.0)
    reject_uv: float | None = None
    """Peak to peak. None lets `screen` choose, and 0 rejects nothing for its size."""
    reference: tuple[str, ...] = ()
    """The channels whose mean is subtracted, or ``AVERAGE``. With none, it stays as recorded."""
    exclude: tuple[str, ...] = ()
    hints: Hints = NO_HINTS
    stream: str | None = None

    def __post_init__(self) -> None:
        (start_s, stop_s), (low_hz, high_hz) = self.window_s, self.band_hz
        if not (-_LONGEST_S <= start_s <= 0 and _SHORTEST_S <= stop_s <= _LONGEST_S):
            raise InputError(
                f"An epoch cannot run from {start_s:g} to {stop_s:g} s. Give seconds: --start "
                f"from -{_LONGEST_S:g} to 0, and --stop from {_SHORTEST_S:g} to {_LONGEST_S:g}."
            )
        if not (low_hz == 0 or low_hz >= 0.01) or not max(low_hz, 1) < high_hz < math.inf:
            raise InputError(
                f"Cannot filter from {low_hz:g} to {high_hz:g} Hz. Give a lower corner of 0 or "
                "from 0.01 up, then a higher one above 1, as in --band 0.1-30."
            )
        if self.reject_uv is not None and not self.reject_uv >= 0:
            raise InputError("--reject takes a limit in µV, or 0 to keep every epoch.")

    @property
    def limit_uv(self) -> float | None:
        """As `screen` takes it."""
        return math.inf if self.reject_uv == 0 else self.reject_uv

    @property
    def steps(self) -> list[str]:
        """What is done, in sentences."""
        (start_s, stop_s), (low_hz, high_hz) = self.window_s, self.band_hz
        band = f"{low_hz:g}–{high_hz:g} Hz" if low_hz else f"below {high_hz:g} Hz"
        window = f"{1000 * start_s:g} to {1000 * stop_s:g} ms".replace("-", "−")
        rule = f"spans over {USUAL_LIMIT_UV:g} µV and twice its median span"
        if self.reject_uv is not None:
            rule = f"spans over {self.reject_uv:g} µV"
        return [
            f"Zero-phase filter, {band}. Reference: {', '.join(self.reference) or 'as recorded'}.",
            f"Epochs from {window}, as far as the trials reach, less their baseline's mean.",
            "An epoch is rejected if a channel is flat"
            + f", or {rule}" * (self.reject_uv != 0)
            + ".",
        ]
