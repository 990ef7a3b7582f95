"""Stand-ins for bad electrodes, then the reference and artifact projection."""

from typing import NamedTuple

import numpy as np

from brainnet.signal.conditioning import PER_HOP
from brainnet.signal.lanes import WIDTH, load, padded, spread, store, zeros
from brainnet.stages import Given, stage


class Projection(NamedTuple):
    """The settings of ``project``."""

    columns: np.ndarray
    weights: np.ndarray
    """(sites, sites): how well each site stands in for each other."""
    mixing: np.ndarray
    sites: np.ndarray
    """(sites, PER_HOP): room for a hop."""
    good: np.ndarray


def new_projection(columns: np.ndarray, positions: np.ndarray, spatial: np.ndarray) -> Projection:
    """Prepare to apply ``spatial @ sample`` to the channels in ``columns``.

    ``positions`` are (sites, 3) unit vectors; a site at NaN is taken to be far from all others.
    """
    distances = np.linalg.norm(positions[:, None] - positions, axis=2)
    weights = np.maximum(np.nan_to_num(distances, nan=2.0), 0.05) ** -3.0
    mixing = zeros(len(spatial), padded(len(spatial)))
    mixing[:, : len(spatial)] = spatial.T
    room = zeros(len(columns), PER_HOP), np.zeros(len(columns), np.bool_)
    return Projection(columns, weights, mixing, *room)


@stage
def project(given: Given, n_hops: int) -> int:
    """From the source's (hops, PER_HOP, lanes) to the same for a model's sites.

    A site that is absent (its column is -1) or disabled is replaced by a weighted mean of the good
    ones before they are mixed, so it cannot reach them through an average reference.
    """
    (columns, weights, mixing, sites, good), signal, disabling, mixed = given[0]
    n_sites = len(columns)
    for hop in range(n_hops):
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
    return n_hops
