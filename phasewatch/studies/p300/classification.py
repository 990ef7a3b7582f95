"""``erp classify``: how well each electrode's P300 features tell two classes apart."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from brainnet.erp.features import FEATURES, f_score
from brainnet.erp.folds import shuffle_groups, shuffle_within
from brainnet.erp.selection import (
    N_FOLDS,
    N_SPLITS,
    PAPER_FOLDS,
    Rates,
    cross_validate,
    permutation_test,
    pooled_folds,
    rates,
)
from monitor.console import Progress
from phasewatch.studies.p300.samples import Samples
from phasewatch.studies.p300.trials import CAUTION

_FEW_PEOPLE = 10


class Score(NamedTuple):
    """One electrode's result."""

    electrode: str
    accuracy: float
    sensitivity: float
    specificity: float
    n_features: int


class Tally(NamedTuple):
    """One person's, or one stretch's, averages of one class."""

    group: str
    label: str
    averages: int
    right: float


@dataclass(frozen=True, eq=False)
class ClassifyStudy:
    """The result. Everything but ``pooled`` and ``f_scores`` comes from held-out groups."""

    samples: Samples
    overall: Rates
    """With the electrode chosen inside each training fold."""
    splits: np.ndarray
    """The accuracy of each split into folds."""
    p_value: float | None
    null: np.ndarray
    """The accuracies with shuffled labels."""
    electrodes: list[Score]
    """The best first. ``n_features`` is the median of the folds' choices."""
    chosen: dict[str, float]
    """For each electrode that any fold chose, the share of folds that did."""
    curves: dict[str, np.ndarray]
    """For each electrode, the accuracy with 1, 2, ... features."""
    f_scores: dict[str, float]
    """At the best electrode, on all samples, the largest first."""
    tallies: list[Tally]
    pooled: list[Score] | None
    """By the paper's optimistic protocol, the best first."""
    notes: list[str]

    @property
    def protocol(self) -> str:
        kept = "stretches of time" if self.samples.one_person else "people"
        return f"{kept} kept apart, selection nested"

    @property
    def n_people(self) -> int:
        return 1 if self.samples.one_person else len({tally.group for tally in self.tallies})

    @property
    def simulated(self) -> bool:
        return self.samples.simulated

    def as_json(self) -> dict[str, Any]:
        return {
            **{name: float(value) for name, value in self.overall._asdict().items()},
            "p_value": self.p_value,
            "permutations": len(self.null),
            "protocol": self.protocol,
            "accuracy_by_split": self.splits.tolist(),
            "positive": self.samples.classes[0],
            "negative": self.samples.classes[1],
            "people": self.n_people,
            "averages": sum(tally.averages for tally in self.tallies),
            "window_s": self.samples.sampling.window_s,
            "chosen": self.chosen,
            "electrodes": {
                name: fields | {"accuracy_by_n_features": self.curves[name].round(4).tolist()}
                for name, fields in _by_name(self.electrodes).items()
            },
            "pooled": self.pooled
            and {
                "optimistic": True,
                "protocol": f"{PAPER_FOLDS} pooled folds, selection on the test data",
                **self.pooled[0]._asdict(),
                "electrodes": _by_name(self.pooled),
            },
            "simulated": self.simulated,
            "notes": [*self.notes, CAUTION],
        }


def median_accuracy(scores: list[Score]) -> float:
    """Over the electrodes."""
    return float(np.median([score.accuracy for score in scores]))


def study_classes(
    samples: Samples, n_permutations: int, pooled: bool, seed: int, report: Progress
) -> ClassifyStudy:
    """Cross-validate, then do so again with shuffled labels."""
    draws, positive, groups = samples.arrays()
    channels = samples.channels
    # With a fold for each group there is only one way to split.
    n_splits = N_SPLITS if groups.max() >= N_FOLDS or len(draws) > 1 else 1
    done = iter(range(1, n_splits + n_permutations + 1))

    def on_split() -> None:
        report(next(done), n_splits + n_permutations)

    nested = cross_validate(draws, positive, groups, n_splits, seed, on_split)
    right = nested.right.mean(axis=0)
    overall = rates(right, positive, groups)
    shuffle = shuffle_within if samples.by_event else shuffle_groups
    p_value, null = permutation_test(
        draws, positive, groups, shuffle, float(overall.accuracy), n_permutations, seed, on_split
    )
    electrodes = _ranked(
        channels,
        rates(nested.right_by_electrode.mean(axis=0), positive, groups),
        np.median(nested.n_features, axis=(0, 1)),
    )
    curves = rates(nested.right_by_count.mean(axis=0), positive, groups).accuracy
    best = channels.index(electrodes[0].electrode)
    f_scores = np.mean([f_score(features[:, best], positive) for features in draws], axis=0)
    choices = Counter(channels[i] for i in nested.electrode.ravel())
    shares = np.split(right, np.cumsum([part.n_averages for part in samples.parts])[:-1])
    notes = list(samples.notes)
    if not samples.one_person and groups.max() + 1 < _FEW_PEOPLE:
        notes.append(f"With only {groups.max() + 1} people, these figures are very uncertain.")
    return ClassifyStudy(
        samples=samples,
        overall=overall,
        splits=rates(nested.right, positive, groups).accuracy,
        p_value=p_value if n_permutations else None,
        null=null,
        electrodes=electrodes,
        chosen={name: count / choices.total() for name, count in choices.most_common()},
        curves=dict(zip(channels, curves, strict=True)),
        f_scores={FEATURES[i]: float(f_scores[i]) for i in np.argsort(-f_scores)},
        tallies=[
            Tally(part.group, part.label, len(share), float(share.mean()))
            for part, share in zip(samples.parts, shares, strict=True)
        ],
        pooled=_pooled(channels, pooled_folds(draws[0], positive, seed)) if pooled else None,
        notes=notes,
    )


def _pooled(channels: tuple[str, ...], found: Rates) -> list[Score]:
    best = found.accuracy.argmax(axis=1)
    return _ranked(channels, Rates(*(x[np.arange(len(best)), best] for x in found)), best + 1)


def _ranked(channels: tuple[str, ...], found: Rates, n_features: np.ndarray) -> list[Score]:
    scores = [
        Score(name, float(accuracy), float(sensitivity), float(specificity), round(count))
        for name, accuracy, sensitivity, specificity, count in zip(
            channels, *found, n_features.tolist(), strict=True
        )
    ]
    return sorted(scores, key=lambda score: -score.accuracy)


def _by_name(scores: list[Score]) -> dict[str, dict[str, Any]]:
    return {name: dict(zip(Score._fields[1:], rest, strict=True)) for name, *rest in scores}
