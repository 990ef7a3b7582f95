"""The concealed-information test of Chang et al. 2018, doi:10.3969/j.issn.1001-0548.2018.05.022.

``target``, ``probe`` and ``irrelevant`` are (epochs, channels, samples) from `wavelet_p300`, which
is linear, so that their means are the paper's P300s. Their numbers may differ. Both tests shuffle
probes with irrelevants and keep those numbers, so the extra noise in an average of fewer trials is
in every shuffle too, and cannot pass for a difference.
"""

from typing import NamedTuple

import numpy as np
from scipy.stats import rankdata

from brainnet.networks.graphs import clustering, path_length
from brainnet.networks.information import mutual_information

RESPONSE_WINDOW_S = (0.25, 0.8)
BINS = 8
"""An average has some 250 samples, too few to fill a finer histogram."""
FEWEST_NODES = 3

_DRAWS = 30
_SHRINKAGE = 0.2
_PERMUTATIONS_AT_ONCE = 200


class Networks(NamedTuple):
    """Of the target, the probe and the irrelevant stimuli, in that order."""

    matrices: np.ndarray
    """(3, channels, channels) mutual information, in nats."""
    clustering: np.ndarray
    path_length: np.ndarray


def stimulus_networks(
    target: np.ndarray, probe: np.ndarray, irrelevant: np.ndarray, seed: int = 0
) -> Networks:
    """The networks of averages of equally many trials.

    Noise changes mutual information, and an average of more trials has less of it. So the larger
    sets are cut at random to the size of the smallest, 30 times, and the results are averaged.
    """
    rng = np.random.default_rng(seed)
    size = min(len(target), len(probe), len(irrelevant))
    draws = np.array(
        [
            [_network(rng.choice(epochs, size, replace=False).mean(axis=0)) for _ in range(_DRAWS)]
            for epochs in (target, probe, irrelevant)
        ]
    )
    return Networks(*(x.mean(axis=1) for x in (draws, clustering(draws), path_length(draws))))


def concealment_index(measures: np.ndarray) -> float:
    """``|(I − P) / (T − P)|`` from (T, P, I): above 1 if the probe is nearer to the target."""
    target, probe, irrelevant = np.asarray(measures, dtype=np.float64)
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(abs((irrelevant - probe) / (target - probe)))


def response_test(
    target: np.ndarray,
    probe: np.ndarray,
    irrelevant: np.ndarray,
    times: np.ndarray,
    n_permutations: int = 1999,
    seed: int = 0,
) -> float:
    """The p-value for "the probe's P300 differs from the irrelevants'", at 250–800 ms.

    Two statistics share one permutation test, through the smaller of their p-values. One is how
    far the difference resembles this person's own response to the target, after spatial whitening.
    The other is the largest standardised difference of either sign, at any channel and time.
    """
    inside = (times >= RESPONSE_WINDOW_S[0]) & (times <= RESPONSE_WINDOW_S[1])
    pooled = np.concatenate([probe, irrelevant])[..., inside].astype(np.float64)
    template = target[..., inside].mean(axis=0) - pooled.mean(axis=0)
    pooled -= pooled.mean(axis=0)
    covariance = np.tensordot(pooled, pooled, axes=((0, 2), (0, 2)))
    ridge = _SHRINKAGE * np.diag(np.diag(covariance) + 1e-12)
    likeness = np.tensordot(pooled, np.linalg.solve(covariance + ridge, template))
    columns = (pooled / np.maximum(pooled.std(axis=0), 1e-12)).reshape(len(pooled), -1)

    probes = _shuffles(len(probe), len(irrelevant), n_permutations, seed)
    parts = np.array_split(probes, -(-len(probes) // _PERMUTATIONS_AT_ONCE))
    largest = np.concatenate([np.abs(part @ columns).max(axis=1) for part in parts])
    best_rank = rankdata([-(probes @ likeness), -largest], method="max", axis=1).min(axis=0)
    return float((best_rank <= best_rank[0]).mean())


def network_test(
    probe: np.ndarray, irrelevant: np.ndarray, n_permutations: int = 199, seed: int = 0
) -> float:
    """The p-value for "the probe's network differs from the irrelevants'", over all edges."""
    pooled = np.concatenate([probe, irrelevant])
    total = pooled.sum(axis=0)
    differences = []
    for probes in _shuffles(len(probe), len(irrelevant), n_permutations, seed):
        # A histogram spans its signal's range, so sums give the networks of the means.
        part = pooled[probes].sum(axis=0)
        differences.append(_network(part) - _network(total - part))
    distances = ((differences - np.mean(differences, axis=0)) ** 2).sum(axis=(1, 2))
    return float((distances >= distances[0]).mean())


def _network(wave: np.ndarray) -> np.ndarray:
    return mutual_information(wave.T, BINS)


def _shuffles(n_probes: int, n_irrelevants: int, n_permutations: int, seed: int) -> np.ndarray:
    """(1 + permutations, epochs) masks of the probes; the first is the true one."""
    true = np.arange(n_probes + n_irrelevants) < n_probes
    shuffled = np.random.default_rng(seed).permuted(np.tile(true, (n_permutations, 1)), axis=1)
    return np.vstack([true, shuffled])
