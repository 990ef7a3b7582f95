"""Folds that keep people whole, and the ways in which labels may be shuffled.

Throughout, ``positive`` is a (samples,) mask of one class, and ``groups`` numbers each sample's
person (or stretch of time) from 0.
"""

import numpy as np


def deal_folds(
    positive: np.ndarray, groups: np.ndarray, n_folds: int, rng: np.random.Generator
) -> np.ndarray:
    """(samples,) fold numbers. Groups are dealt at random, each class evenly over the folds."""
    order = rng.permutation(groups.max() + 1)
    order = order[np.argsort(_leaning(positive, groups)[order], kind="stable")]
    return (np.argsort(order) % n_folds)[groups]


def shuffle_groups(
    positive: np.ndarray, groups: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Labels as they might be if they meant nothing, when whole recordings carry them.

    People with one label trade it among themselves. A person with both has them swapped, or not.
    """
    leaning = _leaning(positive, groups)
    single = leaning != 0
    swapped = rng.random(len(leaning)) < 0.5
    swapped[single] = rng.permutation(leaning[single]) != leaning[single]
    return positive ^ swapped[groups]


def shuffle_within(
    positive: np.ndarray, groups: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Labels shuffled inside each group, for when single events carry them."""
    shuffled = np.empty_like(positive)
    at_random = np.lexsort((rng.random(len(groups)), groups))
    shuffled[np.argsort(groups, kind="stable")] = positive[at_random]
    return shuffled


def balanced_weights(positive: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """(samples,) weights. Each class has half, shared equally among its groups."""
    cells = 2 * groups + positive
    weights = 1 / np.bincount(cells)[cells]
    return weights / np.where(positive, weights[positive].sum(), weights[~positive].sum()) / 2


def _leaning(positive: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """(groups,): 1 where all samples are positive, −1 where none is, and 0 for both classes."""
    return np.sign(np.bincount(groups, positive)) - np.sign(np.bincount(groups, ~positive))
