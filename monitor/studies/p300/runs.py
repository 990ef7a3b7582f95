"""Epochs before screening: cut from each recording, joined, and put on the chosen reference."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from brainnet.erp.epochs import EARLY_BASELINE_S, Epochs, cut_epochs
from brainnet.erp.rejection import screen
from brainnet.erp.seams import trial_limits
from calibration.data.manifest import Span
from devices.electrodes.labels import standard_name
from devices.errors import InputError
from monitor.studies.eeg import MAX_LOADED_VALUES, Eeg
from monitor.studies.events import find_onsets
from monitor.studies.p300.epoching import AVERAGE, Epoching

_LONGEST_GAP_S = 0.1


class Run(NamedTuple):
    """Epochs in the order in which they were recorded."""

    epochs: Epochs
    kinds: np.ndarray
    """(epochs,): which of the events each one follows."""
    channels: tuple[str, ...]


def cut_run(
    eeg: Eeg, spans: Sequence[Span], events: Sequence[str], epoching: Epoching
) -> tuple[Run | None, list[str]]:
    """The epochs that begin inside ``spans``, if there are any, and notes on them."""
    found = [find_onsets(event, eeg.events) for event in events]
    onsets = np.concatenate(found)
    within = onsets[(onsets >= 0) & (onsets < len(eeg.times))]
    if len(np.unique(within)) < len(within):
        raise ValueError("Two of the named events mark the same moment.")
    trial = trial_limits(eeg.samples, eeg.rate, onsets)
    at_s = eeg.times.take(onsets, mode="clip").clip(0)
    listed = np.any([(at_s >= s.start_s) & (at_s < (s.stop_s or math.inf)) for s in spans], axis=0)
    order = np.flatnonzero(listed)[np.argsort(onsets[listed])]
    if not order.size:
        return None, []
    onsets, kinds = onsets[order], np.repeat(np.arange(len(events)), list(map(len, found)))[order]
    length = (epoching.window_s[1] - epoching.window_s[0]) * min(eeg.rate, 500)
    if len(onsets) * len(eeg.channels) * length > MAX_LOADED_VALUES / 4:
        raise ValueError(f"{len(onsets):,} epochs of this length are too many to study at once.")

    epochs = cut_epochs(eeg.samples, eeg.rate, onsets, epoching.window_s, epoching.band_hz, trial)
    epochs.samples[_across_gaps(eeg, onsets, epochs.times) | (onsets < 0)] = np.nan
    notes = []
    if trial:
        notes.append(
            f"The recording is {(trial[1] - trial[0]) / eeg.rate:g} s trials joined end to end, "
            "so each was filtered alone, with no high-pass."
        )
    if epochs.times[0] > -EARLY_BASELINE_S:
        notes.append(
            "Little or nothing precedes the event, so the baseline is the epoch's first "
            f"{1000 * EARLY_BASELINE_S:g} ms."
        )
    return Run(epochs, kinds, eeg.channels), notes


def join_runs(runs: Sequence[Run], source: str) -> Run:
    """One after the other, on the channels that they share."""
    first = runs[0].epochs
    for epochs, _, _ in runs:
        if epochs.times.shape != first.times.shape or abs(epochs.rate / first.rate - 1) > 0.005:
            raise InputError(f"{source} differ in rate or trial length. Study them one at a time.")
    channels = shared_channels([run.channels for run in runs])
    samples = [run.epochs.samples[:, [run.channels.index(c) for c in channels]] for run in runs]
    kinds = np.concatenate([run.kinds for run in runs])
    return Run(replace(first, samples=np.concatenate(samples)), kinds, channels)


def shared_channels(montages: Sequence[Sequence[str]]) -> tuple[str, ...]:
    """The channels that every recording has, in the order of the first."""
    shared = tuple(name for name in montages[0] if all(name in other for other in montages))
    if not shared:
        raise InputError("The recordings share no usable electrode. Use one montage throughout.")
    return shared


def choose_channels(run: Run, epoching: Epoching, source: str) -> Run:
    """Subtract the new reference, and drop the excluded channels."""
    samples, names = run.epochs.samples, np.array(run.channels)
    kept = ~np.isin(names, _spelled(epoching.exclude))
    reference = np.isin(names, _spelled(epoching.reference))
    if epoching.reference == AVERAGE and kept.any():
        reference[kept] = ~screen(samples[:, kept]).bad_channels
    elif reference.sum() < len(set(epoching.reference)):
        raise InputError(
            f"{source} has no signal at some of {', '.join(epoching.reference)}. "
            f"For --reference, choose average, or from {', '.join(run.channels[:20])}."
        )
    if reference.any():
        samples = samples - samples[:, reference].mean(axis=1, keepdims=True)
    if reference.sum() == 1:
        kept &= ~reference
    if not kept.any():
        raise InputError(f"No channel of {source} is left. Check --exclude and --reference.")
    epochs = replace(run.epochs, samples=samples[:, kept])
    return Run(epochs, run.kinds, tuple(names[kept].tolist()))


def unknown_channels(names: Sequence[str], channels: Sequence[str]) -> list[str]:
    """Those of the names that a user typed which mean none of the channels."""
    return [name for name in names if not set(_spelled([name])) & set(channels)]


def _spelled(names: Sequence[str]) -> list[str]:
    return [*names, *(standard_name(name) or name for name in names)]


def _across_gaps(eeg: Eeg, onsets: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Stamps that come in bursts stretch many epochs a little; an outage stretches a few a lot."""
    ends = onsets[:, None] + np.round(times[[0, -1]] * eeg.rate).astype(int)
    stamped_s = np.diff(eeg.times.take(ends, mode="clip"))[:, 0]
    late_s = stamped_s - np.median(stamped_s)
    return late_s > max(_LONGEST_GAP_S, 6 * np.median(np.abs(late_s)))
