"""What ``erp classify`` learns from: the features of averages of a few epochs each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from brainnet.erp.features import FEATURE_WINDOW_S, erp_features
from brainnet.erp.selection import N_FOLDS
from calibration.data.manifest import Span
from calibration.data.spans import has_manifest_header
from devices.errors import InputError
from monitor.studies.p300.cohort import (
    load_members,
    positive_first,
    require_people,
    study_spans,
    two_labels,
)
from monitor.studies.p300.epoching import Epoching
from monitor.studies.p300.runs import shared_channels
from monitor.studies.p300.trials import Count, Trials, load_trials, whole_files
from monitor.studies.results import Progress, gather_notes


class Part(NamedTuple):
    """The samples of one class from one person, or from one stretch of time."""

    group: str
    label: str
    channels: tuple[str, ...]
    features: np.ndarray
    """(averages, channels, features)"""


@dataclass(frozen=True, eq=False)
class Samples:
    """Everything that is classified."""

    parts: list[Part]
    classes: tuple[str, str]
    """The positive one first."""
    by_event: bool
    """Whether the classes are two events, rather than a manifest's labels."""
    one_person: bool
    size: int
    """Epochs in each average."""
    epoching: Epoching
    counts: list[Count]
    notes: list[str]
    simulated: bool

    @property
    def channels(self) -> tuple[str, ...]:
        return shared_channels([part.channels for part in self.parts])

    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The ``features``, ``positive`` and ``groups`` of `brainnet.erp.selection`."""
        channels, sizes = self.channels, [len(part.features) for part in self.parts]
        features = [p.features[:, [p.channels.index(c) for c in channels]] for p in self.parts]
        positive = [part.label == self.classes[0] for part in self.parts]
        groups = np.unique([part.group for part in self.parts], return_inverse=True)[1]
        return np.concatenate(features), np.repeat(positive, sizes), np.repeat(groups, sizes)


def load_samples(
    paths: Sequence[Path],
    events: Sequence[str],
    epoching: Epoching,
    size: int,
    positive: str | None,
    report: Progress,
) -> Samples:
    """Averages of ``size`` epochs. One event classifies a manifest's labels, and two the events."""
    if len(events) > 2:
        raise InputError("Name one event to classify groups, or two to tell those events apart.")
    is_manifest = len(paths) == 1 and has_manifest_header(paths[0])
    if len(events) == 1:
        if not is_manifest and (paths[1:] or paths[0].suffix.lower() != ".csv"):
            raise InputError(
                "Classifying groups needs one manifest, a CSV file with file,subject,label. "
                "To classify within a recording, name two events."
            )
        spans = study_spans(paths[0])
        return _people(spans, events, two_labels(spans, positive), epoching, size, report)
    spans = study_spans(paths[0]) if is_manifest else whole_files(paths)
    if len({span.subject for span in spans}) == 1:
        return _one_person(load_trials(spans, events, epoching), epoching, size, positive)
    spans = [replace(span, label="events") for span in spans]
    return _people(spans, events, positive_first(events, positive), epoching, size, report)


def _people(
    spans: Sequence[Span],
    events: Sequence[str],
    classes: tuple[str, str],
    epoching: Epoching,
    size: int,
    report: Progress,
) -> Samples:
    by_event, rng = len(events) == 2, np.random.default_rng(0)
    parts, counts, notes, simulated = [], [], [], False
    for subject, label, trials in load_members(spans, events, epoching, report):
        trials.require_until(FEATURE_WINDOW_S[1])
        counts += trials.counts.values()
        simulated |= trials.simulated
        shortage = trials.shortage(size)
        notes.append((subject, [f"Left out. {shortage}"] if shortage else trials.notes))
        for event in () if shortage else events:
            epochs = rng.permutation(trials.of(event)) if by_event else trials.of(event)
            parts.append(_part(subject, event if by_event else label, trials, epochs, size))
    require_people([part.group for part in parts], [part.label for part in parts], classes)
    remarks = gather_notes(notes)
    shared = shared_channels([part.channels for part in parts])
    if lacking := sorted({name for part in parts for name in part.channels} - set(shared)):
        remarks.append(f"Not classified, as some people lack them: {', '.join(lacking)}.")
    return Samples(parts, classes, by_event, False, size, epoching, counts, remarks, simulated)


def _one_person(trials: Trials, epoching: Epoching, size: int, positive: str | None) -> Samples:
    """Stretches of time stand in for people, so that neighbouring epochs stay in one fold."""
    trials.require_until(FEATURE_WINDOW_S[1])
    trials.require(N_FOLDS * size, "Record more trials, or lower --average")
    rng = np.random.default_rng(0)
    # Consecutive epochs of the commoner event overlap more, which alone would give it away.
    parts = [
        _part(f"stretch {number}", event, trials, rng.permutation(stretch), size)
        for event in trials.counts
        for number, stretch in enumerate(np.array_split(trials.of(event), N_FOLDS), 1)
    ]
    classes = positive_first(sorted(trials.counts, key=lambda e: trials.counts[e].found), positive)
    counts = list(trials.counts.values())
    return Samples(
        parts, classes, True, True, size, epoching, counts, list(trials.notes), trials.simulated
    )


def _part(group: str, label: str, trials: Trials, epochs: np.ndarray, size: int) -> Part:
    whole = epochs[: len(epochs) // size * size].reshape(-1, size, *epochs.shape[1:])
    features = erp_features(whole.mean(axis=1, dtype=np.float64), trials.epochs.times)
    return Part(group, label, trials.channels, features)
