from collections import Counter

import networkx as nx
import numpy as np
import pytest

import stochfire as sf
from stochfire.plans import baselines
from stochfire.plans.problem import Problem


@pytest.fixture(scope="module")
def graph():
    graph, rng = nx.barabasi_albert_graph(150, 2, seed=3), np.random.default_rng(0)
    nx.set_edge_attributes(graph, {edge: rng.uniform(0.1, 0.9) for edge in graph.edges}, "weight")
    return graph


def picks(method, graph, doses=8, seed=0):
    scenario = sf.Scenario(graph, "weight", infected=[0, 70])
    return list(method(Problem(scenario, {0: doses}, seed)).picks)


@pytest.mark.parametrize(
    ("method", "reference"),
    [
        (baselines.degree, lambda graph: dict(graph.degree(weight="weight"))),
        (baselines.eigenvector, lambda g: nx.eigenvector_centrality_numpy(g, weight="weight")),
        (baselines.pagerank, lambda graph: nx.pagerank(graph, tol=1e-10)),
        (baselines.personalized_pagerank, lambda g: nx.pagerank(g, 0.85, {0: 1, 70: 1}, tol=1e-10)),
    ],
)
def test_rankings_equal_networkx(graph, method, reference):
    scores = reference(graph)
    assert picks(method, graph) == sorted(scores.keys() - {0, 70}, key=scores.get)[:-9:-1]


def test_netshield_is_greedy_on_the_shield_value(graph):
    matrix = nx.to_numpy_array(graph)
    values, vectors = np.linalg.eigh(matrix)

    def shield(nodes):
        u = vectors[nodes, -1]
        return 2 * values[-1] * u @ u - u @ matrix[np.ix_(nodes, nodes)] @ u

    chosen = []
    for _ in range(8):
        chosen.append(max(set(graph) - {0, 70, *chosen}, key=lambda n: shield([*chosen, n])))
    assert picks(baselines.netshield, graph) == chosen


@pytest.mark.parametrize(
    ("method", "chances"),
    [(baselines.random, [1 / 4] * 4), (baselines.acquaintance, [1 / 8, 3 / 8, 3 / 8, 1 / 8])],
)
def test_random_methods_draw_with_the_right_chances(method, chances):
    scenario = sf.Scenario(nx.path_graph(4), 0.5, num_infected=1)
    drawn = Counter(next(iter(method(Problem(scenario, {0: 1}, s)).picks)) for s in range(600))
    assert [drawn[node] / 600 for node in range(4)] == pytest.approx(chances, abs=0.06)


def test_edges_to_the_immune_do_not_count():
    graph = nx.Graph([(0, 1), (0, 2), (0, 3), (4, 5), (4, 6)])
    scenario = sf.Scenario(graph, 0.5, num_infected=1, vaccinated=[1], recovered=[2])
    assert sf.plan(scenario, "degree", 1).nodes == [4]
