"""From the faults of single electrodes to a verdict on the whole window."""

import math
from typing import NamedTuple

import numpy as np

from brainnet.signal.conditioning import MISSING
from brainnet.signal.faults import Fault, WindowStatus
from brainnet.signal.vitals import BETA, SLOW
from brainnet.stages import Given, stage

_LEAST_USABLE = 0.6
# Muscle and movement that show at this share of the sites, and at two at least, reach the others
# too, below the limits. Leaving out the worst sites would not be enough.
_WIDESPREAD_MUSCLE, _WIDESPREAD_MOVEMENT = 0.15, 0.25


class Screen(NamedTuple):
    """The running state of ``screen``."""

    columns: np.ndarray
    """(sites,): each site's channel, or -1 where the source lacks it."""
    weights: np.ndarray
    """(sites,): of each site in the slow-wave index."""
    counts: np.ndarray
    """Hops so far; hops until muscle and movement leave the window; the episode; its verdict."""
    taints: np.ndarray
    """(2, sites): hops until each site's window is clean again, and the fault that spoiled it."""
    slow_waves: np.ndarray
    """(window, 2): a ring of each hop's slow-wave index and share of samples lost."""
    span: int
    """Hops from a conditioned sample to the last window that holds it."""
    fill: int


class Screened(NamedTuple):
    """A row for each hop."""

    verdicts: np.ndarray
    scorable: np.ndarray
    episodes: np.ndarray
    """Rises whenever the verdict or a cause changes."""
    causes: np.ndarray
    """(hops, sites): the ``Fault`` bits that make a site unusable in this window."""
    usable: np.ndarray
    quality: np.ndarray
    slow_wave: np.ndarray


def new_screen(
    columns: np.ndarray, weights: np.ndarray, window_hops: int, span_hops: int, fill_hops: int
) -> Screen:
    """The state before the first hop. The first window is complete at hop number ``fill_hops``."""
    return Screen(
        np.asarray(columns, np.int64),
        np.asarray(weights, np.float64),
        np.array([0, 0, 0, 0, -1]),
        np.zeros((2, len(columns)), np.int64),
        np.zeros((window_hops, 2)),
        span_hops,
        fill_hops,
    )


def new_screened(n_hops: int, n_sites: int) -> Screened:
    """Room for the results of ``screen``."""
    return Screened(
        verdicts=np.zeros(n_hops, np.int64),
        scorable=np.zeros(n_hops, np.bool_),
        episodes=np.zeros(n_hops, np.int64),
        causes=np.zeros((n_hops, n_sites), np.uint16),
        usable=np.zeros((n_hops, n_sites), np.bool_),
        quality=np.zeros(n_hops),
        slow_wave=np.zeros(n_hops),
    )


@stage
def screen(given: Given, n_hops: int) -> int:
    """Judge the window that ends at each hop, and fill in a ``Screened``."""
    state, found, disabling, raw, vitals, screened = given[0]
    columns, weights, counts, taints, slow_waves, span, fill = state
    verdicts, scorable, episodes, causes, usable, quality, slow_wave = screened
    n_sites = len(columns)
    for hop in range(n_hops):
        n_present = n_usable = n_humming = n_muscle = n_moving = 0
        slowness = weight = lost = 0.0
        changed = False
        for site in range(n_sites):
            channel = columns[site]
            if channel < 0:
                continue
            n_present += 1
            faults, before = disabling[hop, channel], taints[1, site]
            taints[0, site] = span if faults else max(taints[0, site] - 1, 0)
            if faults or not taints[0, site]:
                taints[1, site] = faults
            changed |= taints[1, site] != before
            causes[hop, site] = taints[1, site]
            n_moving += faults & (Fault.MOVEMENT.value | Fault.NOISY.value) == Fault.MOVEMENT.value
            n_muscle += faults & (Fault.MUSCLE.value | Fault.NOISY.value) == Fault.MUSCLE.value
            usable[hop, site] = not taints[0, site]
            if usable[hop, site]:
                n_usable += 1
                n_humming += found[hop, channel] & Fault.MAINS.value > 0
                lost += raw[hop, MISSING, channel]
                slow, beta = vitals[hop, SLOW, channel], vitals[hop, BETA, channel]
                slowness += weights[site] * math.log((slow + 1e-6) / (beta + 1e-6))
                weight += weights[site]

        tense = n_muscle >= max(2, _WIDESPREAD_MUSCLE * n_present)
        moving = n_moving >= max(2, _WIDESPREAD_MOVEMENT * n_present)
        counts[1] = span if tense else max(counts[1] - 1, 0)
        counts[2] = span if moving else max(counts[2] - 1, 0)
        slot = counts[0] % len(slow_waves)
        slow_waves[slot, 0] = slowness / weight if n_usable else 0.0
        slow_waves[slot, 1] = lost / max(n_usable, 1)
        counts[0] += 1

        verdict = WindowStatus.SCORABLE.value
        if counts[2]:
            verdict = WindowStatus.MOVEMENT.value
        elif counts[1]:
            verdict = WindowStatus.MUSCLE.value
        elif n_usable < max(_LEAST_USABLE * n_present, 1):
            verdict = WindowStatus.ELECTRODES.value
        elif counts[0] < fill:
            verdict = WindowStatus.FILLING.value
        counts[3] += changed or verdict != counts[4]
        counts[4] = verdicts[hop] = verdict
        episodes[hop] = counts[3]
        scorable[hop] = verdict == WindowStatus.SCORABLE.value

        slowness = lost = 0.0
        for slot in range(len(slow_waves)):
            slowness += slow_waves[slot, 0] / len(slow_waves)
            lost += slow_waves[slot, 1] / len(slow_waves)
        slow_wave[hop] = slowness
        share = (n_usable - 0.2 * n_humming) / max(n_present, 1) * (1 - lost)
        quality[hop] = min(share, 0.3) if counts[1] or counts[2] else share
    return n_hops
