"""Evidence of closed eyes, gathered over time: Page's cumulative sum.

Each hop adds how far the index stands above the person's usual, less an allowance, and the sum
never falls below zero. A clear closure reaches a threshold fast and a faint one later. What one
hop can add is capped, because open eyes have strong but short bursts of alpha too.
"""

import math
from typing import NamedTuple

import numpy as np

from brainnet.compiled import Held, kernel, step
from brainnet.eyes.lids import BLINK_S, DOWN
from brainnet.signal.conditioning import HOPS_A_SECOND

EVIDENCE, CLOSED_SHARE, BLINKS_PER_MINUTE, BLINK_LENGTH_S = range(4)
ALLOWANCE, MOST_GAIN = 2.0, 2.0
"""In standard deviations of the index with open eyes."""

_MINUTE = 60 * HOPS_A_SECOND
_LEAST_HOPS = 10 * HOPS_A_SECOND
_LID_GAIN = 1.0
_LEFT_BY_BLINK = 0.5
_MEMORY_HOPS, _LAG_HOPS = 2 * _MINUTE, 3 * HOPS_A_SECOND
_PATIENCE_HOPS = 3 * HOPS_A_SECOND
_MEAN, _VARIANCE, _COUNT = range(3)
_NOW, _BEGAN, _BLIND, _BLINKED, _DEAF_UNTIL = range(5)
_JUDGED, _CLOSED, _WATCHED, _BLINKS, _BLINK_MS = range(5)


class Scales(NamedTuple):
    """The running state of ``weigh_evidence``."""

    spread: float
    threshold: float
    alert_level: float
    usual: np.ndarray
    """The index with open eyes: its mean, its variance, and the hops that they rest on."""
    total: np.ndarray
    times: np.ndarray
    """In hops."""
    indices: np.ndarray
    """A ring. The usual level learns from a few seconds ago, so that it cannot follow a closure."""
    minute: np.ndarray
    """(_MINUTE, 5): a ring of what each hop held."""
    sums: np.ndarray


def new_scales(
    usual: tuple[float, float, int], spread: float, threshold: float, alert_level: float
) -> Scales:
    """The state before the first hop.

    ``spread`` is the standard deviation of most people's index. The evidence is scaled so that a
    sum of ``threshold`` reads as ``alert_level``, and it stops at 1.
    """
    return Scales(
        float(spread),
        float(threshold),
        float(alert_level),
        np.array(usual, np.float64),
        np.zeros(1),
        np.array([0, 0, 0, -_MINUTE, 0], np.int64),
        np.full(_LAG_HOPS, np.nan),
        np.zeros((_MINUTE, 5), np.int64),
        np.zeros(5, np.int64),
    )


def drop_evidence(scales: Scales, hops: int = 0) -> None:
    """Start the sum again, after this many hops. What is usual for the person is kept."""
    scales.total[0], scales.indices[:] = 0, np.nan
    scales.times[_DEAF_UNTIL] = scales.times[_NOW] + hops


@kernel
def weigh_evidence(held: Held, index: np.ndarray, lids: np.ndarray) -> np.ndarray:
    """From the results of ``measure_alpha`` and ``follow_lids`` to (hops, 4) signs, or NaN."""
    scales = held.state
    total, times, sums = scales.total, scales.times, scales.sums
    signs = np.full((len(index), 4), np.nan)
    for hop in range(len(index)):
        times[_NOW] += 1
        now, judged = times[_NOW], not math.isnan(index[hop])
        down, blink_s = lids[hop, DOWN] > 0, lids[hop, BLINK_S]
        listening = judged and now > times[_DEAF_UNTIL]
        times[_BLIND] = 0 if judged else times[_BLIND] + 1
        if times[_BLIND] > _PATIENCE_HOPS:
            total[0] = 0
        if blink_s > 0 and not down:
            total[0] *= _LEFT_BY_BLINK
            times[_BLINKED] = now
        gain = 0.0
        if listening:
            unit = _deviation(scales.usual[_VARIANCE], scales.spread)
            gain = (index[hop] - scales.usual[_MEAN]) / unit - ALLOWANCE
            gain = min(gain + _LID_GAIN * down, MOST_GAIN)
            ceiling = scales.threshold / scales.alert_level
            total[0] = min(max(total[0] + gain / HOPS_A_SECOND, 0), ceiling)
        _learn_usual(scales, index[hop] if listening else np.nan)
        _count_minute(scales, judged, gain, blink_s)

        if judged:
            signs[hop, EVIDENCE] = min(total[0] / scales.threshold * scales.alert_level, 1)
            if sums[_JUDGED] >= _LEAST_HOPS:
                signs[hop, CLOSED_SHARE] = sums[_CLOSED] / sums[_JUDGED]
        if sums[_WATCHED] >= _LEAST_HOPS and not math.isnan(blink_s):
            signs[hop, BLINKS_PER_MINUTE] = sums[_BLINKS] * _MINUTE / sums[_WATCHED]
            if sums[_BLINKS]:
                signs[hop, BLINK_LENGTH_S] = sums[_BLINK_MS] / sums[_BLINKS] / 1000
    return signs


def deviation(variance: float, spread: float) -> float:
    """Half the person's own and half most people's, since a short rest can give any variance."""
    return math.sqrt((variance + spread**2) / 2)


_deviation = step(deviation)


@step
def _learn_usual(scales: Scales, index: float) -> None:
    """Follow the open eyes' index as it drifts. Closed eyes stay closed, unless they blink."""
    usual, times = scales.usual, scales.times
    slot = times[_NOW] % _LAG_HOPS
    earlier, scales.indices[slot] = scales.indices[slot], index
    blinking = times[_NOW] - times[_BLINKED] < _LAG_HOPS
    if scales.total[0] > scales.threshold and not blinking:
        scales.indices[slot] = np.nan
    elif not math.isnan(earlier):
        limit = 3 * _deviation(scales.usual[_VARIANCE], scales.spread)
        change = min(max(earlier - usual[_MEAN], -limit), limit)
        usual[_COUNT] = min(usual[_COUNT] + 1, _MEMORY_HOPS)
        usual[_MEAN] += change / usual[_COUNT]
        usual[_VARIANCE] += (change * change - usual[_VARIANCE]) / usual[_COUNT]


@step
def _count_minute(scales: Scales, judged: bool, gain: float, blink_s: float) -> None:
    """A closure counts, from its start, once it is three quarters of the way to an alert."""
    minute, sums, times = scales.minute, scales.sums, scales.times
    now, slot = times[_NOW], times[_NOW] % _MINUTE
    for column in range(len(sums)):
        sums[column] -= minute[slot, column]
    minute[slot, _JUDGED], minute[slot, _CLOSED] = judged, 0
    minute[slot, _WATCHED], minute[slot, _BLINKS] = not math.isnan(blink_s), blink_s > 0
    minute[slot, _BLINK_MS] = round(1000 * blink_s) if blink_s > 0 else 0
    for column in range(len(sums)):
        sums[column] += minute[slot, column]
    if scales.total[0] >= 0.75 * scales.threshold:
        if gain > -ALLOWANCE / 2:
            for then in range(max(times[_BEGAN], now - _MINUTE) + 1, now + 1):
                minute[then % _MINUTE, _CLOSED] = minute[then % _MINUTE, _JUDGED]
                sums[_CLOSED] += minute[then % _MINUTE, _JUDGED]
        times[_BEGAN] = now
    elif scales.total[0] == 0:
        times[_BEGAN] = now
