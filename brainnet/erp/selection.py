"""F-score ranking, forward selection and an RBF SVM for each electrode (Gao et al. 2020).

``features`` is (samples, electrodes, features); for ``positive`` and ``groups`` see `folds`.
``draws`` stacks the features of one or more ways to average the epochs, which splits take in turn.
Accuracy is balanced: the mean of sensitivity and specificity, with each group counting equally.
"""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import combinations, cycle, repeat
from typing import NamedTuple

import numpy as np

from brainnet.erp.features import f_score
from brainnet.erp.folds import balanced_weights, deal_folds
from brainnet.erp.svm import forward_decisions

N_FOLDS = 5
N_SPLITS = 10
PAPER_FOLDS = 12
FEWEST_GROUPS = 3
"""Of each class: one to test, one to choose by, and one to train on."""

_ENOUGH_AS_GOOD = 20
_TIE_BREAK = 1e-4

Shuffle = Callable[[np.ndarray, np.ndarray, np.random.Generator], np.ndarray]


class Rates(NamedTuple):
    """Shares from 0 to 1, all of one shape."""

    accuracy: np.ndarray
    sensitivity: np.ndarray
    specificity: np.ndarray


class Nested(NamedTuple):
    """Which held-out samples were called rightly. `cross_validate` adds an axis of splits."""

    right: np.ndarray
    """(samples,), with the electrode and the number of features chosen without that sample."""
    right_by_electrode: np.ndarray
    """(electrodes, samples), with the number of features chosen likewise."""
    right_by_count: np.ndarray
    """(electrodes, features, samples), with the best 1, 2, ... features."""
    electrode: np.ndarray
    """(folds,): the one chosen."""
    n_features: np.ndarray
    """(folds, electrodes): the number chosen."""


def rates(right: np.ndarray, positive: np.ndarray, groups: np.ndarray) -> Rates:
    """Sum up (..., samples) right calls, or shares of right calls."""
    weights = balanced_weights(positive, groups)
    sensitivity, specificity = (
        np.clip(right @ (2 * weights * members), 0, 1) for members in (positive, ~positive)
    )
    return Rates((sensitivity + specificity) / 2, sensitivity, specificity)


def nested_split(
    features: np.ndarray, positive: np.ndarray, groups: np.ndarray, rng: np.random.Generator
) -> Nested:
    """Hold out each fold of one random split, choosing by cross-validation among the others."""
    folds = deal_folds(positive, groups, N_FOLDS, rng)
    merit = _merit(features, positive, groups, folds)
    by_count = _held_out(features, positive, folds)
    count, electrode = merit.argmax(axis=2), merit.max(axis=2).argmax(axis=1)
    by_electrode = np.take_along_axis(by_count, count[folds].T[:, None], axis=1)[:, 0]
    right = by_electrode[electrode[folds], np.arange(len(folds))]
    return Nested(right, by_electrode, by_count, electrode, count + 1)


