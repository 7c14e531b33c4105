import networkx as nx
import numpy as np
import pytest

from stochfire import load_network
from stochfire.networks.structure import component_sizes, critical_transmissibility


@pytest.mark.parametrize(
    "graph",
    [
        nx.karate_club_graph(),
        nx.grid_2d_graph(5, 6),
        nx.gnm_random_graph(40, 45, seed=1),
        nx.gnm_random_graph(20, 70, seed=1, directed=True),
    ],
)
def test_the_threshold_is_that_of_the_dense_non_backtracking_matrix(graph):
    arcs = list(graph.to_directed().edges)
    matrix = [[b == c and a != d for c, d in arcs] for a, b in arcs]
    largest = np.abs(np.linalg.eigvals(np.array(matrix, dtype=float))).max()
    assert critical_transmissibility(load_network(graph)) == pytest.approx(1 / largest, rel=1e-3)


@pytest.mark.parametrize(
    "graph", [nx.balanced_tree(3, 3), nx.cycle_graph(9), nx.empty_graph(3), nx.gn_graph(20, seed=1)]
)
def test_trees_and_rings_have_no_threshold(graph):
    assert critical_transmissibility(load_network(graph)) is None


def test_components_ignore_direction():
    graph = nx.DiGraph([(0, 1), (2, 1), (3, 3)])
    assert component_sizes(load_network(graph)).tolist() == [3, 1]
