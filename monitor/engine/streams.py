"""The streams that carry Readings and alerts, the same on LSL and in XDF."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache

from calibration.plan import HOP_S, WINDOW_S
from monitor.engine.alerts import Alert, AlertKind
from monitor.engine.output import ScoreRow
from monitor.engine.reading import Reading, State
from monitor.engine.snapshots import STATES, Countdown

VERSION = 1

_STATE_CODES = {state: float(code) for code, state in enumerate(STATES)}
_ALERT_CODES = {kind: float(code) for code, kind in enumerate(AlertKind, 1)}


@dataclass(frozen=True)
class StreamSpec:
    """What a stream says about itself."""

    name: str
    kind: str
    labels: tuple[str, ...]
    rate: float = 0.0
    channel_format: str = "string"
    metadata: Mapping[str, object] = field(default_factory=dict)


_MAKER = {"manufacturer": "Phasewatch", "format_version": VERSION}

ALERTS = StreamSpec(
    "Phasewatch alerts", "Alerts", ("stream", "kind", "level", "acknowledged"), metadata=_MAKER
)
DASHBOARD = StreamSpec("Phasewatch readings", "PhasewatchReadings", ("json",), metadata=_MAKER)
"""Everyone's Readings with their reasons, so that a dashboard needs one inlet for each scorer."""


@lru_cache(maxsize=2048)
def attention_spec(person: str, simulated: bool) -> StreamSpec:
    """One person's Readings as numbers, which any LSL program can plot."""
    metadata = {
        **_MAKER,
        "person": person,
        "simulated": str(simulated).lower(),
        "window_s": WINDOW_S,
        "score": "smoothed probability of focused, from 0 to 1; NaN when withheld",
        "states": ", ".join(f"{code:g} {state}" for state, code in _STATE_CODES.items()),
        "alerts": ", ".join(["0 none", *(f"{n:g} {kind}" for kind, n in _ALERT_CODES.items())]),
    }
    labels = ("score", "state", "quality", "drowsiness", "alert", "alert_level")
    return StreamSpec(f"{person} attention", "Attention", labels, 1 / HOP_S, "float32", metadata)


def attention_sample(row: ScoreRow) -> list[float]:
    """A sample of an ``attention_spec`` stream."""
    reading, alert = row
    return [
        math.nan if reading.score is None else reading.score,
        _STATE_CODES[reading.state],
        reading.quality,
        math.nan if reading.drowsiness is None else reading.drowsiness,
        _ALERT_CODES[alert.kind] if alert else 0.0,
        alert.level if alert else 0.0,
    ]


def alert_sample(step: Alert) -> list[str]:
    """A sample of ``ALERTS``."""
    return [step.stream, str(step.kind), str(step.level), str(step.acknowledged).lower()]


def dashboard_sample(reading: Reading, countdown: Countdown | None) -> list[str]:
    """A sample of ``DASHBOARD``. Its stamp is the Reading's time."""
    record = {name: getattr(reading, name) for name in Reading.__slots__ if name != "time"}
    return [json.dumps({"version": VERSION, "baseline": countdown, **record})]


def parse_dashboard_sample(text: str) -> tuple[Reading, Countdown | None]:
    """The inverse of ``dashboard_sample``, at time 0. ValueError says why there is none."""
    try:
        record = json.loads(text)
        is_newer = record["version"] > VERSION
        if not is_newer:
            return _reading(record), _countdown(record["baseline"])
    except (ValueError, TypeError, LookupError, RecursionError, OverflowError):
        raise ValueError("sends something that is no Reading. Check what publishes it") from None
    raise ValueError("comes from a newer Phasewatch. Upgrade this one")


def _reading(record: dict) -> Reading:
    score, drowsiness = (
        None if record[name] is None else _fraction(record[name])
        for name in ("score", "drowsiness")
    )
    state = State(record["state"])
    if (score is None) != (state is State.UNKNOWN):
        raise ValueError
    stream, reason = str(record["stream"]), str(record["reason"])
    flags = bool(record["simulated"]), bool(record["resting"])
    return Reading(
        0.0, stream, score, state, _fraction(record["quality"]), reason, drowsiness, *flags
    )


def _countdown(pair: list[float] | None) -> Countdown | None:
    if pair is None:
        return None
    left_s, total_s = map(float, pair)
    if not (0 <= left_s < math.inf and 0 < total_s < math.inf):
        raise ValueError
    return Countdown(left_s, total_s)


def _fraction(value: float) -> float:
    if not 0 <= value <= 1:
        raise ValueError
    return float(value)


OWN_MARKERS = "Phasewatch markers"
