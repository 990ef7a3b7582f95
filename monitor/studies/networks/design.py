"""Who is compared with whom: a manifest's rows as two conditions, paired or not."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from calibration.data.manifest import BASELINE, Span
from devices.errors import InputError


@dataclass(frozen=True)
class Unit:
    """All of one person's EEG in one condition. It gives one network, however many rows it has."""

    subject: str
    condition: str
    spans: tuple[Span, ...]


@dataclass(frozen=True)
class Design:
    """Differences are the second condition minus the first."""

    conditions: tuple[str, str]
    groups: tuple[tuple[Unit, ...], tuple[Unit, ...]]
    """If paired, both have the same people in the same order."""
    paired: bool
    notes: tuple[str, ...]


def find_design(
    spans: Sequence[Span], conditions: Sequence[str] | None = None, paired: bool | None = None
) -> Design:
    """By default the two labels besides ``baseline``, paired if most people have both."""
    first, second = _two_conditions(spans, conditions)
    rows: dict[str, dict[str, list[Span]]] = {first: defaultdict(list), second: defaultdict(list)}
    for span in dict.fromkeys(spans):
        if span.label in rows:
            rows[span.label][span.subject].append(span)
    everyone = list(rows[first] | rows[second])
    both = [name for name in everyone if name in rows[first] and name in rows[second]]
    single = [name for name in everyone if name not in both]

    notes, left_out = [], []
    if paired is None and len(both) < len(single):
        paired, left_out = False, both
    elif paired is not False:
        paired, left_out = True, single
    elif both:
        notes.append(
            f"{len(both)} subjects are in both conditions, and are tested as different people."
        )
    if left_out:
        why = "one condition only" if paired else "both conditions of an unpaired test"
        notes.append(f"Left out for being in {why}: {', '.join(left_out)}.")
    one, other = (
        tuple(
            Unit(name, label, tuple(rows[label][name]))
            for name in everyone
            if name in rows[label] and name not in left_out
        )
        for label in (first, second)
    )
    if paired and len(one) < 2:
        raise InputError(
            f"A paired test needs two people or more with both '{first}' and '{second}', and the "
            f"manifest has {len(one)}. Add people{', or use --unpaired' if single else ''}."
        )
    if min(len(one), len(other)) < 2:
        raise InputError(
            f"A test needs two people or more in each condition, and '{first}' has {len(one)} "
            f"and '{second}' has {len(other)}. Add people to the manifest."
        )
    return Design((first, second), (one, other), paired, tuple(notes))


def _two_conditions(spans: Sequence[Span], asked: Sequence[str] | None) -> tuple[str, str]:
    labels = {span.label.casefold(): span.label for span in spans}
    if asked is None:
        chosen = [label for label in labels.values() if label != BASELINE]
    else:
        chosen = [labels.get(name.strip().casefold(), "") for name in asked]
    if len(chosen) != 2 or not all(chosen) or chosen[0] == chosen[1]:
        remedy = "Name two with --conditions FIRST,SECOND" if len(labels) > 1 else "Add a second"
        raise InputError(
            f"A comparison needs two conditions, and the manifest's labels are: "
            f"{', '.join(list(labels.values())[:20])}. {remedy}."
        )
    return chosen[0], chosen[1]
