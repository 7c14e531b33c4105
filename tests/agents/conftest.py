import networkx as nx
import pytest
import torch

import stochfire as sf

torch.set_num_threads(1)


@pytest.fixture(scope="session")
def karate():
    return sf.Scenario("karate", 0.3, budget=2, num_infected=2)


@pytest.fixture(scope="session")
def funnel():
    """The best play leaves 4 infected, and starts off the frontier. First-order play leaves 5."""
    edges = [(0, i) for i in (1, 2, 3)] + [(i, j) for i in (1, 2, 3) for j in (4, 5)]
    graph = nx.Graph([*edges, (4, 6), (4, 7), (5, 8), (5, 9), (5, 10)])
    return sf.Scenario(graph, 1.0, budget=1, infected=[0])
