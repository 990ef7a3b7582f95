"""The people of a manifest, and which of two labels counts as positive."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from brainnet.erp.selection import FEWEST_GROUPS
from calibration.data.manifest import BASELINE, Span, read_manifest
from devices.errors import InputError
from monitor.studies.p300.epoching import Epoching
from monitor.studies.p300.trials import Trials, load_trials
from monitor.studies.results import Progress

_NEGATIVE = re.compile(
    r"(control|healthy|innocent|na[iï]ve|unaware|normal|non|un)\w*\b.*|hc|ctrl|not?\b.*|0|false",
    re.IGNORECASE,
)


class Member(NamedTuple):
    """One person under one label."""

    subject: str
    label: str
    trials: Trials


def study_spans(manifest: Path) -> list[Span]:
    """A manifest's rows, without the resting references."""
    spans = [span for span in read_manifest(manifest) if span.label != BASELINE]
    if not spans:
        raise InputError(f"{manifest} lists only baselines. Add rows with the groups' labels.")
    return spans


def two_labels(spans: Sequence[Span], positive: str | None) -> tuple[str, str]:
    """The positive label and the other. By default a label like ``control`` is the other."""
    labels = list(dict.fromkeys(span.label for span in spans))
    if len(labels) != 2:
        raise InputError(
            f"Classification needs two labels, and the manifest has {len(labels)}: "
            f"{', '.join(map(repr, labels[:6]))}. List two groups."
        )
    return positive_first(sorted(labels, key=lambda x: bool(_NEGATIVE.fullmatch(x))), positive)


def positive_first(classes: Sequence[str], positive: str | None) -> tuple[str, str]:
    """Two classes, turned round if ``positive`` names the second."""
    first, second = classes
    if positive is None or positive.casefold() == first.casefold():
        return first, second
    if positive.casefold() != second.casefold():
        raise InputError(f"--positive {positive!r} is no class. Give {first!r} or {second!r}.")
    return second, first


def load_members(
    spans: Sequence[Span], events: Sequence[str], epoching: Epoching, report: Progress
) -> Iterator[Member]:
    """Each person's epochs under each of their labels, one at a time, to spare memory."""
    rows = defaultdict(list)
    for span in spans:
        rows[span.subject, span.label].append(span)
    owners: dict[bytes, tuple[str, str]] = {}
    for done, (who, own) in enumerate(rows.items()):
        report(done, len(rows))
        trials = load_trials(own, events, epoching)
        for epoch in trials.epochs.samples:
            owner = owners.setdefault(hashlib.blake2b(epoch.tobytes()).digest(), who)
            if owner != who:
                raise InputError(
                    f"{owner[0]} ({owner[1]}) and {who[0]} ({who[1]}) have the very same epochs, "
                    "which would be both trained and tested on. List each recording once."
                )
        yield Member(*who, trials)


def require_people(subjects: Sequence[str], labels: Sequence[str], classes: Sequence[str]) -> None:
    """Refuse a class with too few people to keep apart. There is a label for each subject."""
    for name in classes:
        people = {who for who, label in zip(subjects, labels, strict=True) if label == name}
        if len(people) < FEWEST_GROUPS:
            raise InputError(
                f"Keeping people apart needs {FEWEST_GROUPS} with enough clean epochs in each "
                f"class, and {name!r} has {len(people)}. List more people, or raise --reject."
            )
