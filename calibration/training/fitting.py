"""One fit of a design to some spans. Whatever is learnt is learnt here, from those spans alone."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calibration.data.manifest import BASELINE
from calibration.models.classifier import BASELINE_SHARE, Classifier
from calibration.models.features import FeatureMap
from calibration.plan import SignalPlan
from calibration.training.classifiers import Examples, fit_linear, fit_network, nuisance_changes
from calibration.training.cleaning import Cleaning, candidate_sites, fit_cleaning, mastoids_needed
from calibration.training.corpus import Corpus, Steps
from calibration.training.recipes import Design
from calibration.training.selection import best_electrodes, feature_map, rank_edges
from calibration.training.windows import Windows
from devices.errors import InputError

_MOST_EXAMPLES = 2400
# Noise gives up to 0.03 in one window, by chance. Dry electrodes give less than a laboratory's.
_AMPLE_SHARING = 0.08


class TooLittleSignal(InputError):
    """A class has no clean window among the training spans."""


@dataclass(frozen=True)
class Fit:
    """The cleaning and features that were learnt from some spans, ready for a classifier."""

    classes: tuple[str, ...]
    design: Design
    cleaning: Cleaning
    plan: SignalPlan
    """With all edges; the corpus holds the windows for it."""
    order: np.ndarray
    """All edges, best first."""
    features: FeatureMap
    ranking: tuple[int, ...]
    training: Windows
    """The clean windows of the person, or of everyone, that the classifier is for."""
    resting: Windows
    others: Windows | None
    """For a personal model, those of other people."""
    personal: bool

    def plain(self) -> Classifier:
        """The classifier for use with no baseline."""
        examples = self._examples(self.training)
        classifier = self._classifier(examples)
        if not len(self.features.whiteners):
            return classifier
        least_sharing = np.clip(np.quantile(examples.features[:, -1], 0.02), 0, _AMPLE_SHARING)
        return replace(classifier, least_sharing=float(least_sharing))

    def adapted(self, plain: Classifier) -> Classifier | None:
        """The classifier for use with a baseline; None if too few people in training have one."""
        people = np.unique(self.training.subject).tolist()
        found = {person: self.resting.baseline(self.features, person) for person in people}
        shifts = {person: BASELINE_SHARE * at.features for person, at in found.items() if at}
        if not shifts or len(shifts) < len(people) / 2:
            return None
        if self.personal:
            return replace(plain, centre=plain.centre - np.nan_to_num(shifts[people[0]]))
        examples = self._examples(self.training[np.isin(self.training.subject, list(shifts))])
        if len(set(examples.codes)) < len(self.classes):
            return None
        for person, shift in shifts.items():
            examples.features[examples.people == person] -= shift
        return replace(self._classifier(examples), least_sharing=plain.least_sharing)

    def _examples(self, windows: Windows) -> Examples:
        codes = np.array([self.classes.index(label) for label in windows.label])
        return Examples(windows.features(self.features), codes, windows.subject)

    def _classifier(self, examples: Examples) -> Classifier:
        if self.design.recipe.as_in_paper:
            return fit_network(self.features, examples)
        others = self._examples(self.others) if self.others else None
        nuisances = nuisance_changes(self.features, self.training)
        return fit_linear(self.features, examples, len(self.classes), nuisances, others)


class Fitter:
    """Fits one design to the folds of a corpus, sharing what does not depend on the fold."""

    def __init__(self, corpus: Corpus, design: Design, steps: Steps) -> None:
        self.corpus, self.design = corpus, design
        self._mastoids = mastoids_needed(corpus.sites, design)
        self._sites = candidate_sites(corpus.sites, self._mastoids)
        self._shared: Cleaning | None = None
        # Only ICA on the scored spans, which --ica asks for, differs between folds.
        if not design.ica:
            self._shared = fit_cleaning(corpus, range(len(corpus.spans)), self._sites, design)
            corpus.windows(self._plan(self._shared), steps)

    def fit(self, spans: Sequence[int], person: str | None = None) -> Fit:
        """Learn from ``spans``, for ``person`` or for anyone."""
        design, corpus = self.design, self.corpus
        fit = self._fit(
            self._shared or fit_cleaning(corpus, spans, self._sites, design), spans, person
        )
        if design.max_electrodes is not None and design.max_electrodes < len(self._sites):
            # The reference changes with the electrodes, so everything is fitted again on these.
            sites = best_electrodes(fit.plan, fit.order, design.max_electrodes, self._mastoids)
            fit = self._fit(fit_cleaning(corpus, spans, sites, design), spans, person)
        return fit

    def windows(self, fit: Fit, spans: Sequence[int]) -> Windows:
        """The windows of ``spans``, cleaned as ``fit`` cleans them."""
        windows = self.corpus.windows(fit.plan)
        return windows[np.isin(windows.span, spans)]

    def _plan(self, cleaning: Cleaning) -> SignalPlan:
        return SignalPlan(cleaning.sites, self.design.recipe.bands, cleaning.spatial)

    def _fit(self, cleaning: Cleaning, spans: Sequence[int], person: str | None) -> Fit:
        plan, recipe, classes = self._plan(cleaning), self.design.recipe, self.corpus.classes
        windows = self.corpus.windows(plan)
        given, resting = np.isin(windows.span, spans), windows.label == BASELINE
        scored = given & ~resting
        own = windows.subject == person if person else windows.disjoint
        _require_classes(windows, scored & own, classes)

        chosen = scored & own
        if person and "unfocused" in classes and not recipe.as_in_paper:
            # Rest is a second sample of not being focused, from another time: it steadies the fit.
            chosen |= given & own & resting
        training = windows[_thinned(chosen & windows.scorable)]
        training = replace(
            training, label=np.where(training.label == BASELINE, "unfocused", training.label)
        )
        others = None
        if person and not recipe.as_in_paper:
            others = windows[_thinned(scored & ~own & windows.disjoint & windows.scorable)]
            others = others if set(others.label) == set(classes) else None

        groups = [training, others] if others else [training]
        order = rank_edges(plan, groups, within_people=not recipe.as_in_paper)
        features, ranking = feature_map(
            plan, order[: self.design.edges or recipe.edges], groups[-1]
        )
        return Fit(
            classes,
            self.design,
            cleaning,
            plan,
            order,
            features,
            ranking,
            training,
            windows[given & resting],
            others,
            personal=person is not None,
        )


def _thinned(mask: np.ndarray) -> np.ndarray:
    """The rows of ``mask``, or evenly spaced ones if there are more than a fit needs."""
    rows = np.flatnonzero(mask)
    if len(rows) <= _MOST_EXAMPLES:
        return rows
    return rows[np.linspace(0, len(rows) - 1, _MOST_EXAMPLES).astype(int)]


def _require_classes(windows: Windows, rows: np.ndarray, classes: Sequence[str]) -> None:
    for label in classes:
        own = rows & (windows.label == label)
        if not own.any():
            raise TooLittleSignal(
                f"There is no EEG labelled {label} to train on. Record or list a block of it."
            )
        if not windows.scorable[own].any():
            reason = Counter(windows.reason[own]).most_common(1)[0][0]
            raise TooLittleSignal(
                f"No window labelled {label} is clean enough to train on ({reason}). "
                "Mend that, and record again."
            )
