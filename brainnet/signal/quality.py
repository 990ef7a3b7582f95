"""The faults of each electrode, hop by hop.

Amplifiers and people differ several-fold in amplitude, so most limits come in pairs: one against
the channel's own past or its peers, which catches a change, and one in µV, which keeps a very
quiet channel from being blamed for little.
"""

import math
from typing import NamedTuple

import numpy as np

from brainnet.compiled import step
from brainnet.signal.conditioning import CLIPPED, LEVEL_UV, MAINS_UV2, MISSING, RANGE_UV, REPEATING
from brainnet.signal.faults import Fault
from brainnet.signal.vitals import (
    BETA,
    HIGH,
    HIGH_TO_BETA_OF_WHITE_NOISE,
    NEAREST_UV2,
    PEAK_UV,
    TOTAL,
)
from brainnet.stages import Given, stage

BLINK_PRONE_UV = 500.0
"""A channel whose peak limit is at least this is close enough to the eyes to show blinks."""

_SETTLING_HOPS = 8
"""Until then the filters and the spectrum still hold the time before the first sample."""
_LEARNING_HOPS = 10
_HOLD_HOPS = 5
_CHRONIC_HOPS = 50
"""A head does not keep moving this long; a loose electrode does."""
_MOST_LOST = 0.11

# Rows of the running averages: the share of samples lost over about a window, powers over about
# two seconds, and the logarithms of the usual powers over about twenty.
_LOST, _TOTAL, _BETA, _HIGH, _MAINS, _USUAL_TOTAL, _USUAL_HIGH = range(7)
_HELD, _HOLD, _WILD = range(3)


class Inspector(NamedTuple):
    """The running state of ``find_faults``."""

    hops: np.ndarray
    peak_limits_uv: np.ndarray
    averages: np.ndarray
    timers: np.ndarray
    """(3, channels): the faults being held, hops left to hold them, and hops over the limit."""


def new_inspector(peak_limits_uv: np.ndarray) -> Inspector:
    """The state before the first hop, given each site's largest peak that is EEG or a blink."""
    n_channels = len(peak_limits_uv)
    return Inspector(
        np.zeros(1, np.int64),
        np.asarray(peak_limits_uv, np.float64),
        np.zeros((7, n_channels)),
        np.zeros((3, n_channels), np.int64),
    )


@stage
def find_faults(given: Given, n_hops: int) -> int:
    """Judge each hop by the measures of ``condition`` and ``measure_vitals``.

    It fills in ``Fault`` bits, (hops, channels), twice: all that were found, and those that make
    the channel unusable. A blink never does, nor does hum that leaves the EEG readable.
    """
    (hops, limits, averages, timers), raw, vitals, found, disabling = given[0]
    n_channels = len(limits)
    for hop in range(n_hops):
        hops[0] += 1
        age = hops[0] - _SETTLING_HOPS
        log_total, log_high, n_live = _update_averages(raw, vitals, hop, averages, age)
        for channel in range(n_channels):
            faults = _raw_faults(raw, hop, channel, averages[_LOST, channel])
            wild = vitals[hop, PEAK_UV, channel] > limits[channel]
            wildness = timers[_WILD, channel] + (4 if wild else -1)
            timers[_WILD, channel] = min(max(wildness, 0), 2 * _CHRONIC_HOPS)
            if wild:
                chronic = timers[_WILD, channel] > _CHRONIC_HOPS + 20
                faults |= Fault.NOISY.value if chronic else Fault.MOVEMENT.value
            notices = 0
            if age > 0:
                peers = math.exp(log_total / n_live), math.exp(log_high / n_live)
                blink_prone = limits[channel] >= BLINK_PRONE_UV
                faults |= _signal_faults(vitals, hop, channel, averages, peers, blink_prone, age)
                notices = _notices(vitals, hop, channel, averages, blink_prone)
                _learn_usual(vitals, hop, channel, averages, faults | notices, age)

            if faults:
                timers[_HELD, channel], timers[_HOLD, channel] = faults, _HOLD_HOPS
            elif timers[_HOLD, channel]:
                timers[_HOLD, channel] -= 1
                faults = timers[_HELD, channel]
            disabling[hop, channel] = faults
            found[hop, channel] = faults if faults else notices
    return n_hops


@step
def _update_averages(
    raw: np.ndarray, vitals: np.ndarray, hop: int, averages: np.ndarray, age: int
) -> tuple[float, float, int]:
    """Also sums the log powers of the live channels, for a mean that one wild one barely moves."""
    weight = max(1 / max(age, 1), 0.05)
    log_total = log_high = 0.0
    n_live = 0
    for channel in range(averages.shape[1]):
        lost = averages[_LOST, channel]
        # The cap lets a channel come back soon after a long loss.
        lost = min(lost + (raw[hop, MISSING, channel] - lost) / 30, 1.2 * _MOST_LOST)
        averages[_LOST, channel] = lost if lost > 1e-9 else 0.0
        averages[_MAINS, channel] += 0.2 * (
            raw[hop, MAINS_UV2, channel] - averages[_MAINS, channel]
        )
        for row, vital in (_TOTAL, TOTAL), (_BETA, BETA), (_HIGH, HIGH):
            # Averages fall faster than they decay, so that a huge artifact is soon forgotten.
            now = vitals[hop, vital, channel] + 1e-12
            average = min(averages[row, channel], 25 * now)
            averages[row, channel] = average + weight * (now - average)
        if averages[_TOTAL, channel] > 0.5:
            log_total += math.log(averages[_TOTAL, channel])
            log_high += math.log(averages[_HIGH, channel])
            n_live += 1
    return log_total, log_high, max(n_live, 1)


