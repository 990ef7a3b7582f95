"""Whether the parts of a model fit each other. The kernels that run it check no bounds."""

import numpy as np

from brainnet.learning.cnn_forward import class_probabilities
from calibration.models.classifier import Classifier
from calibration.models.features import FeatureMap
from calibration.models.model import Model

MAX_SITES = 64
MAX_CLASSES = 32
_MAX_BANDS = 8
_MAX_FREQS = 16
_MAX_FILTERS = 256
_MAX_GAIN = 1e3


def check_model(model: Model) -> None:
    """Raise a ValueError that names the first thing that is wrong."""
    _check_features(model.features)
    size, classes = model.features.size, model.classes
    _require(2 <= len(set(classes)) == len(classes) <= MAX_CLASSES and all(classes), "the classes")
    _require(sorted(model.ranking) == list(range(len(model.features.pairs))), "the edges' ranks")
    for classifier in filter(None, (model.plain, model.adapted)):
        _check_classifier(classifier, size, len(classes))
    if model.baseline:
        belongs = model.baseline.signature == model.features.signature
        _require(belongs and model.baseline.features.shape == (size,), "the baseline's features")


def _require(holds: object, what: str) -> None:
    if not holds:
        raise ValueError(f"{what} are not valid")


def _check_features(features: FeatureMap) -> None:
    plan, n_sites = features.plan, len(features.plan.sites)
    _require(2 <= len(set(plan.sites)) == n_sites <= MAX_SITES, "the sites")
    _require(1 <= len(plan.bands) <= _MAX_BANDS, "the bands")
    for band in plan.bands:
        _require(1 <= len(band.freqs) <= _MAX_FREQS, "the frequencies")
        _require(all(1 <= freq <= 40 for freq in band.freqs), "the frequencies")
        _require(1 <= band.n_cycles <= 20, "the wavelets")
        _require(band.covariance == plan.bands[0].covariance, "the bands")
        edges = band.edges or ()
        _require(band.edges is not None and len(set(edges)) == len(edges), "the edges")
        _require(all(0 <= first < second < n_sites for first, second in edges), "the edges")
    _require(len(features.pairs), "the edges")
    n_whiteners = len(plan.bands) * plan.bands[0].covariance
    _require(features.whiteners.shape == (n_whiteners, n_sites, n_sites), "the whiteners")
    _require((np.abs(features.whiteners) < _MAX_GAIN).all(), "the whiteners")
    _require(features.eyes.shape == (n_sites,), "the eyes' weights")
    _require(np.abs(features.eyes).max() < _MAX_GAIN, "the eyes' weights")
    _require(features.eye_shares.shape == (n_whiteners, 2), "the eyes' shares")
    _require((features.eye_shares >= 0).all(), "the eyes' shares")
    if plan.spatial is not None:
        square = plan.spatial.shape == (n_sites, n_sites)
        _require(square and np.abs(plan.spatial).max() < _MAX_GAIN, "the reference's weights")


def _check_classifier(classifier: Classifier, size: int, n_classes: int) -> None:
    weights, slots = classifier.weights, classifier.slots
    _require(classifier.centre.shape == classifier.spread.shape == (size,), "the features' scales")
    _require(classifier.spread.min() > 1e-9, "the features' scales")
    _require(classifier.reach > 0 and classifier.sharpness >= 0, "the probabilities' scales")
    if not slots:
        _require(list(weights) == ["linear"], "the weights")
        _require(weights["linear"].shape == (n_classes, size), "the weights")
        return
    n_edges = len(weights["mean"])
    _require("linear" not in weights and n_edges <= MAX_SITES**2 // 2, "the network's weights")
    _require(len(slots) == size and 0 <= min(slots) <= max(slots) < n_edges, "the network's edges")
    filters = [array.shape[-1] for name, array in weights.items() if name.endswith("_kernel")]
    _require(filters and max(filters) <= _MAX_FILTERS, "the network's layers")
    vectors = [array for name, array in weights.items() if not name.endswith("_kernel")]
    _require(all(vector.ndim == 1 for vector in vectors), "the network's layers")
    try:
        with np.errstate(all="ignore"):
            trial = class_probabilities(weights, np.ones((2, n_edges), np.float32))
    except ValueError:
        trial = np.empty(0)
    _require(trial.shape == (2, n_classes) and np.isfinite(trial).all(), "the network's layers")
