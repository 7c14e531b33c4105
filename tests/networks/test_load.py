"""Names, NetworkX graphs and SciPy matrices."""

import pickle
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from stochfire import load_network
from stochfire.errors import InputError, StochfireError, TooLargeError


@pytest.mark.parametrize(
    ("name", "graph"),
    [
        ("karate", nx.karate_club_graph()),
        ("les_miserables_graph", nx.les_miserables_graph()),
        ("tree:3x4", nx.balanced_tree(3, 4)),
        ("tree:children=1,depth=3", nx.path_graph(4)),
        ("grid:4x6", nx.grid_2d_graph(4, 6)),
        ("grid:5", nx.path_graph(5)),
        ("er:n=99,m=200,seed=1", nx.gnm_random_graph(99, 200, seed=1)),
        ("erdos-renyi:99,0.05,2", nx.fast_gnp_random_graph(99, 0.05, seed=2)),
        ("ba:nodes=99,m=2", nx.barabasi_albert_graph(99, 2, seed=0)),
        ("ws:n=99,k=6,p=0.05,seed=1", nx.watts_strogatz_graph(99, 6, 0.05, seed=1)),
        ("geometric:n=99,radius=0.2,seed=1", nx.random_geometric_graph(99, 0.2, seed=1)),
    ],
)
def test_a_name_gives_the_graph_that_networkx_makes(name, graph):
    network = load_network(name)
    assert network.labels == tuple(graph)
    assert all(set(network.neighbors(node)) == set(graph[node]) for node in graph)


def test_a_grid_of_three_dimensions_is_drawn_without_overlap():
    network = load_network("grid:2x3x4")
    assert nx.utils.edges_equal(network.to_networkx().edges, nx.grid_graph((4, 3, 2)).edges)
    assert len(np.unique(network._positions, axis=0)) == 24


def test_kleinberg_far_contacts_follow_the_power_law():
    side = 30
    points = np.array(load_network(f"grid:{side}x{side}").labels)
    distance = np.abs(points[:, None] - points).sum(axis=2)
    chance = np.where(distance > 0, np.maximum(distance, 1) ** -2.0, 0)
    expected = (chance / chance.sum(axis=1, keepdims=True))[distance > 5].sum()
    counts = []
    for seed in range(10):
        network = load_network(f"kleinberg:side={side},seed={seed}")
        counts.append((distance[network._arc_tails(), network.indices] > 5).sum() / 2)
    assert np.mean(counts) == pytest.approx(expected, abs=4 * np.sqrt(expected / 10))


@pytest.mark.parametrize(
    "name",
    ["tree:9x999999999", "grid:99999x99999", "er:n=1e6,p=0.5", "ba:1e9,2", "geometric:1e6,0.5"],
)
def test_a_generator_refuses_a_size_past_its_limit(name):
    with pytest.raises(TooLargeError, match="limit"):
        load_network(name)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("karat", "Did you mean 'karate'"),
        ("grid", "grid:31x31"),
        ("grid:0x3", "1 or more"),
        ("er:n=10", "either p"),
        ("er:n=10,p=nan", "finite"),
        ("ba:n=10", "m is missing"),
        ("ws:n=10,k=2,p=0.1,sed=1", "Did you mean 'seed'"),
        (nx.Graph(), "no nodes"),
        (sparse.csr_array((2, 3)), "square"),
        (np.eye(2), "ndarray"),
    ],
)
def test_a_bad_source_names_the_cause(source, message):
    with pytest.raises(StochfireError, match=message):
        load_network(source)


def test_a_multigraph_keeps_its_order_and_attributes(totals):
    graph = nx.MultiGraph()
    graph.add_node("z", age=3)
    graph.add_edges_from([("z", (1, 2), {"w": 2}), ((1, 2), "z", {"w": 3, "p": 1}), ("z", "z")])
    network = load_network(graph)
    assert (network.labels, network.num_edges) == (("z", (1, 2)), 1)
    assert network.node_attributes["age"] == (3, None)
    assert totals(network, "w")["z", (1, 2)] == 5
    with pytest.raises(InputError, match="no number for 'p'"):
        totals(network, "p")


def test_directions(edges, totals):
    assert edges(load_network(nx.DiGraph([(1, 0)]))) == {(1, 0)}
    assert edges(load_network(nx.Graph([(1, 0)]), directed=True)) == {(0, 1), (1, 0)}
    both_ways = nx.Graph([(0, 1, {"w": 2})]).to_directed()
    assert totals(load_network(both_ways, directed=False), "w")[0, 1] == 2


def test_a_symmetric_matrix_counts_each_edge_once(totals):
    matrix = sparse.coo_array(([2, 2, 0], ([0, 1, 1], [1, 0, 2])), shape=(3, 3))
    assert totals(load_network(matrix), "weight") == {(0, 1): 2, (1, 0): 2}
    assert matrix.nnz == 3


def test_a_network_is_returned_as_it_is_and_pickles(load):
    network = load("from,to,w\n1,2,\n2,3,4\n")
    assert load_network(network) is network
    assert pickle.loads(pickle.dumps(network)).reading == network.reading


def test_a_name_imports_no_reader():
    code = "import sys, stochfire as sf; sf.load_network('grid:5x5'); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "stochfire.networks.load" in loaded
    assert not {"polars", "networkx", "scipy"}.intersection(loaded)


def test_a_notebook_shows_a_network_with_its_text_kept_text(load):
    page = load("from,to,n\n<b>,x,1\n")._repr_html_()
    assert "&lt;b&gt;" in page
    assert "<b>" not in page
    assert "1, undirected" in page
