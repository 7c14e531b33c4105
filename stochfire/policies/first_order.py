"""The policies that vaccinate the best-scoring frontier nodes.

`random`, `cut` and `tree` are from Tennenholtz, Caramanis and Mannor, The Stochastic Firefighter
Problem, section 4.
"""

from __future__ import annotations

import weakref
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stochfire.errors import InputError
from stochfire.model.board import new_board
from stochfire.model.cascade import new_cascade_scratch, play_cascades
from stochfire.model.episode import Streams
from stochfire.model.policy import Player, Policy
from stochfire.model.scenario import Scenario
from stochfire.model.state import State
from stochfire.networks.labels import Label
from stochfire.networks.network import Network
from stochfire.policies import ranking


class FirstOrderPolicy(Policy):
    """Vaccinates the frontier nodes with the highest score; ties fall at random."""

    _kind: int

    def _priority(self, scenario: Scenario) -> NDArray[np.float64]:
        return np.empty(0)

    def _choose(self, state: State) -> NDArray[np.int32]:
        frontier = state.frontier_indices
        count = min(state.budget, len(frontier))
        ranker = ranking.new_ranker(self._kind, self._priority(state.scenario), count)
        graph, pressure = state.scenario._graph, state._pressure
        ranking.rank_snapshot(graph, state.status, frontier, pressure, ranker, count, state._key)
        return ranker.chosen[:count]

    def _player(self, scenario: Scenario) -> Player:
        if callable(scenario.budget):
            return super()._player(scenario)
        game, size = scenario._game, scenario.network.num_nodes
        has_doses = bool(scenario.budget) and scenario.stock != 0
        if scenario.recovery == 1 and not has_doses:
            scratch = new_cascade_scratch(game.graph)
            return lambda streams, first, outcomes: play_cascades(
                game.graph, game.start, scratch, streams.worlds, first, outcomes
            )
        board = new_board(size, counts_closed=has_doses and self._kind == ranking.BY_RISK)
        ranker = ranking.new_ranker(self._kind, self._priority(scenario), size)

        def play(streams: Streams, first: int, outcomes: NDArray[np.int64]) -> None:
            ranking.play_ranked(game, board, ranker, *streams, first, outcomes)

        return play


class NoDoses(FirstOrderPolicy):
    """Vaccinates nobody."""

    name = "none"
    _kind = ranking.BY_CHANCE

    def _choose(self, state: State) -> NDArray[np.int32]:
        return np.empty(0, np.int32)

    def _player(self, scenario: Scenario) -> Player:
        return super()._player(scenario.replace(budget=0) if scenario.budget else scenario)


class Random(FirstOrderPolicy):
    """Picks uniformly from the frontier."""

    name = "random"
    _kind = ranking.BY_CHANCE


class Cut(FirstOrderPolicy):
    """Picks by the number of infectious neighbours; with per-edge p, by the chance of infection."""

    name = "cut"
    _kind = ranking.BY_PRESSURE


class Risk(FirstOrderPolicy):
    """Picks by the chance of infection × (0.1 + healthy neighbours outside the frontier)."""

    name = "risk"
    _kind = ranking.BY_RISK


class Degree(FirstOrderPolicy):
    """Picks by degree: in a directed network, the number of nodes that a node can infect."""

    name = "degree"
    _kind = ranking.BY_PRIORITY

    def _priority(self, scenario: Scenario) -> NDArray[np.float64]:
        return scenario.network.degrees.astype(np.float64)


class Tree(FirstOrderPolicy):
    """On a tree, picks the lowest level first, except that the root itself comes last.

    Args:
        root: By default the first node that no arc leads to, or else the first node. In a forest
            the other trees are rooted in the same way.
    """

    name = "tree"
    _kind = ranking.BY_PRIORITY

    def __init__(self, root: Label | None = None) -> None:
        self._root = root
        self._by_network: weakref.WeakKeyDictionary[Network, NDArray[np.float64]]
        self._by_network = weakref.WeakKeyDictionary()

    def __reduce__(self) -> tuple[Any, ...]:
        return Tree, (self._root,), {"name": self.name}

    def _prepare(self, scenario: Scenario) -> Scenario:
        self._priority(scenario)
        return scenario

    def _priority(self, scenario: Scenario) -> NDArray[np.float64]:
        network = scenario.network
        if network not in self._by_network:
            levels = _levels(network, self._root)
            self._by_network[network] = np.where(levels == 0, -float(len(levels)), -levels)
        return self._by_network[network]


def _levels(network: Network, root: Label | None) -> NDArray[np.float64]:
    """Each node's distance from the root of its tree."""
    from scipy.sparse import csgraph, csr_array

    size = network.num_nodes
    arcs = (np.ones(len(network.indices)), network.indices.copy(), network.indptr.copy())
    matrix = csr_array(arcs, shape=(size, size))
    trees, tree_of = csgraph.connected_components(matrix, directed=False)
    if (matrix + matrix.T).nnz // 2 > size - trees:
        raise InputError(
            f"The policy 'tree' needs a tree, and {network.name} has a cycle. "
            "Use 'risk' or 'cut' on this network."
        )
    rank = np.ones(size)
    rank[network.indices] = 2
    if root is not None:
        rank[network.index(root)] = 0
    order = np.argsort(rank, kind="stable")
    roots = order[np.unique(tree_of[order], return_index=True)[1]]
    levels: NDArray[np.float64] = csgraph.dijkstra(
        matrix, directed=False, indices=roots, unweighted=True, min_only=True
    )
    return levels
