"""Fitting a classifier to the features of many people, of one, or of one with the others' help."""

from dataclasses import dataclass, replace

import numpy as np

from calibration.models.classifier import Classifier
from calibration.models.features import FeatureMap
from calibration.training.learning.ridge import balancing_weights, fit_ridge, indicators
from calibration.training.learning.scalp import blurred
from calibration.training.learning.selection import known_mean
from calibration.training.windows import edge_columns

# Before the penalty, an edge is scaled to this many times the spread of a covariance feature.
_EDGE_EMPHASIS = 0.6
_POPULATION_SHARE = 0.75
_REACH_MARGIN = 1.25


@dataclass(frozen=True)
class Examples:
    """Clean, labelled windows."""

    features: np.ndarray
    """(windows, features); NaN where an electrode was bad."""
    codes: np.ndarray
    """The index of each one's class."""
    people: np.ndarray

    def within_people(self) -> "Examples":
        """With each person's own centre taken out."""
        features = self.features.copy()
        for person in np.unique(self.people):
            own = self.people == person
            weights = balancing_weights(self.codes[own], self.people[own])
            features[own] -= known_mean(features[own], weights)
        return replace(self, features=features)


def fit_linear(
    features: FeatureMap,
    examples: Examples,
    n_classes: int,
    nuisances: np.ndarray,
    others: Examples | None = None,
) -> Classifier:
    """Ridge. With ``others``, start from what they have in common and learn only the difference.

    ``nuisances`` are changes of the features that should not move the scores.
    """
    weights = balancing_weights(examples.codes, examples.people)
    blank, deviations = _centred(examples, weights)
    targets = indicators(examples.codes, n_classes)
    linear = np.zeros((n_classes, features.size), np.float32)
    if others is not None:
        population = fit_linear(features, others.within_people(), n_classes, nuisances)
        linear = _POPULATION_SHARE * population.weights["linear"]
        targets = targets - deviations @ linear.T

    n_edges, scales = len(features.pairs), np.ones(features.size, np.float32)
    edges, rest = (np.mean(part**2) for part in np.split(blank.spread, [n_edges]))
    scales[:n_edges] = _EDGE_EMPHASIS * np.sqrt(rest / edges)
    n_people = len(set(examples.people))

    def shaped(rows: np.ndarray, backwards: bool = False) -> np.ndarray:
        return scales * (blurred(features, rows, backwards) if n_people > 1 else rows)

    learnt = fit_ridge(shaped(deviations), targets, weights, n_people, shaped(nuisances))
    linear = linear + shaped(learnt, backwards=True)
    return replace(blank, weights={"linear": np.ascontiguousarray(linear, np.float32)})


def fit_network(features: FeatureMap, examples: Examples) -> Classifier:
    """The paper's CNN on the connectivity matrix, in which edges that were not chosen are zero."""
    from brainnet.learning.cnn import LeNetClassifier

    blank, deviations = _centred(examples, balancing_weights(examples.codes, examples.people))
    n_sites, slots = len(features.plan.sites), edge_columns(features)
    edges = np.zeros((len(deviations), n_sites * (n_sites - 1) // 2), np.float32)
    edges[:, slots] = deviations
    network = LeNetClassifier().fit(edges, examples.codes)
    return replace(blank, weights=network.weights_, slots=tuple(slots.tolist()))


def _centred(examples: Examples, weights: np.ndarray) -> tuple[Classifier, np.ndarray]:
    """A classifier with no weights yet, and the examples' deviations from its centre."""
    centre = known_mean(examples.features, weights)
    deviations = examples.features - centre
    spread = np.sqrt(known_mean(deviations**2, weights))
    # An electrode that never worked in training says nothing about what is usual for it.
    usual = np.median(spread[spread > 0]) if spread.any() else 1.0
    spread = np.where(spread > 0, np.maximum(spread, usual / 10), 1e3).astype(np.float32)
    novelty = known_mean(np.square(deviations / spread).T)
    reach = _REACH_MARGIN * max(float(np.quantile(novelty, 0.95)), 1.0)
    return Classifier(centre, spread, {}, reach), np.nan_to_num(deviations, copy=False)
