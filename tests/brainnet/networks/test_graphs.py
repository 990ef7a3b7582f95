import itertools
import warnings

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from brainnet.networks import graphs
from brainnet.networks.small_world import random_graph, small_world

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # bctpy's source warns when it is first compiled
    import bct


@st.composite
def any_graph(draw, directed=None, binary=None):
    directed, binary = (draw(st.booleans()) if x is None else x for x in (directed, binary))
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    n, density = draw(st.integers(3, 14)), draw(st.sampled_from([0.1, 0.3, 0.7, 1]))
    graph = (rng.random((n, n)) < density) * (1.0 if binary else rng.uniform(0.1, 1, (n, n)))
    graph[0, 1] = 1
    np.fill_diagonal(graph, 0)
    return (graph if directed else np.triu(graph) + np.triu(graph).T), directed


@given(any_graph(binary=True))
def test_binary_clustering_and_degrees_match_networkx(drawn):
    graph, directed = drawn
    theirs = nx.DiGraph(graph) if directed else nx.Graph(graph)
    assert graphs.node_clustering(graph) == pytest.approx(list(nx.clustering(theirs).values()))
    ours = graphs.degrees(graph, directed)
    assert list(ours.total) == [degree for _, degree in theirs.degree]
    if directed:
        assert list(ours.inward) == [degree for _, degree in theirs.in_degree]
        assert list(ours.outward) == [degree for _, degree in theirs.out_degree]


@given(any_graph(directed=False, binary=False))
def test_weighted_clustering_is_the_papers_sum_and_matches_bctpy(drawn):
    w, _ = drawn
    ours = graphs.node_clustering(w)
    for i in range(len(w)):
        pairs = list(itertools.permutations(set(range(len(w))) - {i}, 2))
        possible = sum(w[i, j] * w[i, k] for j, k in pairs)
        closed = sum(w[i, j] * w[i, k] * w[j, k] for j, k in pairs)
        assert ours[i] == pytest.approx(closed / possible if possible else 0)
    with np.errstate(invalid="ignore"):
        assert ours == pytest.approx(bct.clustering_coef_wu_sign(w.copy(), "zhang")[0])


@given(any_graph())
def test_paths_match_bctpy(drawn):
    graph, _ = drawn
    theirs = bct.distance_wei(bct.invert(graph))[0]
    assert graphs.distances(graph) == pytest.approx(theirs)
    assert graphs.efficiency(graph) == pytest.approx(bct.efficiency_wei(graph))
    assert graphs.path_length(graph) == pytest.approx(1 / bct.efficiency_wei(graph))
    mean = bct.charpath(theirs, include_infinite=False)[0]
    assert graphs.mean_distance(graph) == pytest.approx(mean)


def test_a_stack_gives_a_value_for_each_graph():
    stack = np.random.default_rng(0).random((4, 6, 6))
    for measure in graphs.clustering, graphs.path_length, graphs.mean_distance:
        assert measure(stack) == pytest.approx([measure(graph) for graph in stack])


def test_disconnected_and_empty_graphs_are_defined():
    triangles = np.kron(np.eye(2), np.ones((3, 3)))
    assert graphs.clustering(triangles) == 1 and graphs.mean_distance(triangles) == 1
    assert graphs.path_length(triangles) == pytest.approx(30 / 12)
    empty = np.zeros((4, 4))
    assert graphs.clustering(empty) == 0 and graphs.efficiency(empty) == 0
    assert graphs.path_length(empty) == np.inf and small_world(empty, False).sigma == 0


def test_regions_average_their_nodes():
    star = np.zeros((4, 4))
    star[0, 1:] = 0.5
    regions = graphs.by_region(graphs.degrees(star, True), ["front", "front", "back", None])
    assert regions == {"front": (0.5, 1.5, 2), "back": (1, 0, 1)}


@given(any_graph(binary=False), st.floats(0.2, 1))
def test_strongest_matches_bctpy(drawn, density):
    graph, directed = drawn
    if directed != np.allclose(graph, graph.T):
        theirs = bct.threshold_proportional(graph, density)
        assert graphs.strongest(graph, density, directed) == pytest.approx(theirs)


@given(any_graph())
def test_random_graphs_keep_degrees_and_weights(drawn):
    graph, directed = drawn
    shuffled = random_graph(graph, directed, np.random.default_rng(0))
    assert np.array_equal(graphs.degrees(shuffled, True), graphs.degrees(graph, True))
    assert np.array_equal(np.sort(shuffled, axis=None), np.sort(graph, axis=None))
    assert directed or np.array_equal(shuffled, shuffled.T)


def test_small_worlds_stand_out_from_random_graphs_as_in_bctpy():
    ring = nx.to_numpy_array(nx.watts_strogatz_graph(40, 6, 0.1, seed=0))
    ours = small_world(ring, directed=False)
    theirs = np.array([bct.randmio_und(ring, 5, seed=seed)[0] for seed in range(12)])
    assert ours.random_clustering == pytest.approx(graphs.clustering(theirs).mean(), rel=0.15)
    assert ours.random_path_length == pytest.approx(graphs.path_length(theirs).mean(), rel=0.01)
    assert ours.sigma > 3 and small_world(ring, directed=True).sigma > 2.5
    assert ours == small_world(ring, directed=False) != small_world(ring, False, seed=1)
    plain = nx.to_numpy_array(nx.gnp_random_graph(40, 0.3, seed=0))
    assert small_world(plain, directed=False).sigma == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("bad", [np.ones((2, 3)), -np.ones((2, 2)), np.full((2, 2), np.nan), [[1]]])
def test_what_is_no_graph_is_refused(bad):
    with pytest.raises(ValueError, match=r"square|finite"):
        graphs.clustering(bad)