def nested_calls(
    features: np.ndarray, positive: np.ndarray, groups: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The ``right`` of `nested_split` alone, which needs only the chosen electrodes tested."""
    folds = deal_folds(positive, groups, N_FOLDS, rng)
    right = np.empty(len(folds), dtype=bool)
    for fold, merit in enumerate(_merit(features, positive, groups, folds)):
        held, (electrode, count) = folds == fold, np.unravel_index(merit.argmax(), merit.shape)
        decisions = _decide(features[:, [electrode]], positive, held)[0, count]
        right[held] = (decisions > 0) == positive[held]
    return right


def cross_validate(
    draws: np.ndarray,
    positive: np.ndarray,
    groups: np.ndarray,
    n_splits: int,
    seed: int = 0,
    on_split: Callable[[], None] = lambda: None,
) -> Nested:
    """`nested_split`, several times: with few people, much hangs on who shares a fold."""
    splits, generators = [], np.random.default_rng(seed).spawn(n_splits)
    with _threads() as pool:
        for split in pool.map(
            nested_split, cycle(draws), repeat(positive), repeat(groups), generators
        ):
            splits.append(split)
            on_split()
    return Nested(*map(np.array, zip(*splits, strict=True)))


def permutation_test(
    draws: np.ndarray,
    positive: np.ndarray,
    groups: np.ndarray,
    shuffle: Shuffle,
    accuracy: float,
    n_permutations: int,
    seed: int = 0,
    on_split: Callable[[], None] = lambda: None,
) -> tuple[float, np.ndarray]:
    """The p-value of ``accuracy``, and the accuracies of whole nested runs on shuffled labels.

    It stops once 20 shuffles have done as well, since more could not make the result significant
    (Besag & Clifford's sequential test). Each shuffle is split once, so its accuracy scatters more
    than a mean over splits does, and the p-value of such a mean errs on the high side.
    """

    def shuffled_accuracy(features: np.ndarray, rng: np.random.Generator) -> float:
        labels = shuffle(positive, groups, rng)
        return float(rates(nested_calls(features, labels, groups, rng), labels, groups).accuracy)

    null, as_good = [], 0
    with _threads() as pool:
        generators = np.random.default_rng((seed, 1)).spawn(n_permutations)
        for value in pool.map(shuffled_accuracy, cycle(draws), generators):
            null.append(value)
            on_split()
            as_good += value >= accuracy - 1e-9
            if as_good == _ENOUGH_AS_GOOD:
                return as_good / len(null), np.array(null)
    return (as_good + 1) / (n_permutations + 1), np.array(null)


def pooled_folds(features: np.ndarray, positive: np.ndarray, seed: int = 0) -> Rates:
    """(electrodes, features) rates by the paper's protocol, which is optimistic.

    Features are ranked on all samples, and 12 folds mix each person's samples.
    """
    samples = np.arange(len(positive))
    folds = deal_folds(positive, samples, PAPER_FOLDS, np.random.default_rng(seed))
    right = _held_out(features, positive, folds, f_score(features, positive))
    return rates(right, positive, samples)


@contextmanager
def _threads() -> Iterator[ThreadPoolExecutor]:
    """Leaving early drops the work that has not begun."""
    pool = ThreadPoolExecutor(os.cpu_count())
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def _merit(
    features: np.ndarray, positive: np.ndarray, groups: np.ndarray, folds: np.ndarray
) -> np.ndarray:
    """(folds, electrodes, features): each choice's cross-validated accuracy without that fold."""
    signs, weights = np.where(positive, 1, -1), balanced_weights(positive, groups)
    merit = np.zeros((folds.max() + 1, *features.shape[1:]))
    # The machines trained without two folds serve both: each fold validates for the other.
    for pair in combinations(range(len(merit)), 2):
        held = np.isin(folds, pair)
        margins = _decide(features, positive, held) * signs[held]
        credit = (margins > 0) + _TIE_BREAK * np.clip(margins, -1, 1)
        for tested, validating in (pair, pair[::-1]):
            merit[tested] += credit @ (weights * (folds == validating))[held]
    return merit


def _held_out(
    features: np.ndarray, positive: np.ndarray, folds: np.ndarray, scores: np.ndarray | None = None
) -> np.ndarray:
    right = np.empty((*features.shape[1:], len(folds)), dtype=bool)
    for fold in np.unique(folds):
        held = folds == fold
        right[..., held] = (_decide(features, positive, held, scores) > 0) == positive[held]
    return right


def _decide(
    features: np.ndarray, positive: np.ndarray, held: np.ndarray, scores: np.ndarray | None = None
) -> np.ndarray:
    """(electrodes, features, held samples) decisions. Ranks and scales come from the others."""
    train = features[~held]
    if scores is None:
        scores = f_score(train, positive[~held])
    spread = train.std(axis=0)
    scaled = (features - train.mean(axis=0)) / np.where(spread > 1e-9, spread, np.inf)
    order = np.argsort(-scores, axis=1, kind="stable")
    ranked = scaled.transpose(1, 2, 0)[np.arange(len(order))[:, None], order]
    return forward_decisions(ranked[..., ~held], positive[~held], ranked[..., held])
