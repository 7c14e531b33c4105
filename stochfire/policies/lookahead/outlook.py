"""What the infection can still reach: the part of a state that the planner works on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import lean_kernel
from stochfire.model.encoding import arc_probabilities
from stochfire.model.intrinsics import wide
from stochfire.model.worlds import HEALTHY, Graph


class Arcs(NamedTuple):
    """A graph's arcs, with the look-ups that planning needs."""

    indptr: NDArray[np.uint32]
    heads: NDArray[np.uint32]
    in_indptr: NDArray[np.uint32]
    in_tails: NDArray[np.uint32]
    in_arcs: NDArray[np.uint32]
    """The number of the arc at each position of `in_tails`."""
    reverse: NDArray[np.uint32]
    """The arc that leads the other way; the number of arcs if there is none."""
    chance: NDArray[np.float32]
    hazard: NDArray[np.float32]
    mean_chance: float
    recovery: float


class Outlook(NamedTuple):
    """The healthy nodes that are still in danger."""

    nodes: NDArray[np.uint32]
    """By distance from the infection, so the frontier comes first."""
    frontier_size: int
    in_danger: NDArray[np.bool_]
    risk: NDArray[np.float64]
    """Each node's chance of infection in this round."""


def index_arcs(graph: Graph) -> Arcs:
    """The look-ups of a graph. Each node's arcs must be sorted by head."""
    size, count = len(graph.indptr) - 1, len(graph.heads)
    tails = np.repeat(np.arange(size), np.diff(graph.indptr))
    heads = graph.heads.astype(np.int64)
    in_arcs = np.argsort(heads, kind="stable")
    keys, wanted = np.append(tails * size + heads, size * size), heads * size + tails
    found = np.searchsorted(keys, wanted)
    chance = arc_probabilities(graph)
    return Arcs(
        graph.indptr,
        graph.heads,
        graph.in_indptr,
        in_tails=tails[in_arcs].astype(np.uint32),
        in_arcs=in_arcs.astype(np.uint32),
        reverse=np.where(keys[found] == wanted, found, count).astype(np.uint32),
        chance=chance.astype(np.float32),
        hazard=np.broadcast_to(-1 / graph.scale, count).astype(np.float32),
        mean_chance=float(chance.mean()) if count else 1.0,
        recovery=graph.recovery,
    )


def survey(
    arcs: Arcs, status: NDArray[np.int8], frontier: NDArray[np.int32], risks: NDArray[np.float64]
) -> Outlook:
    """The outlook from a frontier whose nodes run these risks."""
    size = len(status)
    nodes, in_danger, risk = np.empty(size, np.uint32), np.zeros(size, np.bool_), np.zeros(size)
    nodes[: len(frontier)], in_danger[frontier], risk[frontier] = frontier, True, risks
    count = _reach(arcs.indptr, arcs.heads, status, nodes, len(frontier), in_danger)
    return Outlook(nodes[:count], len(frontier), in_danger, risk)


@lean_kernel
def _reach(
    indptr: NDArray[np.uint32],
    heads: NDArray[np.uint32],
    status: NDArray[np.int8],
    queue: NDArray[np.uint32],
    count: int,
    seen: NDArray[np.bool_],
) -> int:
    position = wide(0)
    while position < count:
        node = queue[position]
        position += 1
        for arc in range(indptr[node], indptr[node + 1]):
            target = heads[arc]
            if not seen[target] and status[target] == HEALTHY:
                seen[target] = True
                queue[count] = target
                count += 1
    return count
