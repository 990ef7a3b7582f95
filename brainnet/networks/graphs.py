"""Measures of a graph's shape.

A graph is a (nodes, nodes) array of non-negative weights: row i, column j is the edge from i to j,
and zero is no edge. An undirected graph is symmetric, a binary one holds zeros and ones, and each
measure has one formula for all of these kinds. The diagonal is ignored. Measures also take a stack
of graphs, (..., nodes, nodes), and then give one value for each.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Degrees(NamedTuple):
    """Edges at each node or region. In an undirected graph the three are equal."""

    inward: np.ndarray
    outward: np.ndarray
    total: np.ndarray


def as_graph(weights: np.ndarray) -> np.ndarray:
    """Return a checked float64 copy of ``weights`` with no self-loops."""
    graph = np.array(weights, dtype=np.float64)
    if graph.ndim < 2 or graph.shape[-1] != graph.shape[-2] or graph.shape[-1] < 2:
        raise ValueError(f"A graph is a square matrix of two nodes or more, not {graph.shape}.")
    graph[..., np.eye(graph.shape[-1], dtype=bool)] = 0
    if not np.isfinite(graph).all() or (graph < 0).any():
        raise ValueError("Edge weights must be finite and not negative.")
    return graph


def strengths(weights: np.ndarray, directed: bool) -> Degrees:
    """Sum the weights of each node's edges."""
    graph = as_graph(weights)
    inward, outward = graph.sum(axis=-2), graph.sum(axis=-1)
    return Degrees(inward, outward, inward + outward if directed else outward)


def degrees(weights: np.ndarray, directed: bool) -> Degrees:
    """Count each node's edges."""
    return strengths(as_graph(weights) > 0, directed)


def by_region(nodes: Degrees, regions: Sequence[str | None]) -> dict[str, Degrees]:
    """Average over the nodes of each region, so that regions of unequal size can be compared.

    ``regions`` names the region of each node, or None for a node that belongs to none.
    """
    members = {name: np.array([r == name for r in regions]) for name in regions if name}
    return {
        name: Degrees(*(values[..., member].mean(axis=-1) for values in nodes))
        for name, member in members.items()
    }


def node_clustering(weights: np.ndarray) -> np.ndarray:
    """How far each node's neighbours are joined to each other, (..., nodes).

    ``C_i = Σ w_ij w_ik w_jk / Σ w_ij w_ik`` over j ≠ k (Chang et al. 2018, eq. 3), with the two
    directions of an edge averaged. On a binary graph that is the coefficient of Watts and Strogatz,
    or Fagiolo's if it is directed. It grows in proportion to the weights. A node with fewer than
    two neighbours has 0.
    """
    graph = as_graph(weights)
    graph = (graph + graph.swapaxes(-1, -2)) / 2
    triangles = ((graph @ graph) * graph).sum(axis=-1)
    # Summed pair by pair: (Σw)² − Σw² would cancel to nothing beside one dominant weight.
    pairs = 2 * (graph[..., 1:] * graph.cumsum(axis=-1)[..., :-1]).sum(axis=-1)
    return np.divide(triangles, pairs, out=np.zeros_like(pairs), where=pairs > 0)


def clustering(weights: np.ndarray) -> np.ndarray:
    """The mean of :func:`node_clustering` over the nodes."""
    return node_clustering(weights).mean(axis=-1)


def distances(weights: np.ndarray) -> np.ndarray:
    """Shortest paths from row to column, where an edge is ``1 / weight`` long; inf for no path."""
    graph = as_graph(weights)
    n_nodes = graph.shape[-1]
    with np.errstate(divide="ignore", over="ignore"):
        lengths = 1 / np.abs(graph)
        lengths[..., np.eye(n_nodes, dtype=bool)] = 0
        for via in range(n_nodes):
            np.minimum(lengths, lengths[..., via, None] + lengths[..., None, via, :], out=lengths)
    return lengths


def efficiency(weights: np.ndarray) -> np.ndarray:
    """Global efficiency: the mean of 1 / distance over ordered pairs, with 0 for no path."""
    return (1 / _pair_distances(weights)).mean(axis=-1)


def path_length(weights: np.ndarray) -> np.ndarray:
    """The inverse of :func:`efficiency` (Chang et al. 2018, eq. 5).

    It is the harmonic mean of the distances, so it is finite for a disconnected graph, and infinite
    only for a graph with no edge.
    """
    with np.errstate(divide="ignore"):
        return 1 / efficiency(weights)


def mean_distance(weights: np.ndarray) -> np.ndarray:
    """The plain mean of the distances between the pairs that a path joins; NaN if none does."""
    lengths = _pair_distances(weights)
    joined = np.isfinite(lengths)
    with np.errstate(invalid="ignore"):
        return np.where(joined, lengths, 0).sum(axis=-1) / joined.sum(axis=-1)


def strongest(weights: np.ndarray, density: float, directed: bool) -> np.ndarray:
    """Keep the strongest ``density`` (0 to 1) of one graph's possible edges; zero the others."""
    if not 0 < density <= 1:
        raise ValueError(f"The density must be above 0 and at most 1, not {density}.")
    graph = as_graph(weights)
    rows, columns = possible_edges(len(graph), directed)
    order = np.argsort(-graph[rows, columns], kind="stable")
    dropped = order[max(1, int(density * len(order) + 0.5)) :]
    graph[rows[dropped], columns[dropped]] = 0
    if not directed:
        graph[columns[dropped], rows[dropped]] = 0
    return graph


def possible_edges(n_nodes: int, directed: bool) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns of every distinct edge, in row order."""
    distinct = ~np.eye(n_nodes, dtype=bool)
    rows, columns = np.nonzero(distinct if directed else np.triu(distinct))
    return rows, columns


def _pair_distances(weights: np.ndarray) -> np.ndarray:
    lengths = distances(weights)
    return lengths[..., ~np.eye(lengths.shape[-1], dtype=bool)]
