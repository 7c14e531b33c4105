"""A network's components, and the chance of transmission at which an outbreak takes off."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from stochfire.networks.network import Network

_TOLERANCE = 1e-5
_MAX_STEPS = 5000
_MIN_STEPS = 50
_MAX_ARC_VISITS = 500_000_000


def component_sizes(network: Network) -> NDArray[np.intp]:
    """The sizes of the components, largest first. Directions are ignored."""
    return np.sort(np.bincount(_components(network, "weak")))[::-1]


def critical_transmissibility(network: Network) -> float | None:
    """The chance of ever passing over an edge, below which an outbreak dies out early.

    It is 1/λ, for the largest eigenvalue λ of the non-backtracking matrix: Karrer, Newman and
    Zdeborová, "Percolation on sparse networks". That is a lower bound on the threshold, close to
    it where short cycles are few. None if λ is 1 or less, as on trees and rings.
    """
    tails, heads = network._arc_tails(), network.indices
    component = _components(network, "strong")
    inner = component[tails] == component[heads]
    tails, heads = tails[inner], heads[inner]
    reverse = _reverse_arcs(tails, heads)
    # A component has walks that branch only if it has more edges than nodes, or one-way arcs.
    edges = np.bincount(component[tails], np.where(reverse < 0, 1, 0.5), component.max() + 1)
    if not (edges > np.bincount(component)).any():
        return None

    # Power iteration on B + I, whose shift stops a bipartite network from oscillating.
    walks = np.full(len(tails) + 1, 1 / len(tails))
    walks[-1] = 0  # What an arc without a reverse points at.
    growth = 1.0
    for _ in range(min(_MAX_STEPS, max(_MIN_STEPS, _MAX_ARC_VISITS // len(tails)))):
        now = walks[:-1]
        longer = np.bincount(heads, now, network.num_nodes)[tails] - walks[reverse] + now
        growth = float(longer.sum())
        longer /= growth
        change = np.abs(longer - now).sum()
        walks[:-1] = longer
        if change < _TOLERANCE:
            break
    return 1 / (growth - 1) if growth > 2 else None


def chance_per_round(transmissibility: float, recovery: float) -> float:
    """The p at which a node that recovers at this rate infects a neighbor with this chance.

    >>> chance_per_round(0.25, recovery=1), chance_per_round(0.5, recovery=0.25)
    (0.25, 0.2)
    """
    return transmissibility * recovery / (1 - transmissibility * (1 - recovery))


def _components(network: Network, connection: str) -> NDArray[np.int32]:
    shape = network.num_nodes, network.num_nodes
    arcs = csr_array((np.ones(len(network.indices)), network.indices, network.indptr), shape)
    component: NDArray[np.int32] = connected_components(arcs, connection=connection)[1]
    return component


def _reverse_arcs(tails: NDArray[np.int32], heads: NDArray[np.int32]) -> NDArray[np.intp]:
    """For each of these sorted arcs, the position of its reverse, or -1."""
    keys = tails.astype(np.int64) << 32 | heads
    wanted = heads.astype(np.int64) << 32 | tails
    order = np.argsort(wanted)  # Searching in order is several times as fast.
    found = np.empty(len(keys), dtype=np.intp)
    found[order] = np.minimum(np.searchsorted(keys, wanted[order]), len(keys) - 1)
    return np.where(keys[found] == wanted, found, -1)
