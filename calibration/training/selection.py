"""The edges and electrodes that tell the classes apart, and the feature map made of them."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from brainnet.learning.information_gain import information_gain
from calibration.models.features import FeatureMap
from calibration.pipeline.plan import SignalPlan
from calibration.training.windows import Windows
from devices.electrodes.positions import position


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
    features = FeatureMap(replace(plan, bands=bands), _whiteners(windows, len(plan.sites)))
    return features, tuple(np.searchsorted(kept, edges).tolist())


def _whiteners(windows: Windows, n_sites: int) -> np.ndarray:
    """Tame the few broad patterns that volume conduction makes, without raising the faint ones."""
    if not windows.covariance.size:
        return np.zeros((0, n_sites, n_sites), np.float32)
    covariance = windows.covariance.reshape(len(windows), -1, n_sites, n_sites)
    traces = np.einsum("wbii->wb", covariance) + 1e-20
    typical = np.einsum("wbij,wb->bij", covariance, 1 / traces).astype(float) / len(windows)
    variances, directions = np.linalg.eigh(typical * n_sites)
    scaled = directions / np.sqrt(variances + 1)[:, None, :]
    return np.ascontiguousarray(scaled @ directions.transpose(0, 2, 1), np.float32)


def mirror_images(features: FeatureMap) -> np.ndarray:
    """(features,): the index of each covariance feature's twin across the midline, or its own."""
    sites, n_edges = features.plan.sites, len(features.pairs)
    twins = [_twin(site) for site in sites]
    across = np.array([sites.index(t) if t in sites else at for at, t in enumerate(twins)])
    first, second = np.triu_indices(len(sites))
    place = np.zeros((len(sites), len(sites)), int)
    place[first, second] = place[second, first] = np.arange(len(first))
    images = np.arange(features.size)
    for band in range(len(features.whiteners)):
        at = n_edges + band * len(first)
        images[at : at + len(first)] = at + place[across[first], across[second]]
    return images


def _twin(site: str) -> str:
    """Odd numbers lie on the left, and the next even ones opposite them."""
    parts = re.fullmatch(r"([A-Za-z]+)([1-9]|10)(h?)", site)
    if parts is None or position(site) is None:
        return site
    return f"{parts[1]}{int(parts[2]) + (1 if int(parts[2]) % 2 else -1)}{parts[3]}"
