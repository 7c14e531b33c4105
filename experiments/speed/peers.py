"""The same work in other simulators, each used in the fastest way that its manual offers."""

from __future__ import annotations

import warnings
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

import stochfire as sf
from experiments.speed.timing import Work


def _indexed_graph(network: sf.Network) -> nx.Graph[int]:
    return nx.convert_node_labels_to_integers(network.to_networkx())


def cynetdiff(network: sf.Network, p: float, sources: list[int]) -> Work:
    """CyNetDiff's independent cascade."""
    import array

    from cynetdiff.models import IndependentCascadeModel

    starts, edges = (
        array.array("I", part.tolist()) for part in (network.indptr[:-1], network.indices)
    )
    model = IndependentCascadeModel(starts, edges, activation_prob=p, rng=0)
    model.set_seeds(sources)

    def work(count: int) -> list[int]:
        sizes = []
        for _ in range(count):
            model.reset_model()
            model.advance_until_completion()
            sizes.append(model.get_num_activated_nodes())
        return sizes

    return work


def eon(network: sf.Network, p: float, sources: list[int]) -> Work:
    """EoN's discrete SIR, in which a node is infectious for one round."""
    with warnings.catch_warnings(action="ignore"):  # It imports from a deprecated part of SciPy.
        import EoN

    graph = _indexed_graph(network)
    return lambda count: [
        EoN.basic_discrete_SIR(graph, p, initial_infecteds=sources)[3][-1] for _ in range(count)
    ]


def ndlib(network: sf.Network, p: float, sources: list[int]) -> Work:
    """NDlib's SIR model with certain recovery, which is quicker than its cascade model."""
    from ndlib.models import ModelConfig
    from ndlib.models.epidemics import SIRModel

    model = SIRModel(_indexed_graph(network), seed=0)
    settings = ModelConfig.Configuration()
    settings.add_model_parameter("beta", p)
    settings.add_model_parameter("gamma", 1.0)
    settings.add_model_initial_configuration("Infected", sources)
    model.set_initial_status(settings)

    def outbreak() -> int:
        model.reset(sources)
        while (counts := model.iteration(node_status=False)["node_count"])[1]:
            pass
        return int(counts[2])

    return lambda count: [outbreak() for _ in range(count)]


def numpy_loop(scenario: sf.Scenario, policy: str) -> Work:
    """`cut` or `risk` as a careful user would write them: a few array operations a round."""
    network, size = scenario.network, scenario.network.num_nodes
    arcs = np.ones(len(network.indices), np.float32), network.indices, network.indptr
    adjacency = csr_array(arcs, shape=(size, size))
    chance_of_cut = 1 - (1 - float(scenario.p)) ** np.arange(network.degrees.max() + 1)
    budget: Any = scenario.budget
    rng = np.random.default_rng(0)

    def outbreak() -> int:
        infected, healthy = np.zeros(size, np.float32), np.ones(size, np.bool_)
        new: NDArray[np.int64] = rng.choice(size, scenario.num_infected, replace=False)
        while True:
            infected[new], healthy[new] = 1, False
            cuts = adjacency @ infected
            frontier = np.flatnonzero(healthy & (cuts > 0))
            if len(frontier) <= budget:
                return int(infected.sum())
            score = cuts[frontier].astype(np.int64)
            chance = chance_of_cut[score]
            if policy == "risk":
                score = chance * (0.1 + (adjacency @ (healthy & (cuts == 0)))[frontier])
            dosed = np.argpartition(score + 1e-9 * rng.random(len(score)), -budget)[-budget:]
            healthy[frontier[dosed]], chance[dosed] = False, 0
            new = frontier[rng.random(len(frontier)) < chance]

    return lambda count: [outbreak() for _ in range(count)]