@step
def _raw_faults(raw: np.ndarray, hop: int, channel: int, lost: float) -> int:
    if lost > _MOST_LOST or np.isnan(raw[hop, LEVEL_UV, channel]):
        return Fault.MISSING.value
    if raw[hop, RANGE_UV, channel] == 0:
        far_out = abs(raw[hop, LEVEL_UV, channel]) > 900
        return Fault.RAILED.value if far_out else Fault.FLAT.value
    if raw[hop, CLIPPED, channel] > 0.2 and raw[hop, RANGE_UV, channel] > 150:
        return Fault.RAILED.value
    # Bridging a loss repeats the signal too.
    if raw[hop, REPEATING, channel] and not raw[hop, MISSING, channel]:
        return Fault.REPEATING.value
    return 0


@step
def _signal_faults(
    vitals: np.ndarray,
    hop: int,
    channel: int,
    averages: np.ndarray,
    peers: tuple[float, float],
    blink_prone: bool,
    age: int,
) -> int:
    """Limits are on power, so 3**2 is three times the amplitude, or 3 µV RMS."""
    total, high = vitals[hop, TOTAL, channel], vitals[hop, HIGH, channel]
    steady_total = averages[_TOTAL, channel]
    mains = averages[_MAINS, channel]
    peers_total, peers_high = peers
    if mains > 100**2 * steady_total or (total < 1.3**2 and mains > 10**2 * max(total, 0.25)):
        return Fault.MAINS.value
    if total < 0.6**2 or (steady_total < 1.5**2 and steady_total < peers_total / 8**2):
        return Fault.FLAT.value

    faults = 0
    distance = vitals[hop, NEAREST_UV2, channel]
    if distance < 0.7 and distance < 0.005 * steady_total:
        faults |= Fault.BRIDGED.value
    if not blink_prone and steady_total > max(30**2, 4**2 * peers_total):
        faults |= Fault.NOISY.value

    if _is_muscle(total, high, channel, averages, peers_high, age):
        faults |= Fault.MUSCLE.value
    return faults


@step
def _is_muscle(
    total: float, high: float, channel: int, averages: np.ndarray, peers_high: float, age: int
) -> bool:
    if high < 0.02 * total:  # The edge of a blink or a pop.
        return False
    if high > 22**2:
        return True
    if age <= _LEARNING_HOPS:
        return False
    steady, usual = averages[_HIGH, channel], math.exp(averages[_USUAL_HIGH, channel])
    clench = high > max(12**2, 3**2 * usual)
    # A small rise matters only if it lasts: a twitch hardly weighs in a 3 s window.
    tension = min(steady, 1.5 * high) > max(3.5**2, 5 * usual)
    # Tension from the very start is the channel's usual. Its spectrum gives it away: EEG power
    # falls with frequency, and muscle's rises through these bands.
    rising = steady > max(7**2, 3 * HIGH_TO_BETA_OF_WHITE_NOISE * averages[_BETA, channel])
    habit = min(steady, 3 * high) > 5**2 and (rising or steady > 3**2 * peers_high)
    return clench or tension or habit


@step
def _notices(
    vitals: np.ndarray, hop: int, channel: int, averages: np.ndarray, blink_prone: bool
) -> int:
    """What an operator should see, though the channel stays in use."""
    notices = 0
    if averages[_MAINS, channel] > max(30**2, 5**2 * averages[_TOTAL, channel]):
        notices |= Fault.MAINS.value
    peak = vitals[hop, PEAK_UV, channel]
    if blink_prone and peak > 60 and peak**2 > 3.5**2 * math.exp(averages[_USUAL_TOTAL, channel]):
        notices |= Fault.BLINK.value
    return notices


@step
def _learn_usual(
    vitals: np.ndarray, hop: int, channel: int, averages: np.ndarray, faults: int, age: int
) -> None:
    """Follow the channel's usual power. Minutes of tension are needed to pass for usual."""
    weight = max(1 / age, 0.005)
    if age > _LEARNING_HOPS and faults & ~Fault.MAINS.value:
        if not faults & Fault.MUSCLE.value:
            return
        weight = 0.0002
    for row, vital in (_USUAL_TOTAL, TOTAL), (_USUAL_HIGH, HIGH):
        # The floor keeps a dead channel from making its return look like muscle.
        power = max(vitals[hop, vital, channel], 0.5)
        if age <= _LEARNING_HOPS and faults & (
            Fault.FLAT.value | Fault.RAILED.value | Fault.MISSING.value
        ):
            power = 100.0
        averages[row, channel] += weight * (math.log(power) - averages[row, channel])
