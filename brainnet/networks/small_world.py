"""Small-worldness: a graph against random graphs with the same degrees."""

from typing import NamedTuple

import numpy as np

from brainnet.compiled import kernel
from brainnet.networks.graphs import as_graph, clustering, efficiency, possible_edges

N_RANDOM = 100
_SWAPS_PER_EDGE = 20


class SmallWorld(NamedTuple):
    """``σ = (C / C_random) / (L / L_random)``, and the random graphs' measures."""

    sigma: float
    """Above 1 in a small world. 0 for a graph with no triangle; NaN if only it has one."""
    random_clustering: float
    random_path_length: float


def small_world(
    weights: np.ndarray, directed: bool, *, n_random: int = N_RANDOM, seed: int = 0
) -> SmallWorld:
    """Compare a graph with ``n_random`` of :func:`random_graph`; one seed gives one result."""
    own_clustering, own_efficiency = clustering(weights), efficiency(weights)
    if not own_efficiency:
        return SmallWorld(0.0, 0.0, np.inf)
    rng = np.random.default_rng(seed)
    graphs = (random_graph(weights, directed, rng) for _ in range(n_random))
    random_clustering, random_length = np.mean(
        [(clustering(graph), 1 / efficiency(graph)) for graph in graphs], axis=0
    )
    if not own_clustering:
        sigma = 0.0
    elif not random_clustering:
        sigma = np.nan
    else:
        sigma = own_clustering / random_clustering * own_efficiency * random_length
    return SmallWorld(float(sigma), float(random_clustering), float(random_length))


def random_graph(weights: np.ndarray, directed: bool, rng: np.random.Generator) -> np.ndarray:
    """A random graph in which each node keeps its in- and out-degree.

    Pairs of edges swap ends (Maslov–Sneppen rewiring), and the weights are dealt out anew, so a
    complete weighted graph, which no swap can change, is randomised too.
    """
    graph = as_graph(weights)
    if not directed and not np.allclose(graph, graph.T):
        raise ValueError("An undirected graph must be symmetric.")
    rows, columns = possible_edges(len(graph), directed)
    present = graph[rows, columns] > 0
    dealt = rng.permutation(graph[rows, columns][present])
    # Rewiring the missing edges keeps the degrees too, and in a dense graph far more swaps succeed.
    dense = present.mean() > 0.5
    moving = ~present if dense else present
    if moving.sum() > 1:
        ends = np.column_stack([rows[moving], columns[moving]])
        picks = rng.integers(2 * len(ends), size=(_SWAPS_PER_EDGE * len(ends), 2))
        joined = np.eye(len(graph), dtype=bool)
        _rewire(ends, joined, picks, directed)
        present = joined[rows, columns] != dense
    shuffled = np.zeros_like(graph)
    shuffled[rows[present], columns[present]] = dealt
    return shuffled if directed else shuffled + shuffled.T


@kernel
def _rewire(ends: np.ndarray, joined: np.ndarray, picks: np.ndarray, directed: bool) -> None:
    """Turn a→b, c→d into a→d, c→b for each pick. ``joined`` starts as the identity: no loops."""
    for edge in range(len(ends)):
        joined[ends[edge, 0], ends[edge, 1]] = True
        if not directed:
            joined[ends[edge, 1], ends[edge, 0]] = True
    for swap in range(len(picks)):
        one, other = picks[swap, 0] // 2, picks[swap, 1] // 2
        flip = 0 if directed else picks[swap, 1] % 2
        a, b, c, d = ends[one, 0], ends[one, 1], ends[other, flip], ends[other, 1 - flip]
        if joined[a, d] or joined[c, b]:
            continue
        joined[a, b] = joined[c, d] = False
        joined[a, d] = joined[c, b] = True
        if not directed:
            joined[b, a] = joined[d, c] = False
            joined[d, a] = joined[b, c] = True
        ends[one, 1], ends[other, 0], ends[other, 1] = d, c, b
