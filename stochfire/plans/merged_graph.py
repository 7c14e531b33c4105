"""The graph on which DAVA and its successors work: the infected merged into one root."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stochfire.errors import unknown_name
from stochfire.model.encoding import hazard_of
from stochfire.plans.dominators import build_dominator_tree, new_dominator_tree
from stochfire.plans.heap import new_heap
from stochfire.plans.likeliest import (
    Paths,
    build_undirected_tree,
    find_likeliest,
    mark_stale,
    sum_subtrees,
)
from stochfire.plans.problem import Problem

_CONVERSIONS = ("exact", "paper")


def cascade_matrix(problem: Problem, conversion: str) -> Any:
    """Each arc's chance of ever transmitting, which makes a cascade of an SIR process.

    With no recovery that would be 1 on every arc and tell nothing, so p itself is kept.
    """
    if conversion not in _CONVERSIONS:
        raise unknown_name("conversion", conversion, _CONVERSIONS)
    recovery, matrix = problem.scenario.recovery, problem.contacts
    if recovery in (0, 1):
        return matrix
    matrix, p = matrix.copy(), matrix.data
    exact = conversion == "exact"
    matrix.data = p / (p + recovery - p * recovery) if exact else 1 - (1 - p) ** (1 / recovery)
    np.minimum(matrix.data, 1, out=matrix.data)  # At p = 1, rounding can pass 1.
    return matrix


class MergedGraph:
    """A cascade graph with a root, which is node `size`. `merge` says where it leads."""

    def __init__(self, problem: Problem, conversion: str) -> None:
        self.problem, self.matrix = problem, cascade_matrix(problem, conversion)
        size, arcs = problem.size, self.matrix.nnz
        self.size = size
        self.direct = np.zeros(size)
        """By node: the probability of the root's arc to it."""
        self.blocked = np.zeros(size + 1, bool)
        self._indptr = np.append(self.matrix.indptr, arcs).astype(np.int32)
        self._heads = np.empty(arcs + size, np.int32)
        self._heads[:arcs] = self.matrix.indices
        self._paths = Paths(np.zeros(size), np.full(size, -1, np.int32), np.ones(size, bool))
        self._heap = new_heap(size + arcs)
        self.tree = new_dominator_tree(size + 1, size + arcs)

    def merge(self, chances: NDArray[np.float64]) -> None:
        """Start anew, with each node's chance of being a source. The certain become the root.

        Where a dose can still save a source, they stay nodes of their own.
        """
        infected = (chances == 1) & (not self.problem.saves_sources)
        arcs = self.matrix[np.flatnonzero(infected)]
        hazards = hazard_of(chances) + np.bincount(arcs.indices, hazard_of(arcs.data), self.size)
        self.blocked[:-1] = infected | self.problem.immune
        self.direct = np.where(self.blocked[:-1], 0, -np.expm1(-hazards))
        reached = np.flatnonzero(self.direct)
        self._indptr[-1] = self._indptr[-2] + len(reached)
        self._heads[self._indptr[-2] : self._indptr[-1]] = reached
        self._paths.stale[:] = True

    def remove(self, node: int) -> None:
        """Vaccinate a node."""
        self.blocked[node] = True
        mark_stale(self._indptr, self._heads, self._paths, node, self._heap.items)

    def benefits(self) -> NDArray[np.float64]:
        """Build `tree`, and give by place the sum of the likeliest paths to its subtree."""
        graph, tree = (self._indptr, self._heads), self.tree
        find_likeliest(*graph, self.matrix.data, self.direct, self.blocked, self._paths, self._heap)
        if self.problem.scenario.network.directed:
            places = build_dominator_tree(*graph, self.size, self.blocked, tree)
        else:
            places = build_undirected_tree(*graph, self.direct, self.blocked, tree)
        benefit = np.append(self._paths.chance, 0)[tree.node[:places]]
        sum_subtrees(tree.dominator, benefit)
        return benefit
