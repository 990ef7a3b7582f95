"""The concealed-information test of Chang et al. 2018, doi:10.3969/j.issn.1001-0548.2018.05.022.

``target``, ``probe`` and ``irrelevant`` are (epochs, channels, samples) from `wavelet_p300`, which
is linear, so that their means are the paper's P300s. Their numbers may differ. The test shuffles
probes with irrelevants and keeps those numbers, so the extra noise in an average of fewer trials is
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
_BUMP_WIDTHS_S, _BUMP_STEP_S = (0.05, 0.09), 0.04
_SHRINKAGE_IN_SPACE = 0.5
_SHRINKAGE_S = 0.004
"""Times the rate, so that the filters in time have one shape at any rate."""
_TINY = 1e-12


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
    far the difference resembles this person's own P300 to the target, in latency and over the
    scalp. The other is the largest difference of either sign, at any channel and latency. What
    they learn from the data does not depend on which epochs are the probes, so the test is exact.
    """
    pooled = np.concatenate([probe, irrelevant]).astype(np.float64)
    template = target.mean(axis=0) - pooled.mean(axis=0)
    pooled -= pooled.mean(axis=0)
    spread = np.maximum(pooled.std(axis=(0, 2)), _TINY)[:, None]
    pooled, template = pooled / spread, template / spread

    filters = _bump_filters(pooled, times)
    sizes, wanted = pooled @ filters, template @ filters
    fields = np.linalg.solve(_covariance(pooled, 1, _SHRINKAGE_IN_SPACE), wanted)
    best = (fields * wanted).sum(axis=0).argmax()
    likeness = sizes[..., best] @ fields[:, best]
    columns = (sizes / np.maximum(sizes.std(axis=0), _TINY)).reshape(len(sizes), -1)

    probes = _shuffles(len(probe), len(irrelevant), n_permutations, seed)
    largest = np.abs(probes @ columns).max(axis=1)
    best_rank = rankdata([-(probes @ likeness), -largest], method="max", axis=1).min(axis=0)
    return float((best_rank <= best_rank[0]).mean())


def _bump_filters(noise: np.ndarray, times: np.ndarray) -> np.ndarray:
    """(samples, bumps): matched filters for P300s of each latency and width, of equal noise.

    Drift is most of the noise in slow EEG, and these see through it as a mean amplitude cannot.
    """
    latencies_s = np.arange(*RESPONSE_WINDOW_S, _BUMP_STEP_S)
    lags_s = times[:, None] - latencies_s[latencies_s <= times[-1]]
    bumps = np.hstack([np.exp(-0.5 * (lags_s / width_s) ** 2) for width_s in _BUMP_WIDTHS_S])
    shrinkage = _SHRINKAGE_S / (times[1] - times[0])
    filters = np.linalg.solve(_covariance(noise, 2, shrinkage), bumps)
    return filters / np.maximum((noise @ filters).std(axis=(0, 1)), _TINY)


def _covariance(noise: np.ndarray, axis: int, shrinkage: float) -> np.ndarray:
    rows = np.moveaxis(noise, axis, -1).reshape(-1, noise.shape[axis])
    covariance = rows.T @ rows / len(rows)
    ridge = shrinkage * covariance.diagonal().mean()
    return covariance + (ridge + _TINY) * np.eye(len(covariance))


def _network(wave: np.ndarray) -> np.ndarray:
    return mutual_information(wave.T, BINS)


def _shuffles(n_probes: int, n_irrelevants: int, n_permutations: int, seed: int) -> np.ndarray:
    """(1 + permutations, epochs) masks of the probes; the first is the true one."""
    true = np.arange(n_probes + n_irrelevants) < n_probes
    shuffled = np.random.default_rng(seed).permuted(np.tile(true, (n_permutations, 1)), axis=1)
    return np.vstack([true, shuffled])
