"""``cit classify``: who knows the probe, from the two indices, with people kept apart."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import beta

from brainnet.erp.concealed import (
    FEWEST_NODES,
    concealment_index,
    response_test,
    stimulus_networks,
)
from brainnet.erp.folds import deal_folds
from brainnet.erp.selection import rates
from devices.errors import InputError
from monitor.studies.p300.cohort import (
    load_members,
    require_people,
    study_spans,
    two_labels,
)
from monitor.studies.p300.concealed import CIT_CAUTION, FEWEST_EPOCHS, slow_epochs
from monitor.studies.p300.epoching import Epoching
from monitor.studies.p300.trials import Trials
from monitor.studies.results import Progress, gather_notes

TITLES = {"quantum_gate": "Quantum-gate network", "svm": "SVM"}
_MOST_FOLDS = 10
_INDEX_RANGE = (0.01, 100.0)


class Case(NamedTuple):
    """One person under one label."""

    subject: str
    label: str
    clustering_index: float
    path_length_index: float
    p_value: float
    """That of ``cit test``. No classifier sees it."""


class Outcome(NamedTuple):
    """One classifier's results on held-out people."""

    accuracy: float
    sensitivity: float
    specificity: float
    interval: tuple[float, float]
    """Clopper and Pearson's 95 %, as if each person were one independent trial."""
    predictions: list[str]


@dataclass(frozen=True, eq=False)
class CitGroupStudy:
    """The result."""

    classes: tuple[str, str]
    """The positive one first."""
    cases: list[Case]
    outcomes: dict[str, Outcome]
    n_folds: int
    epoching: Epoching
    notes: list[str]
    simulated: bool

    @property
    def n_people(self) -> int:
        return len({case.subject for case in self.cases})

    def as_json(self) -> dict[str, Any]:
        return {
            "accuracy": self.outcomes["quantum_gate"].accuracy,
            **{name: outcome._asdict() for name, outcome in self.outcomes.items()},
            "protocol": f"people kept apart, {self.n_folds} folds",
            "positive": self.classes[0],
            "negative": self.classes[1],
            "people": self.n_people,
            "cases": [case._asdict() for case in self.cases],
            "simulated": self.simulated,
            "notes": [*self.notes, CIT_CAUTION],
        }


def study_group(
    manifest: Path,
    events: Sequence[str],
    epoching: Epoching,
    positive: str | None,
    report: Progress,
) -> CitGroupStudy:
    """Classify a manifest's two labels. ``events`` are in the order of ``ROLES``."""
    spans = study_spans(manifest)
    classes = two_labels(spans, positive)
    cases, notes, simulated = [], [], False
    for subject, label, trials in load_members(spans, events, epoching, report):
        if len(trials.channels) < FEWEST_NODES:
            raise InputError(
                f"A network needs {FEWEST_NODES} channels, and {trials.source} has "
                f"{len(trials.channels)}. Use `phasewatch cit test`, which needs only one."
            )
        simulated |= trials.simulated
        shortage = trials.shortage(FEWEST_EPOCHS)
        notes.append((subject, [f"Left out. {shortage}"] if shortage else trials.notes))
        if not shortage:
            cases.append(measure_case(subject, label, trials))
    require_people([case.subject for case in cases], [case.label for case in cases], classes)
    outcomes, n_folds = classify_cases(cases, classes)
    return CitGroupStudy(
        classes, cases, outcomes, n_folds, epoching, gather_notes(notes), simulated
    )


def measure_case(subject: str, label: str, trials: Trials) -> Case:
    """An index is held between 0.01 and 100, and counts as 1 where it is undefined."""
    slow = slow_epochs(trials)
    indices = [concealment_index(measures) for measures in stimulus_networks(*slow)[1:]]
    clustering, path_length = np.nan_to_num(indices, nan=1).clip(*_INDEX_RANGE).tolist()
    return Case(subject, label, clustering, path_length, response_test(*slow, trials.epochs.times))


def classify_cases(
    cases: Sequence[Case], classes: tuple[str, str]
) -> tuple[dict[str, Outcome], int]:
    """Cross-validate both classifiers on the same folds, and say how many those are."""
    from sklearn.model_selection import PredefinedSplit, cross_val_predict
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler
    from sklearn.svm import SVC

    from brainnet.erp.quantum_gates import QuantumGateClassifier

    # A ratio has a long tail, and one large value would squeeze the rest into a single angle.
    features = np.log([(case.clustering_index, case.path_length_index) for case in cases])
    positive = np.array([case.label == classes[0] for case in cases])
    people, groups = np.unique([case.subject for case in cases], return_inverse=True)
    folds = PredefinedSplit(deal_folds(positive, groups, _MOST_FOLDS, np.random.default_rng(0)))
    estimators = (
        QuantumGateClassifier(),
        make_pipeline(StandardScaler(), SVC(class_weight="balanced")),
    )
    outcomes = {}
    for name, estimator in zip(TITLES, estimators, strict=True):
        called = cross_val_predict(estimator, features, positive, cv=folds)
        accuracy, sensitivity, specificity = map(float, rates(called == positive, positive, groups))
        right, wrong = accuracy * len(people), (1 - accuracy) * len(people)
        low = float(beta.ppf(0.025, right, wrong + 1)) if right else 0.0
        high = float(beta.ppf(0.975, right + 1, wrong)) if wrong else 1.0
        predictions = [classes[0] if call else classes[1] for call in called]
        outcomes[name] = Outcome(accuracy, sensitivity, specificity, (low, high), predictions)
    return outcomes, folds.get_n_splits()
