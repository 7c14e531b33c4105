"""A distribution of scenarios on generated graphs."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from stochfire.evaluation.evaluate import play
from stochfire.model.episode import streams_of
from stochfire.model.outcomes import INFECTED
from stochfire.model.scenario import Scenario
from stochfire.networks.load import NetworkLike, load_network
from stochfire.policies.first_order import Risk

Random = np.random.Generator

_TRIALS, _TRIAL_EPISODES = 12, 12
_RECOVERY_SHARE = 0.2


def _between(rng: Random, low: float, high: float) -> float:
    """A draw that is uniform in the logarithm."""
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _grid(rng: Random, size: int, seed: int) -> NetworkLike:
    rows = max(2, int(math.sqrt(size) * rng.uniform(0.75, 1)))
    return f"grid:{rows}x{size // rows}"


def _erdos_renyi(rng: Random, size: int, seed: int) -> NetworkLike:
    return f"er:n={size},m={int(size * _between(rng, 1.3, 4))},seed={seed}"


def _preferential(rng: Random, size: int, seed: int) -> NetworkLike:
    return f"ba:n={size},m={rng.choice([1, 2, 2, 2, 3, 4])},seed={seed}"


def _small_world(rng: Random, size: int, seed: int) -> NetworkLike:
    return f"ws:n={size},k={rng.choice([4, 6, 8])},p={_between(rng, 0.02, 0.3):.3f},seed={seed}"


def _geometric(rng: Random, size: int, seed: int) -> NetworkLike:
    radius = math.sqrt(rng.uniform(6, 11) / (math.pi * size))
    return f"geometric:n={size},radius={radius:.4f},seed={seed}"


def _teams(rng: Random, size: int, seed: int) -> NetworkLike:
    """Overlapping cliques whose members differ in how often they join one."""
    import networkx as nx

    graph: nx.Graph[int] = nx.empty_graph(size)
    activity = rng.pareto(2.0, size) + 0.5
    for _ in range(int(size * rng.uniform(0.4, 1))):
        members = min(size // 2, 12, 1 + rng.geometric(0.5))
        team = rng.choice(size, members, replace=False, p=activity / activity.sum()).tolist()
        graph.add_edges_from((a, b) for a in team for b in team if a < b)
    return graph


def _communities(rng: Random, size: int, seed: int) -> NetworkLike:
    """Dense blocks with fewer edges between them, and uneven degrees."""
    from scipy.sparse import csr_array

    block = rng.integers(rng.integers(2, 9), size=size)
    activity = rng.lognormal(0, rng.uniform(0.2, 0.9), size)
    affinity = np.outer(activity, activity)
    affinity *= np.where(block[:, None] == block, 1, _between(rng, 0.01, 0.2))
    degree = min(size / 5, _between(rng, 4, 30))
    edges = np.triu(rng.random((size, size)) < affinity * degree * size / affinity.sum(), 1)
    return load_network(csr_array(edges | edges.T))


GENERATORS: dict[str, Callable[[Random, int, int], NetworkLike]] = {
    "grid": _grid,
    "er": _erdos_renyi,
    "ba": _preferential,
    "ws": _small_world,
    "geometric": _geometric,
    "teams": _teams,
    "communities": _communities,
}


def draw_scenario(rng: Random, families: Sequence[str], least: int, most: int) -> Scenario:
    """A graph of `least` to `most` nodes, with an outbreak on it that is worth playing.

    The disease and the doses are drawn again, a few times, while `risk` either stops the
    outbreak at once or loses nearly everyone.
    """
    size = int(rng.integers(least, most + 1))
    generate = GENERATORS[families[int(rng.integers(len(families)))]]
    network = load_network(generate(rng, size, int(rng.integers(2**31))))
    degree = max(2.0, 2 * network.num_edges / network.num_nodes)
    for _ in range(_TRIALS):
        p = min(1.0, _between(rng, 0.15, 2.8) / degree)
        recovers = rng.random() < _RECOVERY_SHARE * (2.5 if degree > 10 else 1)
        scenario = Scenario(
            network,
            p,
            budget=int(_between(rng, 1, 6)),
            num_infected=int(_between(rng, 1, 2 + size / 25)),
            recovery=min(1.0, p * degree * _between(rng, 0.1, 0.6)) if recovers else 0.0,
        )
        streams = streams_of(int(rng.integers(2**31)), "trial")
        infected = play(scenario, Risk(), streams, range(_TRIAL_EPISODES), 1)[:, INFECTED].mean()
        if 3 * scenario.num_infected + 2 <= infected <= 0.8 * network.num_nodes:
            break
    return scenario
