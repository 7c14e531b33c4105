import networkx as nx
import numpy as np
import pytest

import stochfire as sf
from stochfire.plans.problem import Problem


@pytest.fixture(scope="session")
def random_problem():
    """From a seed, a small problem with a random mix of every feature."""

    def make(seed, stages=None, size=12):
        rng = np.random.default_rng(seed)
        edges = int(size * rng.uniform(1, 2.5))
        graph = nx.gnm_random_graph(size, edges, seed=seed, directed=bool(rng.integers(2)))
        for *_, data in graph.edges(data=True):
            data["p"] = rng.choice([0, 0.1, 0.4, 0.8, 1])
        sources = [
            {"infected": [0]},
            {"num_infected": 2},
            {"source_probability": 0.15},
            {"infected": [0], "source_probability": {1: 0.5, 2: 0.2}},
        ]
        scenario = sf.Scenario(
            graph,
            ["p", 0.3, 0.6, 1][rng.integers(4)],
            recovery=[0, 0.4, 1, 1][rng.integers(4)],
            vaccinated=[3] * int(rng.integers(2)),
            recovered=[4] * int(rng.integers(2)),
            preemptive=bool(rng.integers(2)),
            **sources[rng.integers(4)],
        )
        rounds = sorted(rng.choice([0, 0, 0, 1, 2, 4], stages or rng.integers(1, 4)).tolist())
        return Problem(scenario, {when: int(rng.integers(1, 3)) for when in rounds}, seed)

    return make


@pytest.fixture(scope="session")
def karate():
    return sf.Scenario("karate", p=0.3, recovery=1, infected=[16, 25])
