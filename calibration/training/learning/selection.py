"""The edges and electrodes that tell the classes apart, and the feature map made of them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from brainnet.learning.information_gain import information_gain
from calibration.models.features import FeatureMap, eye_share
from calibration.pipeline.plan import SignalPlan
from calibration.training.learning.scalp import eye_weights
from calibration.training.windows import Windows

_BLINKS_BELOW_HZ = 12.0
_NO_LIMIT = 1e9


def all_pairs(plan: SignalPlan) -> np.ndarray:
    """(edges, 2): the sites of every edge of every band."""
    return np.tile(np.transpose(np.triu_indices(len(plan.sites), 1)), (len(plan.bands), 1))


def rank_edges(plan: SignalPlan, groups: Sequence[Windows], within_people: bool) -> np.ndarray:
    """Indices into `all_pairs`, by their information gain summed over ``groups``, best first.

    ``within_people`` takes each person's mean out first: people differ far more than states do.
    """
    first, second = all_pairs(plan).T
    gains = np.zeros(len(first))
    for windows in groups:
        # A stand-in is a blend of its neighbours, so its PLV tells of the fault and not the brain.
        plv = np.where(windows.usable[:, first] & windows.usable[:, second], windows.plv, np.nan)
        people = windows.subject if within_people else np.zeros(len(windows))
        for person in np.unique(people):
            plv[people == person] -= known_mean(plv[people == person])
        gains += information_gain(np.nan_to_num(plv, copy=False), windows.label)
    return np.argsort(-gains, kind="stable")


def known_mean(rows: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """The float32 mean of each column over its values that are not NaN; zero if all are."""
    weights = (np.ones(len(rows)) if weights is None else weights).astype(np.float32)
    known = ~np.isnan(rows)
    return weights @ np.where(known, rows, 0) / np.maximum(weights @ known, np.float32(1e-12))


def best_electrodes(
    plan: SignalPlan, order: np.ndarray, most: int, required: Sequence[str]
) -> tuple[str, ...]:
    """Take edges in ``order``, passing over those that would need more than ``most`` electrodes."""
    chosen = {plan.sites.index(site) for site in required}
    for pair in all_pairs(plan)[order].tolist():
        if len(chosen | set(pair)) <= most:
            chosen |= set(pair)
    return tuple(plan.sites[index] for index in sorted(chosen))


def feature_map(
    plan: SignalPlan, edges: np.ndarray, windows: Windows
) -> tuple[FeatureMap, tuple[int, ...]]:
    """The map for ``edges`` (indices into `all_pairs`, best first), and their order within it."""
    pairs, kept = all_pairs(plan), np.sort(edges)
    band_of = kept // (len(pairs) // len(plan.bands))
    bands = tuple(
        replace(band, edges=tuple(map(tuple, pairs[kept[band_of == index]].tolist())))
        for index, band in enumerate(plan.bands)
    )
    n_sites, eyes = len(plan.sites), eye_weights(plan)
    n_bands = windows.covariance.shape[1] // n_sites
    covariance = windows.covariance.reshape(len(windows), n_bands, n_sites, n_sites)
    features = FeatureMap(
        replace(plan, bands=bands),
        _whiteners(covariance),
        eyes,
        _eye_shares(plan, covariance, eyes),
    )
    return features, tuple(np.searchsorted(kept, edges).tolist())


def _whiteners(covariance: np.ndarray) -> np.ndarray:
    """Tame the few broad patterns that volume conduction makes, without raising the faint ones."""
    traces = np.einsum("wbii->wb", covariance) + 1e-20
    typical = np.einsum("wbij,wb->bij", covariance, 1 / traces).astype(float) / len(covariance)
    variances, directions = np.linalg.eigh(typical * covariance.shape[-1])
    scaled = directions / np.sqrt(variances + 1)[:, None, :]
    return np.ascontiguousarray(scaled @ directions.transpose(0, 2, 1), np.float32)


def _eye_shares(plan: SignalPlan, covariance: np.ndarray, eyes: np.ndarray) -> np.ndarray:
    limits = np.full((covariance.shape[1], 2), _NO_LIMIT, np.float32)
    pattern = np.empty_like(eyes)
    for band in range(len(limits)):
        if min(plan.bands[band].freqs) < _BLINKS_BELOW_HZ:
            shares = [eye_share(window[band], eyes, pattern) for window in covariance]
            limits[band] = np.quantile(shares, [0.5, 0.9])
    return limits
