"""Stand-ins for bad electrodes, then the reference and artifact projection."""

import numpy as np

from brainnet.compiled import kernel
from brainnet.signal.conditioning import PER_HOP
from brainnet.signal.lanes import WIDTH, load, padded, spread, store, zeros


def mixing_matrix(spatial: np.ndarray) -> np.ndarray:
    """A (sites, sites) matrix, to be applied as ``spatial @ sample``, laid out for ``project``."""
    mixing = zeros(len(spatial), padded(len(spatial)))
    mixing[:, : len(spatial)] = spatial.T
    return mixing


def neighbour_weights(positions: np.ndarray) -> np.ndarray:
    """(sites, sites): how well each site stands in for each other, from (sites, 3) unit vectors.

    A site whose position is NaN is taken to be far from all others.
    """
    distances = np.linalg.norm(positions[:, None] - positions, axis=2)
    return np.maximum(np.nan_to_num(distances, nan=2.0), 0.05) ** -3.0


@kernel
def project(
    signal: np.ndarray,
    disabling: np.ndarray,
    columns: np.ndarray,
    weights: np.ndarray,
    mixing: np.ndarray,
) -> np.ndarray:
    """From the source's (hops, PER_HOP, lanes) to the same for a model's sites.

    A site that is absent (its column is -1) or disabled is replaced by a weighted mean of the good
    ones before they are mixed, so it cannot reach them through an average reference.
    """
    n_sites = len(columns)
    mixed = np.empty((len(signal), PER_HOP, mixing.shape[1]), np.float32)
    sites = np.empty((n_sites, PER_HOP), np.float32)
    good = np.empty(n_sites, np.bool_)
    for hop in range(len(signal)):
        for site in range(n_sites):
            good[site] = columns[site] >= 0 and disabling[hop, columns[site]] == 0
            for row in range(PER_HOP):
                sites[site, row] = signal[hop, row, columns[site]] if good[site] else 0
        for site in range(n_sites):
            if good[site]:
                continue
            total = 0.0
            for other in range(n_sites):
                total += weights[site, other] * good[other]
            for other in range(n_sites):
                if good[other]:
                    for row in range(PER_HOP):
                        sites[site, row] += weights[site, other] / total * sites[other, row]
        for row in range(PER_HOP):
            for lane in range(0, mixing.shape[1], WIDTH):
                value = spread(0)
                for site in range(n_sites):
                    value += sites[site, row] * load(mixing, (site, lane))
                store(mixed, (hop, row, lane), value)
    return mixed
