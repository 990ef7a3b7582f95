"""What the layout of the head says about features before any EEG is seen.

Heads and caps differ, so an effect at one site of one person lies a little to the side in the
next, or in the other hemisphere. A classifier for many people therefore sees blurred features.
"""

import re
from collections.abc import Sequence

import numpy as np

from calibration.models.features import FeatureMap
from calibration.pipeline.plan import SignalPlan
from calibration.pipeline.sites import site_positions
from devices.electrodes.positions import EYES, position

_NEIGHBOUR_SHARE = 0.5
_NEIGHBOUR_WIDTH = 0.5
_MIRROR_SHARE = 0.3


def footprints(sites: Sequence[str], width: float, sources: np.ndarray | None = None) -> np.ndarray:
    """(sites, sources): how strongly each site sees a Gaussian patch, in head radii.

    By default there is one beneath each site. A site of unknown position sees only its own.
    """
    places = site_positions(sites)
    centres = places if sources is None else sources
    gains = np.nan_to_num(np.exp(-np.square(places[:, None] - centres).sum(axis=2) / 2 / width**2))
    return np.maximum(gains, np.eye(len(sites))) if sources is None else gains


def eye_weights(plan: SignalPlan) -> np.ndarray:
    """(sites,) float32: a blink after the plan's cleaning, at unit length, or zeros."""
    blink = footprints(plan.sites, 0.5, np.array([EYES]))[:, 0]
    if plan.spatial is not None:
        blink = plan.spatial @ blink
    size = np.linalg.norm(blink)
    return (blink / size if size > 0.02 else 0 * blink).astype(np.float32)


def blurred(features: FeatureMap, rows: np.ndarray, backwards: bool = False) -> np.ndarray:
    """Mix each covariance feature of (n, features) with its neighbours and its mirror image.

    ``backwards`` is the transpose, which turns weights for blurred features into weights for
    plain ones. Scoring therefore pays nothing for the blur.
    """
    sites, n_sites = features.plan.sites, len(features.plan.sites)
    near = footprints(sites, _NEIGHBOUR_WIDTH)
    near = _NEIGHBOUR_SHARE * near / near.sum(axis=1, keepdims=True)
    near = (near + (1 - _NEIGHBOUR_SHARE) * np.eye(n_sites)).astype(np.float32)
    twins = [sites.index(twin if (twin := _twin(site)) in sites else site) for site in sites]
    first, second = np.triu_indices(n_sites)
    place = np.zeros((n_sites, n_sites), int)
    place[first, second] = place[second, first] = np.arange(len(first))
    images = place[np.take(twins, first), np.take(twins, second)]
    scale = np.where(first == second, 1, np.sqrt(2)).astype(np.float32)

    def spread(cells: np.ndarray) -> np.ndarray:
        mixing = near.T if backwards else near
        matrices = mixing @ (cells / scale).take(place, axis=1) @ mixing.T
        return matrices.reshape(len(cells), -1).take(first * n_sites + second, axis=1) * scale

    def mirror(cells: np.ndarray) -> np.ndarray:
        return (1 - _MIRROR_SHARE) * cells + _MIRROR_SHARE * cells.take(images, axis=1)

    rows = rows.astype(np.float32)
    for band in range(len(features.whiteners)):
        start = len(features.pairs) + band * len(first)
        cells = rows[:, start : start + len(first)]
        cells[:] = mirror(spread(cells)) if backwards else spread(mirror(cells))
    return rows


def _twin(site: str) -> str:
    """Odd numbers lie on the left, and the next even ones opposite them."""
    parts = re.fullmatch(r"([A-Za-z]+)([1-9]|10)(h?)", site)
    if parts is None or position(site) is None:
        return site
    return f"{parts[1]}{int(parts[2]) + (1 if int(parts[2]) % 2 else -1)}{parts[3]}"
